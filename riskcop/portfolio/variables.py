"""What solvers work on: the variables, the rows that limit them, the CVaR terms and an optimum.

An asset's range of weights is cut into segments at zero and at its current weight, and each segment is
a variable: the distance moved along it, away from an anchor. Gross exposure, turnover and costs are then
linear, and each limit is one row. Filling segments out of order only overstates those three measures.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers

# Rounding in a solver's linear algebra leaves weights this close to a bound that they sit on.
DUST = 1e-13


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
        """Return the weights that the variables give."""
        return self.anchor + np.bincount(self.asset, x, len(self.anchor))

    def locate(self, weights: Floats) -> Floats:
        """Return the variables that give these weights, or the nearest weights within the bounds."""
        x = weights[self.asset] - self.start
        return np.where(x < self.lower + DUST, self.lower, np.where(x > self.upper - DUST, self.upper, x))

    def clip(self, x: Floats) -> Floats:
        """Return the nearest variables within their bounds."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def is_inside(self, x: Floats) -> Booleans:
        """Return which variables are at neither of their bounds."""
        return (x > self.lower) & (x < self.upper)

    def total(self, loadings: Floats) -> tuple[Floats, float]:
        """Return Σ loading × weight as slopes and a constant."""
        return loadings[self.asset], float(loadings @ self.anchor)

    def distance(self, centre: Floats, rates: Floats) -> tuple[Floats, float]:
        """Return Σ rate × |weight − centre| as slopes and a constant. They must be cut at ``centre``."""
        middle = self.start + (self.lower + self.upper) / 2
        slopes = np.sign(middle - centre[self.asset]) * rates[self.asset]
        return slopes, float(np.abs(self.anchor - centre) @ rates)

    def relative_to(self, origin: Floats) -> "Segments":
        """Return the same variables, giving the weights less ``origin``."""
        return Segments(
            self.anchor - origin, self.asset, self.lower, self.upper, self.start - origin[self.asset]
        )

    def within(self, floors: Floats, caps: Floats) -> "Segments":
        """Return the same variables, held to narrower bounds on the weights."""
        return replace(self, lower=self.locate(floors), upper=self.locate(caps))


@dataclass(frozen=True)
class Rows:
    """``floor <= matrix @ x <= cap``, with each row scaled to order one."""

    matrix: Floats
    floor: Floats
    cap: Floats

    @cached_property
    def sense(self) -> Floats:
        """1 for a cap, -1 for a floor and 0 for an equality. No row has a range."""
        return np.isfinite(self.cap) * 1.0 - np.isfinite(self.floor)

    @cached_property
    def bound(self) -> Floats:
        """Each row's one finite bound."""
        return np.where(self.sense < 0, self.floor, self.cap)

    def breach(self, x: Floats) -> float:
        """Return how far the worst row is beyond its bound."""
        values = self.matrix @ x
        return float(np.maximum(self.floor - values, values - self.cap).max())

    def with_caps(self, slopes: Floats, caps: Floats) -> "Rows":
        """Return these rows and ``slopes @ x <= caps``."""
        floors = np.full(len(caps), -math.inf)
        return Rows(
            np.vstack([self.matrix, slopes]), np.append(self.floor, floors), np.append(self.cap, caps)
        )


@dataclass(frozen=True)
class Optimum:
    """The best variables under some rows."""

    x: Floats
    prices: Floats
    """How fast the objective rises with each row's bound."""


@dataclass(frozen=True)
class RiskTerm:
    """The CVaR of the weights less ``origin``, with its weight in the objective and its cap."""

    origin: Floats
    weight: float
    cap: float
