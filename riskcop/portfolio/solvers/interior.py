"""A dense primal-dual interior-point method, with Mehrotra's corrector, for hinges and logarithms.

It minimises ``cost @ z + Σ price × (row @ z)⁺ − Σ share × log(−row @ z)``. Each row's value is split into
its parts ``above`` and ``below`` zero, and has a multiplier between zero and its price. At the optimum

    multiplier × below = share,    (price − multiplier) × above = 0,    cost + multipliers @ rows = 0,

so a logarithm is only a row whose first product aims at its share and not at zero.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.solvers.simplex import Stalled

_STEPS = 60
_GAP, _RESIDUAL = 1e-11, 1e-8
_TO_BOUNDARY = 0.995


@dataclass(frozen=True)
class _Point:
    """A point, or a step from one. ``spare`` is each price less its multiplier."""

    z: Floats
    multipliers: Floats
    spare: Floats
    below: Floats
    above: Floats

    def moved(self, step: "_Point", share_of_room: float) -> "_Point":
        """Return the point after the step, cut short so that everything but ``z`` stays positive."""
        parts = ("multipliers", "spare", "below", "above")
        shrinkage = max(-(getattr(step, part) / getattr(self, part)).min() for part in parts)
        length = share_of_room / max(shrinkage, share_of_room)
        return _Point(*(getattr(self, part) + length * getattr(step, part) for part in ("z", *parts)))

    def gap(self, is_hinge: Floats) -> float:
        """Return the sum of the products that aim at zero."""
        return float((self.multipliers * self.below) @ is_hinge + self.spare @ self.above)


def minimise_with_logarithms(
    cost: Floats, rows: Floats, prices: Floats, shares: Floats, start: Floats
) -> Floats:
    """Return the minimum. A row with a share needs a price too high to reach. Raise Stalled on failure."""
    is_hinge, values = (shares == 0).astype(float), rows @ start
    typical = 0.1 * np.median(prices.clip(max=1)[: len(prices) // 2 + 1]) * np.abs(values).mean()
    below = np.maximum(-values, 0) + 0.1 * np.abs(values).mean()
    multipliers = np.minimum(np.maximum(shares, typical) / below, prices / 2)
    multipliers = np.where((values > 0) & (prices <= 1), prices / 2, multipliers)
    above = np.maximum(values, 0) * (prices <= 1) + typical / (prices - multipliers)
    point = _Point(start, multipliers, prices - multipliers, below, above)
    for _ in range(_STEPS):
        newton, gap = _Newton(point, cost, rows), point.gap(is_hinge)
        missed = np.abs(point.multipliers * point.below - shares) @ (1 - is_hinge)
        if gap < _GAP and max(newton.residual, missed) < _RESIDUAL:
            return point.z
        if not gap < 1e8:
            break
        aim = newton.step(shares, 0.0)
        centre = max(min(point.moved(aim, 1.0).gap(is_hinge) / gap, 1.0) ** 3 * gap, _GAP / 10) / (
            2 * len(rows)
        )
        lower_products = np.where(shares > 0, shares, centre - aim.multipliers * aim.below)
        point = point.moved(newton.step(lower_products, centre - aim.spare * aim.above), _TO_BOUNDARY)
    raise Stalled


class _Newton:
    """The optimality conditions, linearised at a point and reduced to one equation for each coordinate."""

    def __init__(self, point: _Point, cost: Floats, rows: Floats) -> None:
        self._point, self._rows = point, rows
        self._gradient, self._values = cost + point.multipliers @ rows, rows @ point.z
        self._stiffness = 1 / (point.below / point.multipliers + point.above / point.spare)
        weighted = rows * np.sqrt(self._stiffness)[:, None]
        self._solve = _solver(weighted.T @ weighted)
        mismatch = self._values - point.above + point.below
        self.residual = max(np.abs(self._gradient).max(), np.abs(mismatch).max())

    def step(self, lower_products: Floats, upper_products: Floats | float) -> _Point:
        """Return the step towards these values of multiplier × below and of spare × above."""
        point = self._point
        below, above = lower_products / point.multipliers, upper_products / point.spare
        pull = self._stiffness * (self._values + below - above)
        z = self._solve(-self._gradient - pull @ self._rows)
        change = pull + self._stiffness * (self._rows @ z)
        below -= point.below * (1 + change / point.multipliers)
        above -= point.above * (1 - change / point.spare)
        return _Point(z, change, -change, below, above)


def _solver(curvature: Floats) -> Callable[[Floats], Floats]:
    """Factorise once for both steps: by Cholesky's method, unless rounding has made the matrix indefinite."""
    from scipy.linalg import lapack

    root, failed = lapack.dpotrf(curvature.T, clean=False)
    if not failed:
        return lambda wanted: lapack.dpotrs(root, wanted)[0]
    factors, pivots, failed = lapack.dgetrf(curvature)
    if failed:
        raise Stalled
    return lambda wanted: lapack.dgetrs(factors, pivots, wanted)[0]
