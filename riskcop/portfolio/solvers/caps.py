"""Caps on CVaR and on tracking CVaR, each held by a price in the objective and by tangents as rows.

The price gives the cap's curvature exactly, but not its level. The tangents give its level. Both only relax
the programme, so an answer that meets every cap, and is at each cap that has a price, is optimal. Whatever
the tangents were worth in one round goes into the price for the next, which is Newton's method.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.simplex import Stalled
from riskcop.portfolio.solvers.uncapped import minimise_uncapped
from riskcop.portfolio.variables import RiskTerm, Rows, Segments

_ROUNDS = 150
# After these rounds no price rises, so that the tangents alone must end the search, as they do in the end.
_RISING_ROUNDS = 40
# A price that is too high hides the cap, so it is approached from below.
_CAUTION, _CAUTION_FROM_AFAR = 0.9, 0.6
_TANGENTS_KEPT = 10
# How far an answer is from a cap, as a share of it.
_CLOSE, _FAR = 0.01, 0.15
_ROUNDS_BETWEEN_DOUBTS = 10


@dataclass
class _Cap:
    """What is known about one cap. A tangent is a slope for each variable and a bound."""

    term: RiskTerm
    price: float = 0.0
    last_change: float = 0.0
    is_close: bool = True
    tangents: list[tuple[Floats, float]] = field(default_factory=list)


class CappedProgramme:
    """Minimises ``cost @ x + Σ weight × CVaR`` within the caps. What one solve learns serves the next."""

    def __init__(
        self, rows: Rows, distribution: Distribution, cost: Floats, terms: Sequence[RiskTerm]
    ) -> None:
        self._rows, self._distribution, self.cost, self.terms = rows, distribution, cost, terms
        self._caps = [_Cap(term) for term in terms]
        if terms and not cost.any() and not any(term.weight for term in terms):
            # Any portfolio within the caps will do, and the safest by one of them is the easiest to find.
            self._caps[0].term = replace(terms[0], weight=1.0)
        self._tolerance = 1e-10 * distribution.magnitude

    def solve(self, segments: Segments, start: Floats | None) -> Floats | None:
        """Return the best variables within these bounds; None if there are none."""
        if all(term.cap == math.inf for term in self.terms):
            optimum = minimise_uncapped(
                segments, self._rows, self._distribution, self.cost, self.terms, start
            )
            return None if optimum is None else optimum.x
        for cap in self._caps:
            cap.last_change, cap.tangents = cap.price / 8, cap.tangents[-_TANGENTS_KEPT:]
            if start is not None and cap.term.cap < math.inf and not cap.tangents:
                self._add_tangent(cap, segments, self._marginal(cap, segments, start))
        is_close = False
        for round_number in range(1, _ROUNDS):
            priced = [replace(cap.term, weight=cap.term.weight + cap.price) for cap in self._caps]
            optimum = minimise_uncapped(
                segments, self._with_tangents(), self._distribution, self.cost, priced, start, is_close
            )
            if optimum is None:
                return None
            worth = -optimum.prices[len(self._rows.cap) :] / self._distribution.magnitude
            settled = []
            for cap in self._caps:
                count = len(cap.tangents)
                rise = worth[:count].sum() if round_number < _RISING_ROUNDS else 0.0
                settled.append(cap.term.cap == math.inf or self._adjust(cap, segments, optimum.x, rise))
                worth = worth[count:]
            if all(settled):
                return optimum.x
            # With no CVaR in the objective the answer is a far corner, and a worse start than the last.
            if any(term.weight for term in priced):
                start, is_close = optimum.x, all(cap.is_close for cap in self._caps)
            if round_number % _ROUNDS_BETWEEN_DOUBTS == 0 and self._is_out_of_reach(segments, start):
                return None
        raise Stalled

    def _with_tangents(self) -> Rows:
        tangents = [tangent for cap in self._caps for tangent in cap.tangents]
        if not tangents:
            return self._rows
        slopes, bounds = zip(*tangents, strict=True)
        return self._rows.with_caps(np.array(slopes), np.array(bounds))

    def _marginal(self, cap: _Cap, segments: Segments, x: Floats) -> Floats:
        return self._distribution.marginal_cvar(segments.weights(x) - cap.term.origin)

    def _add_tangent(self, cap: _Cap, segments: Segments, marginal: Floats) -> None:
        slopes, constant = segments.relative_to(cap.term.origin).total(marginal)
        magnitude = self._distribution.magnitude
        cap.tangents.append((slopes / magnitude, (cap.term.cap - constant) / magnitude))

    def _adjust(self, cap: _Cap, segments: Segments, x: Floats, rise: float) -> bool:
        """Mend the price and the tangents after an answer, and return whether it already suits this cap."""
        marginal = self._marginal(cap, segments, x)
        excess = float(marginal @ (segments.weights(x) - cap.term.origin)) - cap.term.cap
        cap.is_close = (abs(excess) if cap.price else excess) < _CLOSE * abs(cap.term.cap)
        if excess <= self._tolerance and (excess >= -self._tolerance or not cap.price):
            return True
        self._add_tangent(cap, segments, marginal)
        if excess < 0:
            cap.last_change *= 2
            cap.price = max(cap.price - cap.last_change, 0.0)
        elif rise > 1e-9 * cap.price:
            rise *= _CAUTION if excess < _FAR * abs(cap.term.cap) else _CAUTION_FROM_AFAR
            cap.price, cap.last_change = cap.price + rise, rise / 4
        return False

    def _is_out_of_reach(self, segments: Segments, start: Floats | None) -> bool:
        """Return true if no portfolio meets even the mean of the caps, weighted by their prices."""
        priced = [replace(cap.term, weight=cap.price) for cap in self._caps if cap.price]
        if not priced:
            return False
        safest = minimise_uncapped(segments, self._rows, self._distribution, 0 * self.cost, priced, start)
        if safest is None:
            return True
        excess = [
            self._distribution.cvar(segments.weights(safest.x) - term.origin) - term.cap for term in priced
        ]
        return bool(np.average(excess, weights=[term.weight for term in priced]) > self._tolerance)
