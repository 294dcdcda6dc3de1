"""CVaR risk parity: minimise CVaR(y) − mean log y over multiples y of the allowed weights."""

import math

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.engine import Engine
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.ratio import unbounded
from riskcop.portfolio.textbook import run, state_cvar, state_limits


def risk_parity(programme: Programme, engine: Engine, start: Floats | None) -> Floats | None:
    """Return the variables that equalise the contributions to CVaR, as far as the limits let them."""
    import cvxpy as cp

    distribution, segments = engine.distribution, programme.segments
    safest = engine.solver(programme, start).minimise(np.zeros(len(segments.asset)), 1.0)
    if safest is None:
        return None
    if distribution.cvar(segments.weights(safest)) <= 1e-9 * distribution.magnitude:
        raise unbounded("risk_parity", "the sharing of CVaR")
    total = cp.Variable(nonneg=True)
    x, weights, constraints = state_limits(programme, total)
    cvar, definition = state_cvar(distribution, weights)
    if programme.max_cvar < math.inf:
        constraints.append(cvar <= total * programme.max_cvar / distribution.magnitude)
    held = np.flatnonzero(programme.bounds[1] > 0)
    run(cvar - cp.sum(cp.log(weights[held])) / len(held), constraints + definition, engine.deadline)
    return x.value / total.value
