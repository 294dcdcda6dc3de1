"""A dense simplex method for convex piecewise-linear sums, after Barrodale and Roberts.

Each term is a kink: a residual ``row @ z - level`` times one slope below zero and another above it. A
scenario's loss beyond VaR is one, and so is a steep penalty on a limit. A vertex is a point that sits on as
many kinks as it has coordinates. A pivot leaves one of them along an edge, and passes any number of others
while the sum still falls. So the pivots number a few for each coordinate, however many scenarios there are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from riskcop.arrays import Floats, Integers

# Rows and slopes are of order one.
TOLERANCE = 1e-11
UNSEATED = -1
_SMALLEST_PIVOT = 1e-9
# While a penalty is being paid, rounding is this share of the steepest slope.
_ROUNDING = 1e-13
# Kinks that meet at one point are moved apart by about this while pivoting, or the method could cycle.
_SHIFTS = 1e-10 + 1e-9 * (np.arange(4_001) ** 2 * 0.618034 % 1)
_PIVOTS_PER_COORDINATE = 40
_REFRESHES = 12
# A step ends where the sum stops falling, and rounding must not carry it over a level stretch.
_NEARLY_ALL = 1 - 1e-12


class Stalled(Exception):
    """The method could not prove an answer, so a sturdier solver has to take over."""


@dataclass(frozen=True)
class Kinks:
    """The function ``slope @ z + Σ max(below × residual, above × residual)``, where ``below ≤ 0 ≤ above``."""

    slope: Floats
    rows: Floats
    levels: Floats
    below: Floats
    above: Floats

    @classmethod
    def joined(cls, parts: Sequence["Kinks"]) -> "Kinks":
        """Return the sum of these functions, with their kinks in order."""
        levels = np.concatenate([part.levels for part in parts])
        rows = np.empty((len(levels), len(parts[0].slope)), order="F")
        np.concatenate([part.rows for part in parts], out=rows)
        below, above = (
            np.concatenate([part.below for part in parts]),
            np.concatenate([part.above for part in parts]),
        )
        return cls(reduce(np.add, (part.slope for part in parts)), rows, levels, below, above)


@dataclass(frozen=True)
class Vertex:
    """A minimum, with a slope for each kink there. Together they cancel the linear part, which proves it."""

    z: Floats
    slopes: Floats


def minimise_kinks(kinks: Kinks, start: Floats, seats: Integers, metric: Floats) -> Vertex:
    """Return a minimum of the function.

    Args:
        kinks: The function, which must be bounded below.
        start: Any point.
        seats: For each coordinate, a kink in that coordinate alone on which ``start`` sits, or ``UNSEATED``.
        metric: A positive definite matrix. The pivots prefer the edges that are steepest by its measure.
    """
    walk = _Walk(kinks, start, seats, metric)
    for _ in range(_REFRESHES):
        walk.descend()
        if (vertex := walk.proven_vertex()) is not None:
            return vertex
    raise Stalled


class _Walk:
    """The current vertex. A coordinate that sits on no kink yet is held by a kink with no slopes."""

    def __init__(self, kinks: Kinks, start: Floats, seats: Integers, metric: Floats) -> None:
        self._kinks, self._start, self._metric = kinks, start, metric
        self._basis = seats.copy()
        # A row for each kink of the basis: the edge that leaves it alone, then that edge times the metric.
        self._edges = np.concatenate([np.eye(len(start)), metric], axis=1)
        self._pivots_left = _PIVOTS_PER_COORDINATE * (len(start) + 2)
        residuals = kinks.rows.dot(start) - kinks.levels
        # Each kink's slope on its present side, and that less its other slope. Both are 0 in the basis.
        self._slopes = np.where(residuals > 0, kinks.above, kinks.below)
        self._jumps = 2 * self._slopes - kinks.above - kinks.below
        seated = seats[seats != UNSEATED]
        self._slopes[seated] = self._jumps[seated] = 0
        self._seat_on((np.abs(residuals) < TOLERANCE).nonzero()[0])
        count = len(residuals)
        shifts = _SHIFTS[:count] if count <= len(_SHIFTS) else np.resize(_SHIFTS, count)
        self._residuals = residuals + np.sign(self._jumps) * shifts

    def _seat_on(self, touched: Integers) -> None:
        """Take the kinks that the start touches into the basis, so that a vertex starts as one."""
        size = len(self._basis)
        for kink in touched[self._jumps[touched] != 0][: 2 * size]:
            rates = self._edges[:, :size].dot(self._kinks.rows[kink])
            candidates = np.abs(rates) * (self._basis == UNSEATED)
            if candidates[place := int(candidates.argmax())] > 1e-4:
                self._exchange(place, kink, rates)

    def _exchange(self, place: int, kink: int, rates: Floats) -> None:
        """Put a kink in the basis. ``rates`` is how fast each edge moves across it."""
        edge = self._edges[place] / rates[place]
        self._edges -= rates[:, None] * edge
        self._edges[place] = edge
        self._basis[place], self._slopes[kink], self._jumps[kink] = kink, 0, 0

    def _cross(self, kinks: Integers) -> None:
        jumps = self._jumps[kinks]
        self._slopes[kinks] -= jumps
        self._jumps[kinks] = -jumps

    def _basis_slopes(self) -> tuple[Floats, Floats]:
        """Return the slopes below and above each kink of the basis."""
        is_seated = self._basis != UNSEATED
        return self._kinks.below[self._basis] * is_seated, self._kinks.above[self._basis] * is_seated

    def descend(self) -> None:
        """Pivot until no edge leads down."""
        kinks, rows, basis = self._kinks, self._kinks.rows, self._basis
        slopes, jumps, residuals = self._slopes, self._jumps, self._residuals
        edges, measured = self._edges[:, : len(basis)], self._edges[:, len(basis) :]
        below, above = self._basis_slopes()
        while True:
            # The slopes in the basis that would cancel all the others. One out of its range shows a way down.
            wanted = edges.dot(-kinks.slope - slopes.dot(rows))
            falls = np.maximum(wanted - above, below - wanted) - TOLERANCE / 2
            place = int((falls / np.sqrt(np.abs(np.vecdot(edges, measured)))).argmax())
            fall, goes_up = falls[place], wanted[place] > 0
            if fall <= 0 or (fall < 1e-6 and fall < _ROUNDING * np.abs(wanted).max()):
                return
            # Along the edge each residual falls at its rate, and each kink passed takes its brake off the fall.
            rates = rows.dot(-edges[place] if goes_up else edges[place])
            brakes = jumps * rates
            ahead = (brakes > 0).nonzero()[0]
            ahead = ahead[(residuals[ahead] / rates[ahead]).argsort()]
            stop = brakes[ahead].cumsum().searchsorted(fall * _NEARLY_ALL)
            self._pivots_left -= 1
            if stop == len(ahead) or not self._pivots_left or abs(rates[ahead[stop]]) < _SMALLEST_PIVOT:
                raise Stalled
            kink, left = ahead[stop], basis[place]
            rates *= residuals[kink] / rates[kink]
            residuals -= rates
            if stop:
                self._cross(ahead[:stop])
            if left != UNSEATED:
                slope, other = (above[place], below[place]) if goes_up else (below[place], above[place])
                slopes[left], jumps[left] = slope, slope - other
            below[place], above[place] = kinks.below[kink], kinks.above[kink]
            self._exchange(place, kink, edges.dot(rows[kink]))

    def proven_vertex(self) -> Vertex | None:
        """Return the vertex, worked out afresh, if it is a minimum. If not, get ready to pivot on."""
        kinks, is_seated = self._kinks, self._basis != UNSEATED
        matrix, levels = kinks.rows[self._basis], kinks.levels[self._basis]
        if not is_seated.all():
            matrix[~is_seated], levels[~is_seated] = np.eye(len(levels))[~is_seated], self._start[~is_seated]
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            raise Stalled from None
        z = inverse.dot(levels)
        z += inverse.dot(levels - matrix.dot(z))
        residuals = kinks.rows.dot(z) - kinks.levels
        self._cross((residuals * np.sign(self._jumps) < -TOLERANCE).nonzero()[0])
        wanted = (-kinks.slope - self._slopes.dot(kinks.rows)).dot(inverse)
        below, above = self._basis_slopes()
        if (
            np.maximum(wanted - above, below - wanted).max()
            <= TOLERANCE + 2 * _ROUNDING * np.abs(wanted).max()
        ):
            self._slopes[self._basis[is_seated]] = wanted[is_seated]
            return Vertex(z, self._slopes)
        self._edges = np.concatenate([inverse.T, inverse.T @ self._metric], axis=1)
        self._residuals = residuals
        return None
