"""From the optimum to a trade: whether to make one, and how far to go. Weights here cover every ticker."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.decision.allocation import allocate
from riskcop.decision.limits import ReportedLimits, caps_risk
from riskcop.decision.problems import LevelProblem
from riskcop.decision.universe import Universe
from riskcop.errors import InfeasibleError
from riskcop.forecast import Forecaster
from riskcop.notes import Note
from riskcop.parallel import Runner
from riskcop.portfolio import Problem
from riskcop.strategy import Strategy

_NOTHING = 1e-9
_HALVINGS = 12


@dataclass(frozen=True)
class Decision:
    """What to hold, and whether to trade to it."""

    target: Floats
    drift: float
    """The largest distance of a weight, or of cash, from where the strategy wants it."""
    trades: bool
    notes: tuple[Note, ...] = ()


def decide(
    forecaster: Forecaster,
    universe: Universe,
    held: Floats,
    risk_factor: float,
    runner: Runner,
    stage: str | None = None,
) -> Decision:
    """Return the strategy's decision for these holdings. ``risk_factor`` is the first level's calibration."""
    strategy = forecaster.strategy
    stated = LevelProblem.at(strategy.portfolio.confidence[0], forecaster, universe, held, risk_factor)
    [allocation] = allocate(forecaster, [stated], runner, stage)
    fixed = universe.fixed_weights(strategy, held)
    wanted = None
    if is_held_back(strategy, held):
        [unhindered] = allocate(forecaster, [stated.changed(max_turnover=None)], runner, stage)
        wanted = universe.whole(unhindered.weights, fixed)
    limits = ReportedLimits(forecaster, stated.problem) if caps_risk(stated.problem.mandate) else None
    optimum = universe.whole(allocation.weights, fixed)
    decision = trade_towards(optimum, held, strategy, universe, stated.problem, wanted, limits)
    return replace(decision, notes=(*allocation.notes, *universe.notes(fixed)))


def is_held_back(strategy: Strategy, held: Floats) -> bool:
    """Tell whether ``max_turnover`` may hide from the drift band how far the strategy wants to move."""
    return strategy.portfolio.max_turnover is not None and strategy.rebalance.drift > 0 and bool(held.any())


def trade_towards(
    optimum: Floats,
    held: Floats,
    strategy: Strategy,
    universe: Universe,
    problem: Problem | None = None,
    wanted: Floats | None = None,
    limits: ReportedLimits | None = None,
) -> Decision:
    """Apply the drift band, and with ``problem``, the optimum's, go ``trade_fraction`` of the way.

    ``wanted`` is the optimum without ``max_turnover``, where that differs. ``limits`` is needed for a cap on CVaR.
    """
    moves = (optimum if wanted is None else wanted) - held
    drift = max(float(np.abs(moves).max()), abs(float(moves.sum())))
    settings = strategy.rebalance
    if not held.any():
        return Decision(optimum, drift, trades=True)
    target = optimum.copy()
    if problem is not None and settings.trade_fraction < 1:
        modelled = universe.modelled
        target[modelled] = _part_way(
            held[modelled], optimum[modelled], settings.trade_fraction, problem, limits
        )
    return Decision(target, drift, trades=settings.drift == 0 or drift > settings.drift)


def around(target: Floats, held: Floats, stuck: Booleans) -> Floats:
    """Return the target with the ``stuck`` weights as held, and the other long positions making room for them."""
    weights = np.where(stuck, held, target)
    surplus = float((held - target)[stuck].sum())
    longs = ~stuck & (target > 0)
    if surplus and longs.any():
        weights[longs] *= max(1 - surplus / target[longs].sum(), 0.0)
    return weights


def _part_way(
    held: Floats, optimum: Floats, fraction: float, problem: Problem, limits: ReportedLimits | None
) -> Floats:
    """Return the weights so far along, moved no more than is needed to keep the mandate."""
    start = _starting_point(held, optimum, problem)

    def along(share: float) -> Floats:
        try:
            return problem.nearest(start + share * (optimum - start))
        except InfeasibleError:
            return optimum

    weights = along(fraction)
    if limits is None or not limits.violations(weights):
        return weights
    return _least_share_within(limits, along, fraction, optimum)


def _starting_point(held: Floats, optimum: Floats, problem: Problem) -> Floats:
    """Return the holdings after the trades that are made whole, as no part of them would keep the mandate."""
    mandate, start = problem.mandate, held.copy()
    if mandate.max_assets is not None or mandate.min_position:
        # Halves of an old and a new position would be one asset too many, or too small.
        changes_name = (np.abs(held) < _NOTHING) | (np.abs(optimum) < _NOTHING)
        start[changes_name] = optimum[changes_name]
    if (column := mandate.benchmark_column) is not None:
        start[problem.assets.index(column)] = 0.0
    cash = 1 - start.sum() - sum(problem.outside.values())
    to_invest = cash - np.clip(cash, *mandate.cash_range)
    # A deposit goes where the optimum wants more, and a withdrawal comes from where it wants less.
    room = np.maximum(np.sign(to_invest) * (optimum - start), 0.0)
    return start + to_invest * room / room.sum() if room.any() else start


def _least_share_within(
    limits: ReportedLimits, along: Callable[[float], Floats], too_little: float, optimum: Floats
) -> Floats:
    enough, weights = 1.0, optimum
    for _ in range(_HALVINGS):
        share = (too_little + enough) / 2
        if limits.violations(candidate := along(share)):
            too_little = share
        else:
            enough, weights = share, candidate
    return weights
