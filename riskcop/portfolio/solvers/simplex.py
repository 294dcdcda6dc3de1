"""A dense simplex method for sums of absolute values, after Barrodale and Roberts.

Each term is a kink: ``size * |row @ z - level|``. A scenario's loss beyond VaR is one, plus something
linear, and so is a steep penalty on a limit. A vertex is a point that sits on as many kinks as it has
coordinates. A pivot leaves one of them along an edge, and passes any number of others while the sum still
falls. So the pivots number a few for each coordinate, however many scenarios there are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from riskcop.arrays import Floats, Integers

# Rows and slopes are of order one.
TOLERANCE = 1e-11
_SMALLEST_PIVOT = 1e-9
# Kinks that meet at one point are moved apart by about this while pivoting, or the method could cycle.
_SHIFTS = 1e-10 + 1e-9 * (np.arange(4_001) ** 2 * 0.618034 % 1)
_PIVOTS_PER_COORDINATE = 60
_REFRESHES = 12
# A step ends where the sum stops falling, and rounding must not carry it over a level stretch.
_NEARLY_HALF = 0.5 - 1e-12
UNSEATED = -1


class Stalled(Exception):
    """The method could not prove an answer, so a sturdier solver has to take over."""


@dataclass(frozen=True)
class Kinks:
    """The function ``slope @ z + sizes @ |rows @ z - levels|``."""

    slope: Floats
    rows: Floats
    levels: Floats
    sizes: Floats

    @classmethod
    def joined(cls, parts: Sequence["Kinks"]) -> "Kinks":
        """Return the sum of these functions, with their kinks in order."""
        levels = np.concatenate([part.levels for part in parts])
        rows = np.empty((len(levels), len(parts[0].slope)), order="F")
        np.concatenate([part.rows for part in parts], out=rows)
        slope = reduce(np.add, (part.slope for part in parts))
        return cls(slope, rows, levels, np.concatenate([part.sizes for part in parts]))


@dataclass(frozen=True)
class Vertex:
    """A minimum, with each kink's slope there. They are within ``±sizes`` and cancel the linear part."""

    z: Floats
    slopes: Floats


def minimise_kinks(kinks: Kinks, start: Floats, seats: Integers, metric: Floats) -> Vertex:
    """Return a minimum of the function.

    Args:
        kinks: The function, which must be bounded below.
        start: Any point.
        seats: For each coordinate, a kink in that coordinate alone on which ``start`` sits, or -1.
        metric: A positive definite matrix. The pivots prefer the edges that are steepest by its measure.
    """
    walk = _Walk(kinks, start, seats, metric)
    for _ in range(_REFRESHES):
        walk.descend()
        if (vertex := walk.proven_vertex()) is not None:
            return vertex
    raise Stalled


class _Walk:
    """The current vertex. A coordinate that sits on no kink yet is held by a kink of no size."""

    def __init__(self, kinks: Kinks, start: Floats, seats: Integers, metric: Floats) -> None:
        self._kinks, self._start, self._metric = kinks, start, metric
        self._basis = seats.copy()
        # A row for each kink of the basis: the edge that leaves it alone, then that edge times the metric.
        self._edges = np.concatenate([np.eye(len(start)), metric], axis=1)
        self._pivots_left = _PIVOTS_PER_COORDINATE * (len(start) + 2)
        residuals = kinks.rows @ start - kinks.levels
        self._slopes = np.copysign(kinks.sizes, residuals)
        self._slopes[seats[seats != UNSEATED]] = 0
        self._seat_on(((np.abs(residuals) < TOLERANCE) & (self._slopes != 0)).nonzero()[0])
        self._shift(residuals)

    def _seat_on(self, touched: Integers) -> None:
        """Take the kinks that the start touches into the basis, so that a vertex starts as one."""
        size = len(self._basis)
        for kink in touched[: 2 * size]:
            rates = self._edges[:, :size] @ self._kinks.rows[kink]
            candidates = np.abs(rates) * (self._basis == UNSEATED)
            if candidates[place := candidates.argmax()] > 1e-4:
                self._exchange(place, kink, rates)

    def _shift(self, residuals: Floats) -> None:
        shifts = (
            _SHIFTS[: len(residuals)]
            if len(residuals) <= len(_SHIFTS)
            else np.resize(_SHIFTS, len(residuals))
        )
        self._residuals = residuals + np.sign(self._slopes) * shifts

    def _exchange(self, place: int, kink: int, rates: Floats) -> None:
        """Put a kink in the basis. ``rates`` is how fast each edge moves across it."""
        edge = self._edges[place] / rates[place]
        self._edges -= rates[:, None] * edge
        self._edges[place] = edge
        self._basis[place], self._slopes[kink] = kink, 0

    def descend(self) -> None:
        """Pivot until no edge leads down."""
        rows, sizes, linear = self._kinks.rows, self._kinks.sizes, self._kinks.slope
        basis, slopes, residuals = self._basis, self._slopes, self._residuals
        edges, measured = self._edges[:, : len(basis)], self._edges[:, len(basis) :]
        resistance = np.where(basis == UNSEATED, 0.0, sizes[basis]) + TOLERANCE / 2
        while True:
            climb = edges.dot(slopes.dot(rows) + linear)
            fall = np.abs(climb) - resistance
            place = (fall / np.sqrt(np.abs(np.vecdot(edges, measured)))).argmax()
            if fall[place] <= 0:
                return
            direction = -1.0 if climb[place] > 0 else 1.0
            rates = rows.dot(edges[place] * -direction)
            # A residual falls at its rate. Passing a kink ahead adds twice its brake to the slope.
            brakes = slopes * rates
            ahead = (brakes > 0).nonzero()[0]
            ahead = ahead[(residuals[ahead] / rates[ahead]).argsort()]
            stop = brakes[ahead].cumsum().searchsorted(fall[place] * _NEARLY_HALF)
            self._pivots_left -= 1
            if stop == len(ahead) or not self._pivots_left or abs(rates[ahead[stop]]) < _SMALLEST_PIVOT:
                if fall[place] < 1e-13 * np.abs(climb).max():
                    return  # Rounding in a steep penalty.
                raise Stalled
            kink, left = ahead[stop], basis[place]
            rates *= residuals[kink] / rates[kink]
            residuals -= rates
            slopes[ahead[:stop]] *= -1
            if left != UNSEATED:
                slopes[left] = direction * sizes[left]
            resistance[place] = sizes[kink] + TOLERANCE / 2
            self._exchange(place, kink, edges.dot(rows[kink]))

    def proven_vertex(self) -> Vertex | None:
        """Return the vertex, worked out afresh, if it is a minimum. If not, get ready to pivot on."""
        kinks, size = self._kinks, len(self._basis)
        is_seated = self._basis != UNSEATED
        matrix = np.where(is_seated[:, None], kinks.rows[self._basis], np.eye(size))
        levels = np.where(is_seated, kinks.levels[self._basis], self._start)
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            raise Stalled from None
        z = inverse @ levels
        z += inverse @ (levels - matrix @ z)
        residuals = kinks.rows @ z - kinks.levels
        is_astray = residuals * self._slopes < -TOLERANCE * kinks.sizes
        self._slopes[is_astray] *= -1
        balancing = -(kinks.slope + self._slopes @ kinks.rows) @ inverse
        excess = np.abs(balancing) - kinks.sizes[self._basis] * is_seated
        if excess.max() <= TOLERANCE + 1e-13 * np.abs(balancing).max():
            self._slopes[self._basis[is_seated]] = balancing[is_seated]
            return Vertex(z, self._slopes)
        self._edges = np.concatenate([inverse.T, inverse.T @ self._metric], axis=1)
        self._residuals = residuals
        return None
