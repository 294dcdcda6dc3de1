"""``max_assets`` and ``min_position``, by branch and bound on the bounds of the weights.

Without them the programme is linear, and its optimum bounds every portfolio within the same bounds. If that
optimum breaks one of them, an asset is either held or not, and each case is a narrower programme.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.portfolio.programme import INTEGER_DUST, Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.caps import CappedProgramme
from riskcop.portfolio.solvers.deadline import Deadline
from riskcop.portfolio.solvers.positions import best_positions

# After so many cases without a portfolio, it is worth asking whether the linear limits allow any.
_PATIENCE = 40


@dataclass(frozen=True)
class _Case:
    """Narrower bounds, the assets that count as held, and an optimum of this case or of a wider one."""

    floors: Floats
    caps: Floats
    is_counted: Booleans
    x: Floats
    value: float


class Branching:
    """Finds the best portfolio of a programme in which there is a choice of the assets to hold."""

    def __init__(
        self, programme: Programme, distribution: Distribution, linear: CappedProgramme, deadline: Deadline
    ) -> None:
        self._programme, self._distribution, self._deadline = programme, distribution, deadline
        self._linear, self._cost, self._terms = linear, linear.cost, linear.terms
        self._is_asset = programme.is_asset > 0
        risk_weight = sum(term.weight for term in self._terms)
        self._gap = 1e-10 * (risk_weight * distribution.magnitude or np.abs(self._cost).max())

    def solve(self, start: Floats) -> Floats | None:
        """Return the best variables, or None if there are none. ``start`` is near the linear optimum."""
        floors, caps = self._programme.bounds
        root = _Case(floors, caps, self._is_asset & ((floors > 0) | (caps < 0)), start, -math.inf)
        best, least, order = None, math.inf, count()
        waiting = [(root.value, next(order), root)]
        for solved in count():
            if not waiting or waiting[0][0] >= least - self._gap:
                break
            self._deadline.remaining()
            if (
                solved == _PATIENCE
                and best is None
                and best_positions(self._programme, 0 * self._cost, self._deadline) is None
            ):
                break
            case = self._solved(heapq.heappop(waiting)[-1])
            if case is None or case.value >= least - self._gap:
                continue
            if (narrower := list(self._split(case))) == []:
                best, least = case.x, case.value
            for each in narrower:
                heapq.heappush(waiting, (case.value, next(order), each))
        return best

    def _solved(self, case: _Case) -> _Case | None:
        """Return the case with its own optimum; None if it has no portfolio."""
        programme = self._programme
        floors, caps = case.floors, case.caps
        places = programme.max_assets - np.count_nonzero(case.is_counted)
        is_open = self._is_asset & ~case.is_counted
        if places == 0:
            floors, caps = np.where(is_open, 0.0, floors), np.where(is_open, 0.0, caps)
        most = (
            caps[~is_open].sum() + np.sort(caps[is_open])[::-1][: int(min(max(places, 0), len(caps)))].sum()
        )
        if places < 0 or most < programme.budget - 1e-10 or floors.sum() > programme.budget + 1e-10:
            return None
        segments = programme.segments.within(floors, caps)
        x = self._linear.solve(segments, self._start_within(case.x, floors, caps))
        if x is None:
            return None
        weights = segments.weights(x)
        risk = sum(
            term.weight * self._distribution.cvar(weights - term.origin)
            for term in self._terms
            if term.weight
        )
        return _Case(floors, caps, case.is_counted, x, float(self._cost @ x) + risk)

    def _start_within(self, x: Floats, floors: Floats, caps: Floats) -> Floats:
        """Return variables near these, with what the new bounds take away spread over the other positions."""
        weights = np.minimum(np.maximum(self._programme.segments.weights(x), floors), caps)
        sizes = np.abs(weights) * ((weights > floors) & (weights < caps))
        if sizes.any():
            weights += sizes * ((self._programme.budget - weights.sum()) / sizes.sum())
        return self._programme.segments.locate(weights)

    def _split(self, case: _Case) -> Iterator[_Case]:
        """Yield narrower cases that hold every allowed portfolio of this one, but not its optimum."""
        programme = self._programme
        sizes = np.abs(programme.segments.weights(case.x)) * self._is_asset
        is_held = sizes > INTEGER_DUST
        if np.count_nonzero(is_held) > programme.max_assets:
            yield from self._without_the_largest(case, sizes)
        elif (is_small := is_held & (sizes < programme.min_position - INTEGER_DUST)).any():
            doubt = np.minimum(sizes, programme.min_position - sizes) * is_small
            yield from self._out_of_the_gap(case, int(doubt.argmax()))

    def _without_the_largest(self, case: _Case, sizes: Floats) -> Iterator[_Case]:
        """Either the largest open position goes; or it stays and the next goes; and so on, or all stay."""
        is_counted = case.is_counted.copy()
        places = int(self._programme.max_assets) - np.count_nonzero(is_counted)
        for asset in np.argsort(-sizes * ~is_counted, kind="stable")[:places]:
            yield _bounded(replace(case, is_counted=is_counted.copy()), asset, 0.0, 0.0)
            is_counted[asset] = True
        yield replace(case, is_counted=is_counted)

    def _out_of_the_gap(self, case: _Case, asset: int) -> Iterator[_Case]:
        """The asset is not held, or is long or short by the smallest position at least."""
        least, is_counted = self._programme.min_position, case.is_counted.copy()
        is_counted[asset] = True
        yield _bounded(case, asset, 0.0, 0.0)
        if case.caps[asset] >= least:
            yield _bounded(replace(case, is_counted=is_counted), asset, least, case.caps[asset])
        if case.floors[asset] <= -least:
            yield _bounded(replace(case, is_counted=is_counted), asset, case.floors[asset], -least)


def _bounded(case: _Case, asset: int, floor: float, cap: float) -> _Case:
    floors, caps = case.floors.copy(), case.caps.copy()
    floors[asset], caps[asset] = floor, cap
    return replace(case, floors=floors, caps=caps)
