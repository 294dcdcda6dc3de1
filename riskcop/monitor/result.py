"""The result of a risk check. Losses are positive, as fractions of the book's value."""

from dataclasses import dataclass

import pandas as pd

from riskcop.display import Displayed, counted, percent, printable
from riskcop.market import Frequency
from riskcop.market.holdings import HoldingsSummary
from riskcop.market.inputs import Provenance
from riskcop.monitor.exposures import Exposures
from riskcop.monitor.limits import LimitCheck
from riskcop.monitor.record import BreachRecord
from riskcop.monitor.stressed import StressedPeriod
from riskcop.strategy import Strategy
from riskcop.study import Assessment, Calibration
from riskcop.study.replay import Replay

_MOST_POSITIONS_PRINTED = 10


@dataclass(frozen=True, repr=False, eq=False)
class RiskCheck(Displayed):
    """What ``run_risk`` returns. docs/risk.md lists the fields."""

    strategy: Strategy
    data: Provenance
    frequency: Frequency
    date: pd.Timestamp
    start: pd.Timestamp
    """The date of the first price that the model's window uses."""
    observations: int
    value: float | None
    """In money; None if only weights were given."""
    currency: str | None
    current: Assessment
    calibration: Calibration | None
    """The record of past forecasts for these weights, if the strategy calibrates."""
    positions: pd.DataFrame
    """By ticker, the largest part of CVaR first: ``weight``, ``contribution`` and ``change_if_sold``."""
    groups: pd.DataFrame
    """The ``weight`` and ``contribution`` of each of the mandate's groups."""
    currencies: pd.DataFrame
    """The same for the positions quoted in each currency, where currencies are known."""
    proxied: tuple[str, ...]
    """The tickers that are too young for the model, whose earlier returns come from a regression."""
    limits: tuple[LimitCheck, ...]
    replays: tuple[Replay, ...]
    stressed: StressedPeriod | None
    """None if there is less than a year of history."""
    record: BreachRecord
    exposures: Exposures | None
    """None without ``monitor.factors``."""
    warnings: tuple[str, ...]
    holdings: HoldingsSummary | None = None
    """What was read, if the weights came from a file."""

    @property
    def assets(self) -> tuple[str, ...]:
        """The tickers that are held."""
        return tuple(self.positions.index)

    @property
    def breaches(self) -> tuple[LimitCheck, ...]:
        """The limits that are breached."""
        return tuple(limit for limit in self.limits if limit.breached)

    def verdict(self) -> str:
        """Return a sentence that says whether the book is within its limits."""
        if not self.limits:
            return "The strategy sets no limits, so none was checked."
        if not self.breaches:
            which = "its limit" if len(self.limits) == 1 else f"all {len(self.limits)} of its limits"
            return f"The book is within {which}."
        which = (
            "its limit" if len(self.limits) == 1 else f"{len(self.breaches)} of its {len(self.limits)} limits"
        )
        return f"The book breaches {which}: {'; '.join(map(str, self.breaches))}."

    def _tables(self) -> dict[str, pd.DataFrame]:
        span = counted(self.strategy.model.horizon, self.frequency.unit)
        first = percent(self.current.risk[0].confidence)
        positions = self.positions.head(_MOST_POSITIONS_PRINTED).rename_axis(None)
        shown = (
            f", for {len(positions)} of {len(self.positions)} positions"
            if len(positions) < len(self.positions)
            else ""
        )
        tables = {
            f"Loss over {span}, as of {self.date:%Y-%m-%d}": self._risk_table(),
            f"Parts of the {first} CVaR{shown}": positions.map("{:z.2%}".format).set_axis(
                ["weight", "part of CVaR", "change if sold"], axis=1
            ),
            "Crises: what today's weights would have lost": self._crises_table(),
            "Betas": self._exposures_table(),
            "Limits": pd.DataFrame(
                [limit.cells() for limit in self.limits],
                [limit.name for limit in self.limits],
                LimitCheck.COLUMNS,
            ),
        }
        return {caption: table for caption, table in tables.items() if not table.empty}

    def _risk_table(self) -> pd.DataFrame:
        rows = {}
        for measure in ("VaR", "CVaR"):
            losses = {percent(one.confidence): getattr(one, measure.lower()) for one in self.current.risk}
            rows[measure] = {level: f"{loss:.2%}" for level, loss in losses.items()}
            if self.value is not None:
                rows[f"{measure} in money"] = {
                    level: f"{loss * self.value:,.0f}" for level, loss in losses.items()
                }
        return pd.DataFrame(rows).T

    def _crises_table(self) -> pd.DataFrame:
        rows = [(one.name, one.start, one.end, one.loss) for one in self.replays]
        if worst := self.stressed:
            rows.append(
                (f"Worst year's {percent(worst.confidence)} CVaR", worst.start, worst.end, worst.cvar)
            )
        cells = [(f"{start:%Y-%m-%d}", f"{end:%Y-%m-%d}", f"{loss:z.2%}") for _, start, end, loss in rows]
        return pd.DataFrame(cells, [name for name, *_ in rows], ["from", "to", "loss"])

    def _exposures_table(self) -> pd.DataFrame:
        if self.exposures is None:
            return pd.DataFrame()
        betas = self.exposures.betas.map("{:z.2f}".format).rename_axis(None)
        explained = pd.Series({"(variance explained)": f"{self.exposures.explained:.0%}"})
        return pd.concat([betas, explained]).to_frame("beta")

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{self.record}\n{printable(self.verdict())}"
