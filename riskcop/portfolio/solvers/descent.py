"""Minimises a cost plus weighted CVaRs by the dense simplex method, on the scenarios near each VaR.

Scenarios far beyond the start's VaR are taken to stay in the tail, and those far short of it outside. That
can only lower CVaR, so an answer that shows none of them to be misplaced is optimal on all the scenarios.
"""

import math
from collections.abc import Sequence

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.portfolio.programme import Optimum, RiskTerm, Rows, Segments
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.highs import best_vertex
from riskcop.portfolio.solvers.simplex import TOLERANCE, Kinks, Stalled, minimise_kinks

# The price of breaking a limit. An answer that breaks none is exact whatever this is.
_PENALTY = 1e5
_METRIC_ROWS = 150


def descend(
    segments: Segments,
    rows: Rows,
    distribution: Distribution,
    cost: Floats,
    terms: Sequence[RiskTerm],
    start: Floats,
) -> Optimum | None:
    """Return the variables of least ``cost @ x + Σ weight × CVaR``; None if the rows conflict."""
    terms = [term for term in terms if term.weight]
    unit = max(sum(term.weight for term in terms) * distribution.magnitude, np.abs(cost).max()) or 1.0
    moving = (segments.lower < segments.upper).nonzero()[0]
    x = np.minimum(np.maximum(start, segments.lower), segments.upper)
    fixed = x.copy()
    fixed[moving] = 0
    limits = _limit_kinks(segments, rows, moving, fixed, len(moving) + len(terms))
    limits.slope[: len(moving)] += cost[moving] / unit
    weights, base = segments.weights(x), segments.weights(fixed)
    bands = [_Band(distribution, term, weights, len(moving)) for term in terms]
    while True:
        parts = [
            band.kinks(base, segments.asset[moving], len(moving) + index, len(limits.slope), unit)
            for index, band in enumerate(bands)
        ]
        z = np.concatenate([x[moving], [band.var / distribution.magnitude for band in bands]])
        vertex = minimise_kinks(
            _joined([limits, *parts]), z, _seats(segments, x, moving, len(z)), _metric(parts, len(z))
        )
        found = fixed.copy()
        found[moving] = vertex.z[: len(moving)]
        if max(rows.breach(found), (found - segments.upper).max(), (segments.lower - found).max()) > 1e-10:
            if best_vertex(segments, rows, 0 * cost) is None:
                return None
            raise Stalled
        weights = segments.weights(found)
        thresholds = vertex.z[len(moving) :] * distribution.magnitude
        if not sum(band.widen(weights, var) for band, var in zip(bands, thresholds, strict=True)):
            first = 2 * len(moving)
            slopes = vertex.slopes[first : first + len(rows.cap)]
            return Optimum(found, -unit * (slopes + _PENALTY * _tilt(rows)))
        x = np.minimum(np.maximum(found, segments.lower), segments.upper)


def _tilt(rows: Rows) -> Floats:
    """Return 1 for a cap, -1 for a floor and 0 for an equality."""
    return np.isfinite(rows.cap) * 1.0 - np.isfinite(rows.floor)


def _limit_kinks(segments: Segments, rows: Rows, moving: Integers, fixed: Floats, size: int) -> Kinks:
    """Return penalties on the lower bounds, the upper bounds and the rows, in that order."""
    count = len(moving)
    matrix = np.zeros((2 * count + len(rows.cap), size))
    matrix[:count] = matrix[count : 2 * count] = np.eye(count, size)
    matrix[2 * count :, :count] = rows.matrix[:, moving]
    bounds = np.where(np.isfinite(rows.cap), rows.cap, rows.floor) - rows.matrix @ fixed
    levels = np.concatenate([segments.lower[moving], segments.upper[moving], bounds])
    return Kinks(_PENALTY * _tilt(rows) @ matrix[2 * count :], matrix, levels, np.full(len(levels), _PENALTY))


def _seats(segments: Segments, x: Floats, moving: Integers, size: int) -> Integers:
    seats = np.full(size, -1)
    for offset, bound in ((0, segments.lower), (len(moving), segments.upper)):
        at_bound = (np.abs(x - bound)[moving] < 1e-14).nonzero()[0]
        seats[at_bound] = offset + at_bound
    return seats


def _joined(parts: Sequence[Kinks]) -> Kinks:
    return Kinks(
        sum(part.slope for part in parts),
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.levels for part in parts]),
        np.concatenate([part.sizes for part in parts]),
    )


def _metric(parts: Sequence[Kinks], size: int) -> Floats:
    """Return a root of the curvature, so that the best edge is the one along which the sum can fall most."""
    curvature = np.eye(size) * 1e-3
    for part in parts:
        sample = part.rows[:: 1 + len(part.rows) // (_METRIC_ROWS + 2 * size)]
        curvature += sample.T @ sample / len(sample)
    return np.linalg.cholesky(curvature)


class _Band:
    """The scenarios near one CVaR's threshold, and those that are taken to lie beyond it."""

    def __init__(self, distribution: Distribution, term: RiskTerm, weights: Floats, variables: int) -> None:
        self._distribution, self._term = distribution, term
        self._losses = distribution.losses(weights - term.origin)
        self._reach = int(40 + 20 * math.sqrt(distribution.tail_size))
        worst, rank = distribution.worst(self._losses, self._reach)
        self.var = float(self._losses[worst[rank]])
        first = max(rank - self._reach * 2 // 3, 0)
        self._beyond, self._near = worst[:first], worst[first:]

    def kinks(self, base: Floats, assets: Integers, threshold: int, size: int, unit: float) -> Kinks:
        distribution = self._distribution
        scenarios = np.concatenate([self._near, self._beyond])
        returns = distribution.rows(scenarios) / -distribution.magnitude
        count, weight = len(self._near), self._term.weight * distribution.magnitude / unit
        shares = weight * distribution.tail_capacity[scenarios]
        shares[:count] /= 2
        rows, slope = np.zeros((count, size)), np.zeros(size)
        rows[:, : len(assets)], rows[:, threshold] = returns[:count, assets], -1
        slope[: len(assets)], slope[threshold] = (shares @ returns)[assets], weight - shares.sum()
        return Kinks(slope, rows, returns[:count] @ (self._term.origin - base), shares[:count])

    def widen(self, weights: Floats, var: float) -> int:
        """Take in the scenarios that an answer shows to be misplaced, and return how many there were."""
        overshoot = self._distribution.losses(weights - self._term.origin) - var
        overshoot[self._near] = 0
        overshoot[self._beyond] *= -1
        tolerance = TOLERANCE * self._distribution.magnitude
        wrong = np.count_nonzero(overshoot > tolerance)
        if wrong:
            overshoot[self._near] = -np.inf
            count = min(len(overshoot) - len(self._near), self._reach // 2 + min(wrong, self._reach))
            added = np.argpartition(-overshoot, count - 1)[:count]
            self._near = np.concatenate([self._near, added])
            self._beyond = self._beyond[~np.isin(self._beyond, added)]
            self.var = var
        return wrong
