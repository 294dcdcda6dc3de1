"""The weights that each portfolio of a backtest wants, given one date's fit and nothing later."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from riskcop.allocation import Fit, Goal, allocate, model_returns
from riskcop.arrays import Floats
from riskcop.errors import InfeasibleError, InputError, SolverError, some_of
from riskcop.notes import Note
from riskcop.parallel import Runner

STRATEGY, HISTORICAL, EQUAL_WEIGHT = PORTFOLIOS = ("strategy", "historical", "equal_weight")

Rule = Callable[[pd.DataFrame], Any]
"""A user's function from the window's returns to weights: by ticker, or in the order of its columns."""


@dataclass(frozen=True)
class Target:
    """Weights in the order of the fit's assets, or the error that stood in their way."""

    weights: Floats | None = None
    error: Exception | None = None
    notes: tuple[Note, ...] = ()


def choose(portfolio: str, fit: Fit, current: Floats | None, risk_factor: float, runner: Runner) -> Target:
    if portfolio == EQUAL_WEIGHT:
        return Target(np.full(fit.workload.assets, 1 / fit.workload.assets))
    goal = Goal.at(fit.strategy.portfolio.confidence[0], fit, current, risk_factor)
    try:
        if portfolio == STRATEGY:
            [allocation] = allocate(fit, [goal], runner)
            return Target(allocation.weights, notes=allocation.notes)
        return Target(goal.least_cvar().solve(fit.historical_scenarios).weights)
    except (InfeasibleError, SolverError) as error:
        return Target(error=type(error)(*error.args))


def follow(rule: Rule, fit: Fit) -> Target:
    window = fit.window
    past = pd.DataFrame(model_returns(window.returns, fit.strategy), window.dates, window.assets, copy=True)
    try:
        return Target(_as_weights(rule(past), window.assets))
    except Exception as error:
        failure = InputError(f"The rule failed with {type(error).__name__}: {error}")
        failure.__cause__ = error
        return Target(error=failure)


def _as_weights(answer: Any, assets: tuple[str, ...]) -> Floats:
    if isinstance(answer, Mapping | pd.Series):
        by_ticker = pd.Series(answer, dtype=float).rename(str)
        if unknown := [ticker for ticker in by_ticker.index if ticker not in assets]:
            raise ValueError(f"it gave weight to {some_of(unknown)}, not among the columns it was passed.")
        answer = by_ticker.reindex(assets, fill_value=0.0)
    weights = np.array(answer, dtype=float)
    if weights.shape != (len(assets),) or not np.isfinite(weights).all():
        raise ValueError(f"it must return a finite weight for each of {len(assets)} assets.")
    if weights.sum() > 1 + 1e-6:
        raise ValueError(
            f"its weights sum to {weights.sum():.6g}. They may sum to 1 at most; the rest is cash."
        )
    return weights
