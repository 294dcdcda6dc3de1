"""The fast solver: finds a good guess, and lets a band around it finish exactly."""

import math

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.band import Band
from riskcop.portfolio.highs import best_vertex, numerical_failure
from riskcop.portfolio.programme import Programme, Rows
from riskcop.portfolio.risk import Distribution

_NEWTON_STEPS = 100


class WorkingSet:
    """Solves linear programmes on one set of limits and scenarios, each from where the last one ended."""

    def __init__(self, programme: Programme, distribution: Distribution, start: Floats | None) -> None:
        self._programme, self._distribution = programme, distribution
        self._last = None if start is None else programme.segments.locate(start)
        self._band: Band | None = None

    def minimise(self, cost: Floats, risk_weight: float) -> Floats | None:
        """Return the variables that minimise ``cost @ x + risk_weight * CVaR``; None if there are none."""
        x = self._uncapped(cost / risk_weight) if risk_weight else best_vertex(self._programme, cost)
        if x is not None and self._programme.max_cvar < math.inf and self._over_cap(x) > self._tolerance:
            x = self._at_cap(cost, x) if cost.any() else None
        return x

    @property
    def _tolerance(self) -> float:
        return 1e-11 * self._distribution.magnitude

    def _over_cap(self, x: Floats) -> float:
        return self._distribution.cvar(self._programme.segments.weights(x)) - self._programme.max_cvar

    def _uncapped(self, cost: Floats) -> Floats | None:
        if self._band is None:
            self._band = self._new_band(self._programme.rows, self._guess(cost))
        self._band.set_cost(cost)
        self._last = self._band.solve()
        return self._last

    def _at_cap(self, cost: Floats, too_risky: Floats) -> Floats | None:
        """Return the cheapest variables whose CVaR is the cap.

        The least CVaR within a budget for the cost is convex and piecewise linear in that budget, and the
        dual gives its slope, so Newton's method reaches the cap exactly.
        """
        cost = cost / np.abs(cost).max()
        guess = self._guess(0 * cost)
        if (spare := -self._over_cap(guess)) > 0:
            guess = guess + (too_risky - guess) * spare / (spare + self._over_cap(too_risky))
        least = float(cost @ too_risky)
        budget = max(least, float(cost @ guess))
        band = self._new_band(self._programme.rows.with_cap(cost, budget), guess)
        band.include(too_risky)
        for _ in range(_NEWTON_STEPS):
            x = band.solve()
            if x is None:
                break
            excess, price = self._over_cap(x), band.last_price
            if excess > self._tolerance and price <= self._tolerance:
                return None
            if abs(excess) <= self._tolerance and price > self._tolerance:
                return x
            if excess <= self._tolerance and budget <= least:
                return x
            budget = max(least, budget + excess / price) if price > self._tolerance else least
            band.set_last_cap(budget)
        raise numerical_failure("the search for the portfolio at max_cvar did not converge")

    def _new_band(self, rows: Rows, guess: Floats) -> Band:
        segments = self._programme.segments
        tail = len(self._distribution.returns) * (1 - self._distribution.confidence)
        free = np.count_nonzero((guess > segments.lower) & (guess < segments.upper))
        return Band(segments, rows, self._distribution, guess, int(50 + 2 * math.sqrt(tail * (free + 5))))

    def _guess(self, cost: Floats) -> Floats:
        if self._last is not None:
            return self._last
        whole, segments = self._distribution, self._programme.segments
        if len(whole.returns) * (1 - whole.confidence) > 200:
            shares = None if whole.probabilities is None else whole.probabilities[::6]
            part = Distribution(
                whole.returns[::6].copy(), whole.confidence, None if shares is None else shares / shares.sum()
            )
            x = WorkingSet(self._programme, part, None)._uncapped(cost)
            if x is not None:
                return x
        return segments.locate(np.full(len(segments.anchor), 1 / len(segments.anchor)))
