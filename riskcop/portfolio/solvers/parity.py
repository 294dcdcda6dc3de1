"""CVaR risk parity: the allowed weights with the least CVaR for their geometric mean."""

import math
from functools import partial
from typing import Any

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.errors import SolverError
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.engine import Engine
from riskcop.portfolio.solvers.highs import best_vertex, numerical_failure
from riskcop.portfolio.solvers.merging import solve_merged
from riskcop.portfolio.solvers.ratio import unbounded
from riskcop.portfolio.solvers.textbook import Deadline, onto_limits, run, state_cvar, state_limits


def risk_parity(programme: Programme, engine: Engine, shares: Floats) -> Floats | None:
    """Return the variables that equalise the contributions to CVaR, as far as the limits let them."""
    distribution, segments = engine.distribution, programme.segments
    safest = engine.solver(programme).minimise(np.zeros(len(segments.asset)), 1.0)
    if safest is None:
        return None
    if distribution.cvar(segments.weights(safest)) <= 1e-9 * distribution.magnitude:
        raise unbounded("risk_parity", "the sharing of CVaR")
    is_held = _can_be_held(programme)
    solve = partial(_solve, programme, is_held, engine.deadline)
    if engine.name == "highs":
        try:
            return solve_merged(solve, segments, distribution, _guess(distribution, is_held))
        except SolverError:
            pass  # Merging can make a portfolio look riskless, and the programme unbounded.
    return solve(distribution)


def _can_be_held(programme: Programme) -> Booleans:
    """Return the assets that the limits do not force to zero, which would make the geometric mean zero."""
    segments = programme.segments
    is_held = programme.bounds[0] > 0
    while not is_held.all():
        x = best_vertex(segments, programme.rows, np.where(is_held[segments.asset], 0.0, -1.0))
        if x is None or not (found := ~is_held & (segments.weights(x) > 1e-9)).any():
            break
        is_held |= found
    return is_held


def _guess(distribution: Distribution, is_held: Booleans) -> Floats:
    weights = is_held / is_held.sum()
    for _ in range(5):
        marginal = np.maximum(-distribution.tail(weights).mean_return, 0.05 * distribution.magnitude)
        weights = np.sqrt(weights / marginal)
        weights /= weights.sum()
    return weights


def _solve(programme: Programme, is_held: Booleans, deadline: Deadline, distribution: Distribution) -> Floats:
    import cvxpy as cp

    total = cp.Variable(nonneg=True)
    x, weights, constraints = state_limits(programme, total)
    cvar, definition = state_cvar(distribution, weights)
    if programme.cap_on("cvar") < math.inf:
        constraints.append(cvar <= total * programme.cap_on("cvar") / distribution.magnitude)
    constraints += _geometric_mean_reaches_one(weights[is_held] * is_held.sum())
    if not run(cvar, constraints + definition, deadline):
        raise numerical_failure("it found no portfolio, though the limits allow one")
    return onto_limits(programme, x.value / total.value)


def _geometric_mean_reaches_one(values: Any) -> list[Any]:
    """Return a tree of second-order cones, each bounding the geometric mean of two nodes below it.

    Clarabel often stalls on a sum of logarithms, and CVXPY's geo_mean takes seconds to build for 100 assets.
    """
    import cvxpy as cp

    leaves = 2 ** values.size.bit_length()
    level, cones = cp.hstack([values, np.ones(leaves - values.size)]), []
    while level.size > 1:
        left, right, level = level[0::2], level[1::2], cp.Variable(level.size // 2)
        cones.append(cp.SOC(left + right, cp.vstack([2 * level, left - right])))
    return [*cones, level >= 1]
