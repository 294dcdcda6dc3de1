"""Minimises a cost plus weighted CVaRs by the dense simplex method, on the scenarios near each VaR.

Scenarios far beyond the start's VaR are taken to stay in the tail, and those far short of it outside. That
can only lower CVaR, so an answer that shows none of them to be misplaced is optimal on all the scenarios.

The simplex's coordinates are the variables that can move, and then each term's VaR in typical returns.
"""

import math
from collections.abc import Sequence

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.portfolio.risk import Distribution, largest_first
from riskcop.portfolio.solvers.highs import best_vertex
from riskcop.portfolio.solvers.simplex import TOLERANCE, UNSEATED, Kinks, Stalled, minimise_kinks
from riskcop.portfolio.variables import Optimum, RiskTerm, Rows, Segments

# The price of breaking a limit. An answer that breaks none is exact whatever this is.
_PENALTY = 1e5
_METRIC_ROWS = 100


def descend(
    segments: Segments,
    rows: Rows,
    distribution: Distribution,
    cost: Floats,
    terms: Sequence[RiskTerm],
    start: Floats,
) -> Optimum | None:
    """Return the variables of least ``cost @ x + Σ weight × CVaR``; None if the rows conflict."""
    magnitude = distribution.magnitude
    unit = max(sum(term.weight for term in terms) * magnitude, np.abs(cost).max())
    moving = (segments.lower < segments.upper).nonzero()[0]
    count, size, assets = len(moving), len(moving) + len(terms), segments.asset[moving]
    x, fixed = segments.clip(start), segments.lower.copy()
    fixed[moving] = 0
    limits = _limit_kinks(segments, rows, moving, fixed, size)
    limits.slope[:count] += cost[moving] / unit
    bands = [_NearVar(distribution, term, segments.weights(x), count) for term in terms]
    base = segments.weights(fixed)
    while True:
        tails = [band.kinks(base, assets, count + index, size, unit) for index, band in enumerate(bands)]
        z = np.concatenate([x[moving], [band.var / magnitude for band in bands]])
        vertex = minimise_kinks(Kinks.joined([limits, *tails]), z, _seats(limits, z, count), _metric(tails))
        x[moving] = vertex.z[:count]
        found, x = x, segments.clip(x)
        if max(rows.breach(found), np.abs(found - x).max()) > 1e-10:
            if best_vertex(segments, rows, 0 * cost) is None:
                return None
            raise Stalled
        weights, thresholds = segments.weights(x), vertex.z[count:] * magnitude
        misplaced = [band.widen(weights, var) for band, var in zip(bands, thresholds, strict=True)]
        if not any(misplaced):
            slopes = vertex.slopes[2 * count : 2 * count + len(rows.cap)]
            return Optimum(x, -unit * slopes)


def _limit_kinks(segments: Segments, rows: Rows, moving: Integers, fixed: Floats, size: int) -> Kinks:
    """Return penalties on the lower bounds, the upper bounds and the rows, in that order."""
    count = len(moving)
    matrix = np.zeros((2 * count + len(rows.cap), size))
    matrix[:count] = matrix[count : 2 * count] = np.eye(count, size)
    matrix[2 * count :, :count] = rows.matrix[:, moving]
    levels = np.concatenate(
        [segments.lower[moving], segments.upper[moving], rows.bound - rows.matrix @ fixed]
    )
    sense = np.concatenate([np.array([-1.0, 1.0]).repeat(count), rows.sense])
    below, above = np.where(sense <= 0, -_PENALTY, 0.0), np.where(sense >= 0, _PENALTY, 0.0)
    return Kinks(np.zeros(size), matrix, levels, below, above)


def _seats(limits: Kinks, z: Floats, count: int) -> Integers:
    """Return for each coordinate the kink of the bound that it is at."""
    seats = np.full(len(z), UNSEATED)
    side, variable = (np.abs(limits.levels[: 2 * count].reshape(2, count) - z[:count]) < 1e-14).nonzero()
    seats[variable] = side * count + variable
    return seats


def _metric(tails: Sequence[Kinks]) -> Floats:
    """Return roughly the curvature, so that the best edge is the one along which the sum can fall most."""
    size = len(tails[0].slope)
    curvature = np.eye(size) * 1e-3
    for tail in tails:
        sample = tail.rows[:: 1 + len(tail.rows) // (_METRIC_ROWS + 4 * size)]
        curvature += sample.T @ sample / len(sample)
    return curvature


class _NearVar:
    """The scenarios near one term's VaR, and those that are taken to lie beyond it."""

    def __init__(self, distribution: Distribution, term: RiskTerm, weights: Floats, variables: int) -> None:
        self._distribution, self._term = distribution, term
        losses = distribution.losses(weights - term.origin)
        # The more variables can move, the farther the optimum is from a guess, counted in scenarios.
        per_root = 2.6 * math.sqrt(min(variables, 60) + 8)
        worst, rank = distribution.worst(losses, lambda rank: int(30 + per_root * math.sqrt(rank)))
        self._reach = len(worst) - rank
        self.var = float(losses[worst[rank]])
        first = max(rank - self._reach * 2 // 3, 0)
        self._beyond, self._near = worst[:first], worst[first:]

    def kinks(self, base: Floats, assets: Integers, place: int, size: int, unit: float) -> Kinks:
        """Return the term in units of ``unit``. ``base`` is the weights at zero, and VaR is at ``place``."""
        distribution, count = self._distribution, len(self._near)
        scenarios = np.concatenate([self._near, self._beyond])
        losses = distribution.rows(scenarios)
        losses *= -1 / distribution.magnitude
        weight = self._term.weight * distribution.magnitude / unit
        shares = weight * distribution.tail_capacity[scenarios]
        rows, slope = np.zeros((count, size), order="F"), np.zeros(size)
        rows[:, : len(assets)], rows[:, place] = losses[:count, assets], -1
        slope[: len(assets)], slope[place] = (
            shares[count:].dot(losses[count:])[assets],
            weight - shares[count:].sum(),
        )
        return Kinks(
            slope, rows, losses[:count] @ (self._term.origin - base), np.zeros(count), shares[:count]
        )

    def widen(self, weights: Floats, var: float) -> bool:
        """Take in the scenarios that an answer shows to be misplaced, and return whether there were any."""
        overshoot = self._distribution.losses(weights - self._term.origin)
        overshoot -= var
        overshoot[self._beyond] *= -1
        overshoot[self._near] = -math.inf
        if overshoot.max() <= TOLERANCE * self._distribution.magnitude:
            return False
        # Those that are nearly misplaced come too, or each would cost another round.
        count = self._reach // 2 + min(int(np.count_nonzero(overshoot > 0)), self._reach)
        added = largest_first(overshoot, min(count, len(overshoot) - len(self._near)))
        overshoot[added] = -math.inf
        self._near = np.concatenate([self._near, added])
        self._beyond = self._beyond[overshoot[self._beyond] > -math.inf]
        self.var, self._reach = var, self._reach + self._reach // 4
        return True
