"""A guess at the optimum, by Newton's method on CVaR as if the distribution were smooth.

CVaR's gradient is the mean loss in the tail, and its Hessian the covariance of the returns near VaR times
the density there over the tail's probability. The guess decides how fast the answer comes, never what it is.
"""

import math
from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.risk import Distribution, Tail
from riskcop.portfolio.solvers.highs import best_vertex
from riskcop.portfolio.solvers.quadratic import minimise_quadratic
from riskcop.portfolio.variables import Rows, Segments

_MOST_STEPS = 8
_SMALL_TAIL, _LARGE_TAIL = 150, 2_000
_THINNING = 10
_MANY_VARIABLES = 40
_FEWEST_CURVATURE_ROWS, _MOST_CURVATURE_ROWS = 200, 1_000


@dataclass(frozen=True)
class Guess:
    """Variables, their tail, and how many scenarios near its VaR may be on the wrong side of it."""

    x: Floats
    tail: Tail
    doubtful: int


def guess_optimum(
    segments: Segments, rows: Rows, distribution: Distribution, cost: Floats, start: Floats | None
) -> Guess:
    """Return variables that nearly minimise ``cost @ x + CVaR``."""
    size, magnitude, assets = distribution.tail_size, distribution.magnitude, len(segments.anchor)
    if start is not None and size < _SMALL_TAIL and len(start) <= _MANY_VARIABLES:
        return _as_it_is(start, segments, distribution)
    if start is None and size > _LARGE_TAIL:
        start = guess_optimum(segments, rows, distribution.thinned(_THINNING), cost, None).x
    # ``crossed`` is the length of the last step, as the number of scenarios that it moved across VaR.
    if start is None:
        x, centre, crossed = np.zeros(len(cost)), np.full(assets, 1 / assets), size
    else:
        x, centre, crossed = start, segments.weights(start), min(size, 8 * math.sqrt(size))
    tail, best, secant = distribution.tail(centre), math.inf, None
    for _ in range(_MOST_STEPS):
        if tail.cvar - tail.var < 1e-9 * magnitude:
            break
        gradient = -tail.mean_return / magnitude
        hessian = _hessian(distribution, tail, int(_FEWEST_CURVATURE_ROWS + 3 * crossed))
        if secant is not None:
            hessian = _corrected(hessian, *secant)
        elif start is None:
            # Far from the optimum, a step on the square of CVaR does not overshoot.
            hessian += np.outer(gradient, gradient) * magnitude / max(tail.cvar - tail.var, tail.cvar)
        slopes, corner = gradient[segments.asset] + cost / magnitude, None
        # The quadratic solver moves one variable to its bound a step, and HiGHS moves many.
        if secant is None and len(x) > _MANY_VARIABLES and (start is None or rows.breach(x) > 0.02):
            corner = best_vertex(segments, rows, slopes)
        origin = x if corner is None else corner
        slopes += (hessian @ (segments.weights(origin) - centre))[segments.asset]
        weights = segments.weights(minimise_quadratic(hessian, slopes, origin, segments, rows))
        trial, trial_tail = segments.locate(weights), distribution.tail(weights)
        secant = weights - centre, -trial_tail.mean_return / magnitude - gradient
        crossed = float(np.count_nonzero((tail.excess > 0) != (trial_tail.excess > 0)))
        if (value := float(cost @ trial) + trial_tail.cvar) < best:
            x, centre, tail, best = trial, weights, trial_tail, value
        # Each free variable ties a scenario at VaR, and on that scale CVaR is not smooth.
        free = np.count_nonzero(segments.is_inside(x))
        if crossed < 30 + 5 * free + 2 * math.sqrt(size):
            break
    if best == math.inf:
        return _as_it_is(x, segments, distribution)
    return Guess(x, tail, int(40 + 9 * free + crossed))


def _as_it_is(x: Floats, segments: Segments, distribution: Distribution) -> Guess:
    return Guess(x, distribution.tail(segments.weights(x)), int(60 + 10 * math.sqrt(distribution.tail_size)))


def _hessian(distribution: Distribution, tail: Tail, count: int) -> Floats:
    """Return CVaR's curvature over so many scenarios near VaR, in units of a typical return."""
    near = tail.nearest(count)
    spread, reach = tail.cvar - tail.var, np.abs(tail.excess[near]).max()
    # A wide window says little of the density at VaR, so then the tail is taken to be exponential.
    hazard = distribution.tail_capacity[near].sum() / (2 * reach) if 1e-6 < reach / spread < 1 else 1 / spread
    returns = distribution.rows(near[:: 1 + len(near) // _MOST_CURVATURE_ROWS])
    returns -= np.ones(len(returns)) @ returns / len(returns)
    return returns.T @ returns * (hazard / len(returns) / distribution.magnitude)


def _corrected(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """Return the BFGS update for the change in the gradient that the last step really made."""
    predicted = hessian @ step
    seen, expected = step @ change, step @ predicted
    if min(seen, expected) < 1e-12:
        return hessian
    return hessian + np.outer(change, change / seen) - np.outer(predicted, predicted / expected)
