"""The result of a study. VaR and CVaR are positive losses over the horizon, as fractions of value."""

from dataclasses import dataclass

import pandas as pd

from riskcop.arrays import Floats
from riskcop.display import Displayed, counted, percent
from riskcop.forecast import Forecast
from riskcop.market import Frequency
from riskcop.market.holdings import HoldingsSummary
from riskcop.market.inputs import Provenance
from riskcop.portfolio import Portfolio
from riskcop.strategy import Strategy
from riskcop.study.replay import Replay

_MOST_ASSETS_PRINTED = 20


@dataclass(frozen=True, eq=False)
class Tracking:
    """A portfolio against its benchmark. The Series include a benchmark's column, with an active weight of -1."""

    active_weights: pd.Series
    risk: Forecast
    """Of the portfolio's return less the benchmark's, at the first level. It is not calibrated."""
    contributions: pd.Series
    """They sum to ``risk.cvar``."""
    beta: float
    """The slope of the portfolio's return on the benchmark's, over the window."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """Some weights with their risk at every level. ``contributions`` sum to the first level's CVaR."""

    weights: pd.Series
    risk: tuple[Forecast, ...]
    contributions: pd.Series
    expected_return: float
    annual_return: float
    unmodelled: pd.Series
    """The weights in assets that the model left out, whose risk is missing."""
    cash: float
    """1 less all the weights; below 0 is borrowing."""
    currency_weights: pd.Series | None
    """The summed weight of the assets quoted in each currency; None where no currency is known."""
    tracking: Tracking | None
    """None without a benchmark."""


@dataclass(frozen=True, eq=False)
class Replicates:
    """A row for each feasible replicate: its optimum, and that optimum's raw risk on its own scenarios."""

    weights: pd.DataFrame
    var: Floats
    cvar: Floats


@dataclass(frozen=True, eq=False)
class Bootstrap(Replicates):
    """Replicates on resampled history. ``cvar_interval`` holds the level's true CVaR with 90% confidence."""

    cvar_interval: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Level:
    """The portfolio optimised at one level. ``historical`` is None where history has no feasible portfolio."""

    confidence: float
    weights: pd.Series
    var: float
    cvar: float
    standard_error: float
    historical: Portfolio | None
    replicates: Replicates
    bootstrap: Bootstrap | None


@dataclass(frozen=True, eq=False)
class Calibration:
    """The walk-forward behind the factors.

    ``forecasts`` has the strategy's rows of a backtest's forecasts.csv. ``record`` has a row for each
    confidence: ``factor``, ``periods``, ``expected_breaches``, ``raw_breaches``, ``calibrated_breaches``.
    """

    record: pd.DataFrame
    forecasts: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Dependence:
    """``joint_crashes`` has a row for each quantile, and the columns ``model``, ``data`` and ``independent``:
    how often two assets are both in that worst share, averaged over all pairs.
    """

    spearman_rho: float
    kendall_tau: float
    pairwise_rho: pd.DataFrame
    joint_crashes: pd.DataFrame


@dataclass(frozen=True)
class Stress:
    """The recommended portfolio's uncalibrated loss in one period, given a condition.

    ``observations`` counts the periods of the window that met it. The losses, whose VaR and CVaR are at the
    first level, are None where ``probability`` is 0.
    """

    name: str
    condition: str
    probability: float
    observations: int
    mean_loss: float | None
    var: float | None
    cvar: float | None


@dataclass(frozen=True, repr=False, eq=False)
class Study(Displayed):
    """What ``run_study`` returns: a recommendation, its risk, and the evidence. docs/python.md lists the fields."""

    strategy: Strategy
    data: Provenance
    frequency: Frequency
    assets: tuple[str, ...]
    observations: int
    start: pd.Timestamp
    """The date of the first price that the window uses."""
    end: pd.Timestamp
    degrees: pd.Series
    degree_pmf: pd.DataFrame | None
    """The posterior probability of each degree (rows) for each asset; None for fixed degrees."""
    largest_eigenvalue: float
    scenarios: int
    accuracy: float
    """The iterated-logarithm bound that ``scenarios`` achieves."""
    recommended: Assessment
    current: Assessment | None
    """The current weights' risk, where they were given."""
    levels: tuple[Level, ...]
    losses: Floats
    """The recommended portfolio's loss in each fresh scenario, times the first level's calibration factor."""
    frontier: pd.DataFrame
    """``replicate``, ``point``, ``annual_return``, ``cvar`` (first level, calibrated); empty if there is none."""
    dependence: Dependence | None
    """None for a single asset."""
    calibration: Calibration | None
    """The record of the strategy's portfolio."""
    stress: tuple[Stress, ...]
    warnings: tuple[str, ...]
    current_calibration: Calibration | None
    """The record of past forecasts for the current weights."""
    currency: str | None
    """The currency to which the prices were converted, if they were."""
    replays: tuple[Replay, ...]
    """What the recommended weights would have lost in past crises."""
    current_replays: tuple[Replay, ...]
    """The same for the current weights, where they were given."""
    holdings: HoldingsSummary | None = None
    """What the command line read from the holdings file."""

    def _tables(self) -> dict[str, pd.DataFrame]:
        span = counted(self.strategy.model.horizon, self.frequency.unit)
        optima = f"The best portfolio at each level, as of {self.end:%Y-%m-%d}; the first is recommended"
        tables = {optima: self._optima(), f"Loss over {span}, as a share of value": self._risks()}
        return {
            caption: table.map("{:z.2%}".format, na_action="ignore").fillna("")
            for caption, table in tables.items()
        }

    def _optima(self) -> pd.DataFrame:
        by_level = {percent(level.confidence): level for level in self.levels}
        weights = pd.DataFrame({name: level.weights for name, level in by_level.items()})
        if len(weights) > _MOST_ASSETS_PRINTED:
            weights = weights.loc[weights.iloc[:, 0].abs().sort_values(ascending=False, kind="stable").index]
            others = weights.iloc[_MOST_ASSETS_PRINTED:]
            summed = others.sum().to_frame(f"({len(others)} others)").T
            weights = pd.concat([weights.iloc[:_MOST_ASSETS_PRINTED], summed])
        if (cash := (1 - weights.sum()).round(6)).any():
            weights = pd.concat([weights, cash.to_frame("(cash)").T])
        own = pd.DataFrame({name: {"VaR": level.var, "CVaR": level.cvar} for name, level in by_level.items()})
        return pd.concat([weights, own])

    def _risks(self) -> pd.DataFrame:
        rows = {}
        for name, held in (("recommended", self.recommended), ("current", self.current)):
            if held is None:
                continue
            by_level = {percent(one.confidence): one for one in held.risk}
            for label, field in (("VaR", "var"), ("CVaR", "cvar"), ("historical CVaR", "historical_cvar")):
                rows[f"{name} {label}"] = {level: getattr(one, field) for level, one in by_level.items()}
            if held.tracking:
                rows[f"{name} tracking CVaR"] = {
                    percent(held.tracking.risk.confidence): held.tracking.risk.cvar
                }
        return pd.DataFrame(rows).T
