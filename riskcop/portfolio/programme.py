"""The one statement of the limits that every solver reads.

An asset's range of weights is cut into segments at zero and at its current weight, and each segment is
a variable: the distance moved along it, away from an anchor. Gross exposure, turnover and costs are then
linear, and each limit is one row. Filling segments out of order only overstates those three measures.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.portfolio.limits import Limit, weight_bounds

UserConstraints = Callable[[Any], list[Any]]

# Rounding in a solver's linear algebra leaves weights this close to a bound that they sit on.
_DUST = 1e-13
_INTEGER_DUST = 1e-9


@dataclass(frozen=True)
class Segments:
    """Variables ``lower <= x <= upper``; an asset's weight is its anchor plus its variables."""

    anchor: Floats
    asset: Integers
    lower: Floats
    upper: Floats
    start: Floats
    """The asset's weight at the end of the segment that is nearer the anchor."""

    def weights(self, x: Floats) -> Floats:
        return self.anchor + np.bincount(self.asset, x, len(self.anchor))

    def locate(self, weights: Floats) -> Floats:
        """Return the variables that give these weights, or the nearest weights within the bounds."""
        x = weights[self.asset] - self.start
        return np.where(x < self.lower + _DUST, self.lower, np.where(x > self.upper - _DUST, self.upper, x))

    def is_inside(self, x: Floats) -> Booleans:
        return (x > self.lower) & (x < self.upper)

    def total(self, loadings: Floats) -> tuple[Floats, float]:
        """Return Σ loading × weight as slopes and a constant."""
        return loadings[self.asset], float(loadings @ self.anchor)

    def distance(self, centre: Floats) -> tuple[Floats, float]:
        """Return Σ|weight − centre| as slopes and a constant. The segments must be cut at ``centre``."""
        middle = self.start + (self.lower + self.upper) / 2
        return np.sign(middle - centre[self.asset]), float(np.abs(self.anchor - centre).sum())


@dataclass(frozen=True)
class Rows:
    """``floor <= matrix @ x <= cap``, with each row scaled to order one."""

    matrix: Floats
    floor: Floats
    cap: Floats

    def breach(self, x: Floats) -> float:
        values = self.matrix @ x
        return float(np.maximum(self.floor - values, values - self.cap).max())

    def with_cap(self, slopes: Floats, cap: float) -> "Rows":
        return Rows(
            np.vstack([self.matrix, slopes]), np.append(self.floor, -math.inf), np.append(self.cap, cap)
        )


@dataclass(frozen=True)
class Programme:
    """The limits on fully invested weights. ``order`` lists the assets by name, to settle ties alike."""

    limits: Sequence[Limit]
    order: Integers
    expected_returns: Floats
    current_weights: Floats | None
    constraints: UserConstraints | None = None

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        return weight_bounds(self.limits, len(self.order))

    @cached_property
    def max_cvar(self) -> float:
        return min((limit.bound for limit in self.limits if limit.kind == "cvar"), default=math.inf)

    @cached_property
    def max_assets(self) -> float:
        """Infinite where the limit cannot bind."""
        most = min((limit.bound for limit in self.limits if limit.kind == "assets"), default=math.inf)
        return most if most < len(self.order) else math.inf

    @property
    def bounds_conflict(self) -> bool:
        """Whether the bounds alone leave no portfolio. Nothing else may be asked of such a programme."""
        floors, caps = self.bounds
        return bool((floors > caps).any() or floors.sum() > 1 + 1e-10 or caps.sum() < 1 - 1e-10)

    @cached_property
    def segments(self) -> Segments:
        floors, caps = self.bounds
        zero = np.minimum(np.maximum(floors, 0.0), caps)
        anchor = zero if self.current_weights is None else np.clip(self.current_weights, floors, caps)
        cut = zero if any(limit.kind == "gross" for limit in self.limits) else anchor
        knots = np.array([floors, np.minimum(cut, anchor), np.maximum(cut, anchor), caps]).T[self.order]
        wanted = knots[:, 1:] > knots[:, :-1]
        wanted[0, 0] |= not wanted.any()  # Solvers refuse a programme with no variable.
        left, right = knots[:, :-1][wanted], knots[:, 1:][wanted]
        asset = self.order[wanted.nonzero()[0]]
        start = np.where(left < anchor[asset], right, left)
        return Segments(anchor, asset, left - start, right - start, start)

    @cached_property
    def rows(self) -> Rows:
        matrix = [np.ones(len(self.segments.asset))]
        floor = [1 - self.segments.anchor.sum()]
        cap = floor.copy()
        for limit in self.limits:
            if limit.kind in ("group", "return", "gross", "turnover") and math.isfinite(limit.value):
                slopes, constant = self.measure(limit)
                size = np.abs(slopes).max() or abs(constant) or 1.0
                matrix.append(slopes / size)
                floor.append((limit.bound - constant) / size if limit.is_floor else -math.inf)
                cap.append(math.inf if limit.is_floor else (limit.bound - constant) / size)
        return Rows(np.array(matrix), np.array(floor), np.array(cap))

    def measure(self, limit: Limit) -> tuple[Floats, float]:
        """Return the quantity that a linear limit bounds, as slopes in the variables and a constant."""
        segments = self.segments
        if limit.kind == "gross":
            return segments.distance(np.zeros(len(self.order)))
        if limit.kind == "turnover":
            assert self.current_weights is not None
            slopes, constant = segments.distance(self.current_weights)
            return slopes, constant - abs(1 - self.current_weights.sum())
        if limit.kind == "return":
            return self.expected_return
        members = np.zeros(len(self.order))
        members[list(limit.members)] = 1
        return segments.total(members)

    @property
    def expected_return(self) -> tuple[Floats, float]:
        return self.segments.total(self.expected_returns)

    def weights(self, x: Floats) -> Floats:
        """Return a solution's weights, exactly at a bound, at zero or untraded where they are meant to be."""
        floors, caps = self.bounds
        weights = self.segments.weights(x)
        if self.max_assets < math.inf:
            weights[np.abs(weights) < _INTEGER_DUST] = 0
        for resting in (self.segments.anchor, 0.0, floors, caps):
            np.copyto(weights, resting, where=np.abs(weights - resting) < _DUST)
        return np.minimum(np.maximum(weights, floors), caps)
