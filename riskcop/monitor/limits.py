"""A book against the strategy's risk limits, and against its mandate."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from riskcop.display import counted, percent
from riskcop.errors import InputError
from riskcop.forecast import Estimates, Forecaster, fit_forecaster
from riskcop.market.history import FEWEST_RETURNS
from riskcop.portfolio import LimitUse
from riskcop.strategy import Strategy
from riskcop.strategy.monitoring import RiskLimit
from riskcop.study import Snapshot

# Weights in a file are rounded.
_TOLERANCE = 1e-6
_MOST_SCENARIOS = 100_000


@dataclass(frozen=True)
class LimitCheck:
    """One limit. ``value`` and ``max`` are fractions of the book's value, unless they count positions."""

    name: str
    measure: str
    """What ``value`` is, in words."""
    value: float
    max: float
    """The bound, which is a minimum if ``is_floor``. For a relative limit, the multiple of ``benchmark``."""
    breached: bool
    is_floor: bool = False
    is_count: bool = False
    benchmark: float | None = None
    """The benchmark's own figure, for a relative limit."""

    COLUMNS: ClassVar = ["measure", "value", "limit", "used", "status"]

    @property
    def used(self) -> float | None:
        """The share of the limit that is used; None where a share means nothing, as for a floor above 0."""
        away_from_zero = self.max < 0 if self.is_floor else self.max > 0
        return max(self.value / self.max, 0.0) if away_from_zero else None

    def written(self, figure: float) -> str:
        """Return the value or the bound for a reader, with digits enough to tell them apart."""
        if self.is_count:
            return f"{figure:,.0f}"
        decimals = next(
            (places for places in range(2, 7) if f"{self.value:.{places}%}" != f"{self.max:.{places}%}"), 2
        )
        return f"{figure:z.{decimals if self.breached else 2}%}"

    @property
    def bound(self) -> str:
        """The bound in words."""
        return f"{'at least' if self.is_floor else 'at most'} {self.written(self.max)}"

    def cells(self) -> list[str]:
        """Return a text for each of ``COLUMNS``."""
        used = "" if self.used is None else f"{self.used:.0%}"
        return [
            self.measure,
            self.written(self.value),
            self.bound,
            used,
            "BREACHED" if self.breached else "within",
        ]

    def __str__(self) -> str:
        return f"{self.name} ({self.measure} is {self.written(self.value)}, and should be {self.bound})"


def check_relative_limits(strategy: Strategy) -> None:
    """Refuse a relative limit that has no benchmark."""
    for name, limit in strategy.limits.items():
        if limit.max_multiple is not None and strategy.portfolio.benchmark is None:
            raise InputError(
                f"limits.{name} has max_multiple, which needs a reference portfolio. Set portfolio.benchmark to a "
                "column of the prices, or to a table of weights."
            )


def risk_limits(snapshot: Snapshot, weights: pd.Series) -> list[LimitCheck]:
    """Measure each ``[limits.NAME]``. The snapshot's strategy must have every limit's level."""
    strategy, today = snapshot.strategy, snapshot.forecaster
    held = snapshot.aligned(weights)[snapshot.universe.modelled]
    benchmark = strategy.portfolio.benchmark_weights(today.assets)
    forecasters, checks = {strategy.model.horizon: today}, []
    for name, limit in strategy.limits.items():
        if limit.horizon not in forecasters:
            forecasters[limit.horizon] = _over_horizon(today, name, limit)
        forecaster = forecasters[limit.horizon]
        calibration = snapshot.holdings_calibration
        factor = 1.0 if calibration is None else float(calibration.record.at[limit.confidence, "factor"])
        value = getattr(forecaster.risk(held, limit.confidence, factor), limit.measure)
        ceiling, reference = limit.max or 0.0, None
        if limit.max_multiple is not None and benchmark is not None:
            # The same factor on both sides, so that calibration does not move the multiple.
            reference = getattr(forecaster.risk(benchmark, limit.confidence, factor), limit.measure)
            ceiling = limit.max_multiple * reference
        measure = "VaR" if limit.measure == "var" else "CVaR"
        words = (
            f"the {percent(limit.confidence)} {measure} over {counted(limit.horizon, today.frequency.unit)}"
        )
        checks.append(LimitCheck(name, words, value, ceiling, not value <= ceiling, benchmark=reference))
    return checks


def _over_horizon(today: Forecaster, name: str, limit: RiskLimit) -> Forecaster:
    returns = len(today.window.returns)
    if returns < limit.horizon + FEWEST_RETURNS - 1:
        raise InputError(
            f"limits.{name} has a horizon of {limit.horizon} periods, which needs {limit.horizon + FEWEST_RETURNS - 1} "
            f"returns, and the window has {returns}. Give a longer history, or a shorter horizon."
        )
    # simulation.accuracy is an absolute error, which over a long horizon would take many millions of scenarios.
    scenarios = today.strategy.simulation.scenarios or min(today.workload.scenarios, _MOST_SCENARIOS)
    strategy = today.strategy.replace({"model.horizon": limit.horizon, "simulation.scenarios": scenarios})
    return fit_forecaster(today.window, strategy, Estimates.of(today))


def mandate_limits(snapshot: Snapshot, weights: pd.Series, not_assets: Collection[str]) -> list[LimitCheck]:
    """Measure each limit that ``[portfolio]`` states. Its defaults, such as no shorts, only bind an optimiser.

    ``not_assets`` are columns that the limits on weights do not cover: foreign cash, and factors that are not held.
    """
    forecaster, settings = snapshot.forecaster, snapshot.strategy.portfolio
    held, level = snapshot.aligned(weights)[snapshot.universe.modelled], settings.confidence[0]
    problem = snapshot.limits(weights, snapshot.holdings_calibration).problem
    covered = ~np.isin(problem.assets, list(set(not_assets) - settings.tickers()))
    problem = replace(
        problem,
        assets=tuple(np.array(problem.assets)[covered].tolist()),
        expected_returns=problem.expected_returns[covered],
    )
    cvar = None if settings.max_cvar is None else forecaster.cvar(held, level)
    tracking = None
    if settings.max_tracking_cvar is not None:
        tracking = forecaster.cvar(held, level, settings.benchmark_weights(forecaster.assets))
    violations = problem.violations(held[covered], cvar, _TOLERANCE, tracking_cvar=tracking)
    stated = settings.model_fields_set - {"risk_budgets"}
    return [
        LimitCheck(
            name=use.limit.key,
            measure=_subject(use, violations),
            value=use.value,
            max=use.limit.value,
            breached=use.broken,
            is_floor=use.limit.is_floor,
            is_count=use.limit.kind == "assets",
        )
        for use in problem.uses(held[covered], cvar, _TOLERANCE, tracking_cvar=tracking)
        if use.limit.key.partition(".")[0] in stated
    ]


def _subject(use: LimitUse, violations: list[str]) -> str:
    """A limit on each asset names the one furthest past it, and must not hide that there are others."""
    broken = sum(sentence.startswith(f"{use.limit},") for sentence in violations)
    return f"{use.subject} (the worst of {broken})" if broken > 1 else use.subject
