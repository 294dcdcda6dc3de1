"""How each portfolio of a backtest chooses its weights, from one date's model and nothing later."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.decision import (
    Decision,
    LevelProblem,
    Universe,
    allocate,
    around,
    caps_risk,
    decide,
    is_held_back,
    trade_towards,
)
from riskcop.errors import InfeasibleError, InputError, RiskcopError, SolverError, some_of
from riskcop.forecast import Forecaster, model_returns
from riskcop.market.history import Window
from riskcop.notes import Note
from riskcop.parallel import Runner
from riskcop.portfolio import Problem
from riskcop.strategy import Strategy

STRATEGY, HISTORICAL, EQUAL_WEIGHT = PORTFOLIOS = ("strategy", "historical", "equal_weight")
BENCHMARK = "benchmark"

Rule = Callable[[pd.DataFrame], Any]
"""A user's function from the window's returns to weights: by ticker, or in the order of its columns."""


@dataclass(frozen=True)
class Optimum:
    """A portfolio's weights for every ticker, as chosen without knowing what is held."""

    weights: Floats
    problem: Problem | None = None
    """The strategy's mandate, which must still hold after a part of the way is traded."""
    notes: tuple[Note, ...] = ()


def depends_on_path(portfolio: str, strategy: Strategy) -> bool:
    """Tell whether the optimum needs the walk so far, and so cannot be found ahead of it."""
    mandate = strategy.portfolio
    if portfolio == STRATEGY and caps_risk(mandate):
        calibrated_cap = strategy.model.calibrate and mandate.max_cvar is not None
        if calibrated_cap or strategy.rebalance.trade_fraction < 1:
            return True
    return portfolio != EQUAL_WEIGHT and mandate.uses_holdings


def optimum_from_cash(portfolio: str, forecaster: Forecaster, universe: Universe) -> Optimum | RiskcopError:
    """Return the optimum of a portfolio that does not depend on its path, or why there is none."""
    if portfolio == EQUAL_WEIGHT:
        return Optimum(universe.investable / np.count_nonzero(universe.investable))
    strategy = forecaster.strategy
    stated = LevelProblem.at(strategy.portfolio.confidence[0], forecaster, universe)
    fixed = universe.fixed_weights(strategy, None)
    try:
        if portfolio == HISTORICAL:
            return Optimum(universe.whole(_historical_optimum(stated, forecaster), fixed))
        [allocation] = allocate(forecaster, [stated], Runner(workers=1))
    except (InfeasibleError, SolverError) as error:
        return without_traceback(error)
    problem = stated.problem if strategy.rebalance.trade_fraction < 1 else None
    return Optimum(
        universe.whole(allocation.weights, fixed), problem, (*allocation.notes, *universe.notes(fixed))
    )


def decide_on_path(
    portfolio: str,
    forecaster: Forecaster,
    universe: Universe,
    held: Floats,
    risk_factor: float,
    runner: Runner,
) -> Decision | RiskcopError:
    """Return the strategy's or the historical optimum's decision for these holdings, or why there is none."""
    strategy = forecaster.strategy
    try:
        if portfolio == STRATEGY:
            return decide(forecaster, universe, held, risk_factor, runner)
        stated = LevelProblem.at(strategy.portfolio.confidence[0], forecaster, universe, held)
        fixed = universe.fixed_weights(strategy, held)
        optimum, wanted = universe.whole(_historical_optimum(stated, forecaster), fixed), None
        if is_held_back(strategy, held):
            wanted = universe.whole(_historical_optimum(stated.changed(max_turnover=None), forecaster), fixed)
        return trade_towards(optimum, held, strategy, universe, wanted=wanted)
    except (InfeasibleError, SolverError) as error:
        return without_traceback(error)


def follow_rule(rule: Rule, window: Window, universe: Universe, strategy: Strategy) -> Optimum | RiskcopError:
    """Return the weights that the user's function gives, or its failure."""
    shown = universe.investable[universe.modelled]
    assets = tuple(np.array(window.assets)[shown].tolist())
    past = pd.DataFrame(model_returns(window.returns[:, shown], strategy), window.dates, assets, copy=True)
    weights = np.zeros(len(universe.tickers))
    try:
        weights[universe.modelled[shown]] = _as_weights(rule(past), assets, strategy.portfolio.cash_range[0])
    except Exception as error:
        failure = InputError(f"The rule failed with {type(error).__name__}: {error}")
        failure.__cause__ = error
        return failure
    return Optimum(weights)


def trade_to(optimum: Optimum, held: Floats, strategy: Strategy, universe: Universe) -> Decision:
    """Return the decision on an optimum that was chosen without knowing the holdings."""
    reachable = around(optimum.weights, held, universe.halted)
    decision = trade_towards(reachable, held, strategy, universe, optimum.problem)
    return Decision(decision.target, decision.drift, decision.trades, optimum.notes)


def without_traceback(error: RiskcopError) -> RiskcopError:
    """Return a copy that keeps no scenarios alive, and is small enough to send between processes."""
    return type(error)(*error.args)


def _historical_optimum(stated: LevelProblem, forecaster: Forecaster) -> Floats:
    """Least risk would be all cash where cash is allowed, which is no rival to a strategy that seeks return."""
    rival = stated.least_risk()
    if stated.problem.mandate.objective not in ("min_cvar", "min_tracking_cvar"):
        rival = rival.invested()
    return rival.problem.solve(forecaster.historical_scenarios.returns).weights


def _as_weights(answer: Any, assets: tuple[str, ...], least_cash: float) -> Floats:
    if isinstance(answer, Mapping | pd.Series):
        by_ticker = pd.Series(answer, dtype=float).rename(str)
        if unknown := [ticker for ticker in by_ticker.index if ticker not in assets]:
            raise ValueError(f"it gave weight to {some_of(unknown)}, not among the columns it was passed.")
        answer = by_ticker.reindex(assets, fill_value=0.0)
    weights = np.array(answer, dtype=float)
    if weights.shape != (len(assets),) or not np.isfinite(weights).all():
        raise ValueError(f"it must return a finite weight for each of {len(assets)} assets.")
    most = 1 - min(least_cash, 0.0)
    if weights.sum() > most + 1e-6:
        raise ValueError(
            f"its weights sum to {weights.sum():.6g}. They may sum to {most:g} at most; the rest is cash."
        )
    return weights
