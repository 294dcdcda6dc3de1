"""``max_assets`` and ``min_position``, by branch and bound on the bounds of the weights.

Without them the programme is linear, and its optimum bounds every portfolio within the same bounds. If that
optimum breaks one of them, an asset is either held or not, and each case is a narrower programme.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, count

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.portfolio.programme import INTEGER_DUST, Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.caps import CappedProgramme
from riskcop.portfolio.solvers.deadline import Deadline
from riskcop.portfolio.solvers.highs import best_vertex
from riskcop.portfolio.solvers.positions import best_positions
from riskcop.portfolio.solvers.screening import Screen
from riskcop.portfolio.variables import RiskTerm

# After so many cases without a portfolio, it is worth asking whether the linear limits allow any.
_PATIENCE = 40
# Screening so many sets of assets takes about as long as solving one case.
_SETS_PER_VISIT = 100
_FEWEST_SETS, _MOST_SETS = 4, 20_000
# Where a case is within this share of the best so far, the screen is too coarse and branching ends soon.
_NEARLY_BEATEN = 0.08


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
        self._best: _Case | None = None
        self._waiting: list[tuple[float, int, _Case]] = []
        self._order, self._visits, self._has_hope = count(), 0, False

    def solve(self, linear_optimum: Floats) -> Floats | None:
        """Return the best variables, or None if there are none."""
        floors, caps = self._programme.bounds
        is_counted = self._is_asset & ((floors > 0) | (caps < 0))
        if np.count_nonzero(is_counted) > self._programme.max_assets:
            return None
        self._branch(_Case(floors, caps, is_counted, linear_optimum, self._value(linear_optimum)))
        while self._waiting:
            # Until there is a portfolio to beat, the newest case leads to one soonest.
            *_, case = self._waiting.pop() if self._best is None else heapq.heappop(self._waiting)
            if case.value >= self._to_beat:
                continue
            if self._is_hopeless():
                return None
            self._visit(case)
        return None if self._best is None else self._best.x

    @property
    def _to_beat(self) -> float:
        return math.inf if self._best is None else self._best.value - self._gap

    def _is_hopeless(self) -> bool:
        """Return true, once the search has long found nothing, if the linear limits allow nothing."""
        if self._best is not None or self._visits < _PATIENCE or self._has_hope:
            return False
        self._has_hope = best_positions(self._programme, 0 * self._cost, self._deadline) is not None
        return not self._has_hope

    def _visit(self, case: _Case) -> None:
        self._deadline.remaining()
        self._visits += 1
        if (solved := self._solved(case)) is not None and solved.value < self._to_beat:
            self._branch(solved)

    def _branch(self, case: _Case) -> None:
        """Keep a solved case's optimum if it is allowed, and otherwise its narrower cases."""
        narrower = list(self._split(case))
        if narrower and self._is_worth_screening(case) and self._screen(case):
            return
        for each in narrower:
            self._postpone(each)
        if not narrower:
            self._best = case
            heapq.heapify(self._waiting)

    def _postpone(self, case: _Case) -> None:
        push = list.append if self._best is None else heapq.heappush
        push(self._waiting, (case.value, next(self._order), case))

    def _open_choice(self, case: _Case) -> tuple[Integers, int]:
        """Return the assets that a case may still add, and how many of them it may."""
        candidates = (self._is_asset & ~case.is_counted & (case.floors < case.caps)).nonzero()[0]
        return candidates, int(min(self._programme.max_assets - case.is_counted.sum(), len(candidates)))

    def _is_worth_screening(self, case: _Case) -> bool:
        """Branching is far quicker where its bounds bite, so it gets its chance first."""
        candidates, places = self._open_choice(case)
        if (self._best is None and self._visits <= _PATIENCE) or not 0 < places < len(candidates):
            return False
        if self._to_beat - case.value < _NEARLY_BEATEN * abs(self._to_beat):
            return False
        return (
            _FEWEST_SETS
            <= math.comb(len(candidates), places)
            <= min(_SETS_PER_VISIT * self._visits, _MOST_SETS)
        )

    @cached_property
    def _screened_terms(self) -> list[tuple[RiskTerm, Screen]]:
        return [(term, Screen(self._programme, self._distribution, term.origin)) for term in self._terms]

    def _screen(self, case: _Case) -> bool:
        """Replace a case by those of its sets of assets that may beat the best so far, if they are few."""
        candidates, places = self._open_choice(case)
        segments = self._programme.segments.within(case.floors, case.caps)
        cheapest = best_vertex(segments, self._programme.rows, self._cost) if self._cost.any() else case.x
        # The screen bounds the cost apart from the risk, which is no use if the two trade off.
        if cheapest is None or self._cost @ (case.x - cheapest) > (self._to_beat - case.value) / 2:
            return False
        counted = case.is_counted.nonzero()[0].tolist()
        every_set = np.array([(*counted, *added) for added in combinations(candidates.tolist(), places)])
        sets, values = self._bounded_sets(case, every_set, float(self._cost @ cheapest))
        if len(sets):
            self._visit(self._only(case, sets[0], values[0]))  # It is likely to lower the value to beat.
        in_doubt = [index for index in range(1, len(sets)) if values[index] < self._to_beat]
        if len(in_doubt) > _FEWEST_SETS + len(every_set) // 10:
            return False
        for index in in_doubt:
            self._postpone(self._only(case, sets[index], values[index]))
        return True

    def _bounded_sets(self, case: _Case, sets: Integers, least_cost: float) -> tuple[Integers, Floats]:
        """Return the sets that the screens do not rule out and a bound on the value of each, lowest first."""
        values = np.full(len(sets), least_cost)
        for term, screen in self._screened_terms:
            if not len(sets):
                break
            # Only one term has a weight, so what the cost leaves of the value to beat is its own.
            enough = min(term.cap, (self._to_beat - least_cost) / term.weight if term.weight else math.inf)
            cvars = screen.bounds(sets, case.floors, case.caps, enough)
            sets, values = sets[cvars <= enough], (values + term.weight * cvars)[cvars <= enough]
        order = values.argsort(kind="stable")
        return sets[order], values[order]

    def _only(self, case: _Case, assets: Integers, bound: float) -> _Case:
        is_out = self._is_asset.copy()
        is_out[assets] = False
        floors, caps = np.where(is_out, 0.0, case.floors), np.where(is_out, 0.0, case.caps)
        return _Case(floors, caps, case.is_counted, case.x, max(bound, case.value))

    def _value(self, x: Floats) -> float:
        weights = self._programme.segments.weights(x)
        risks = (
            term.weight * self._distribution.cvar(weights - term.origin)
            for term in self._terms
            if term.weight
        )
        return float(self._cost @ x) + sum(risks)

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
        return None if x is None else _Case(floors, caps, case.is_counted, x, self._value(x))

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
