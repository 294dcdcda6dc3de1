"""The fast solver of the linear programmes: a guess, and a band around it that finishes exactly."""

import math

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.programme import Rows, Segments
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.band import Band, Optimum
from riskcop.portfolio.solvers.guess import guess_optimum
from riskcop.portfolio.solvers.highs import best_vertex, numerical_failure

_NEWTON_STEPS = 100


class WorkingSet:
    """Solves linear programmes with one kind of CVaR, each from where the last one ended."""

    def __init__(
        self, segments: Segments, rows: Rows, distribution: Distribution, cap: float, start: Floats | None
    ) -> None:
        self._segments, self._rows, self._distribution, self._cap = segments, rows, distribution, cap
        self._last = start
        self._tolerance = 1e-11 * distribution.magnitude

    def minimise(self, cost: Floats, risk_weight: float) -> Floats | None:
        """Return the variables that minimise ``cost @ x + risk_weight * CVaR``; None if there are none."""
        if risk_weight:
            optimum = self._solve(self._rows, cost / risk_weight)
            x = None if optimum is None else optimum.x
        else:
            x = best_vertex(self._segments, self._rows, cost)
        if x is None or self._cap == math.inf or self._over_cap(x) <= self._tolerance:
            return x
        return self._at_cap(cost / np.abs(cost).max(), x) if cost.any() else None

    def _solve(self, rows: Rows, cost: Floats) -> Optimum | None:
        segments = self._segments
        start = None if self._last is None else segments.locate(self._last)
        guess = guess_optimum(segments, rows, self._distribution, cost, start)
        optimum = Band(segments, rows, self._distribution, cost, guess).solve()
        if optimum is not None:
            self._last = segments.weights(optimum.x)
        return optimum

    def _over_cap(self, x: Floats) -> float:
        return self._distribution.cvar(self._segments.weights(x)) - self._cap

    def _at_cap(self, cost: Floats, too_risky: Floats) -> Floats | None:
        """Return the cheapest variables whose CVaR is the cap, given cheaper ones that exceed it.

        The least CVaR within a budget for the cost is convex and piecewise linear in that budget, and the
        dual gives its slope, so Newton's method reaches the cap exactly.
        """
        rows, tolerance = self._rows, self._tolerance
        safest = self._solve(rows, 0 * cost)
        if safest is None or (spare := -self._over_cap(safest.x)) < -tolerance:
            return None
        least = float(cost @ too_risky)
        # Were that function a parabola, this would be the answer.
        share = math.sqrt(max(spare, 0) / (max(spare, 0) + self._over_cap(too_risky)))
        budget = max(least, share * least + (1 - share) * float(cost @ safest.x))
        was_over = False
        for _ in range(_NEWTON_STEPS):
            optimum = self._solve(rows.with_cap(cost, budget), 0 * cost)
            if optimum is None:
                break
            excess, slope = self._over_cap(optimum.x), -optimum.prices[-1]
            is_flat = slope <= tolerance
            # A step from over the cap never overshoots. From under it, a flat stretch may hide cheaper ones.
            if excess <= tolerance and (
                was_over or budget <= least or (excess >= -tolerance and not is_flat)
            ):
                return optimum.x
            was_over = excess > tolerance
            budget = least if is_flat else max(least, budget + excess / slope)
        raise numerical_failure("the search for the portfolio at max_cvar did not converge")
