"""The one statement of the limits that every solver reads.

Where a mandate limits cash, cash is one more weight, after the assets', with the same return in every
scenario. Tracking CVaR is the CVaR of the weights less the benchmark's.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.portfolio.limits import Limit, RiskKind
from riskcop.portfolio.variables import DUST, RiskTerm, Rows, Segments

UserConstraints = Callable[[Any], list[Any]]

INTEGER_DUST = 1e-9


@dataclass(frozen=True)
class Outside:
    """Fixed weights in tickers that the scenarios lack, and what they were before trading."""

    tickers: tuple[str, ...] = ()
    weights: Floats = field(default_factory=lambda: np.zeros(0))
    current: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class Programme:
    """The limits on weights that sum to ``budget``. ``order`` lists the assets by name, to settle ties alike.

    Every array of weights or returns has the assets and then, if a limit is on cash, the cash.
    """

    limits: Sequence[Limit]
    order: Integers
    expected_returns: Floats
    current_weights: Floats | None
    constraints: UserConstraints | None = None
    benchmark: Floats | None = None
    outside: Outside = field(default_factory=Outside)
    target: Floats | None = None
    """Weights from which a distance is to be measured, so that the segments are cut there too."""
    holds_all: bool = False
    """Whether every asset that may be held is, which makes ``min_position`` a floor."""

    @property
    def assets(self) -> int:
        """The number of columns in the user's scenarios."""
        return len(self.order)

    @property
    def has_cash(self) -> bool:
        """Whether the last weight is cash."""
        return len(self.expected_returns) > self.assets

    @cached_property
    def is_asset(self) -> Floats:
        """1 for each asset and 0 for cash."""
        return (np.arange(len(self.expected_returns)) < self.assets).astype(float)

    @property
    def is_holdable(self) -> Booleans:
        """For each asset, whether it is one to invest in, and not a benchmark column."""
        bounded = [member for limit in self.limits if limit.kind == "weight" for member in limit.members]
        return np.isin(np.arange(self.assets), bounded)

    @cached_property
    def budget(self) -> float:
        """What the weights held outside the scenarios leave of 1."""
        return 1 - math.fsum(self.outside.weights)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """Each weight's floor and cap. A benchmark column, which no limit covers, has 0 for both."""
        floor_of: dict[int, float] = {}
        cap_of: dict[int, float] = {}
        # The tightest limit on a weight is written last.
        for limit in sorted(self.limits, key=lambda limit: limit.value if limit.is_floor else -limit.value):
            if limit.kind in ("weight", "cash"):
                (floor_of if limit.is_floor else cap_of).update(
                    dict.fromkeys(self.members(limit), limit.value)
                )
        places = range(len(self.expected_returns))
        floors, caps = (
            np.array([bound.get(place, 0.0) for place in places], float) for bound in (floor_of, cap_of)
        )
        assets = slice(self.assets)
        if self.benchmark is not None and (reach := self.cap_on("active")) < math.inf:
            floors[assets] = np.maximum(floors, self.benchmark - reach)[assets]
            caps[assets] = np.minimum(caps, self.benchmark + reach)[assets]
        if self.min_position:
            self._close_gaps(floors[assets], caps[assets])
        return floors, caps

    def _close_gaps(self, floors: Floats, caps: Floats) -> None:
        """Move each bound that lies between zero and the smallest position to the next weight allowed."""
        least = self.min_position
        floors[(floors > 0) & (floors < least)], floors[(floors < 0) & (floors > -least)] = least, 0.0
        if self.holds_all:
            floors[(floors == 0) & (caps > 0)] = least
        caps[(caps < 0) & (caps > -least)], caps[(caps > 0) & (caps < least)] = -least, 0.0

    def members(self, limit: Limit) -> list[int]:
        """Return the weights of the programme that a limit on weights, cash or a group covers."""
        if limit.kind == "cash":
            return [self.assets]
        assets = self.assets
        return [member for member in limit.members if member < assets]

    def cap_on(self, kind: str) -> float:
        """Return the cap on a kind of measure; infinite if there is none."""
        caps = (limit.bound for limit in self.limits if limit.kind == kind and not limit.is_floor)
        return min(caps, default=math.inf)

    @cached_property
    def max_assets(self) -> float:
        """The most assets to hold beside those outside. Infinite where the limit cannot bind."""
        most = self.cap_on("assets") - np.count_nonzero(self.outside.weights)
        return most if most < self.assets else math.inf

    @cached_property
    def min_position(self) -> float:
        """The smallest absolute weight other than zero."""
        return max((limit.bound for limit in self.limits if limit.kind == "position"), default=0.0)

    @cached_property
    def is_discrete(self) -> bool:
        """Whether there is a choice of which assets to hold, so that the programme is not convex."""
        return self.max_assets < math.inf or (self.min_position > 0 and not self.holds_all)

    def allows_positions(self, x: Floats) -> bool:
        """Return whether the variables keep max_assets and min_position."""
        if not self.is_discrete:
            return True
        sizes = np.abs(self.segments.weights(x)[: self.assets])
        sizes = sizes[sizes > INTEGER_DUST]
        return len(sizes) <= self.max_assets and bool((sizes >= self.min_position - INTEGER_DUST).all())

    @cached_property
    def bounds_conflict(self) -> bool:
        """Whether the bounds alone leave no portfolio. Nothing else may be asked of such a programme."""
        floors, caps = self.bounds
        fits_budget = floors.sum() - 1e-10 <= self.budget <= caps.sum() + 1e-10
        return bool((floors > caps + DUST).any() or not fits_budget or self.max_assets < 0)

    @cached_property
    def free_turnover(self) -> float:
        """The trades that bring the current cash within its range, which turnover does not count."""
        assert self.current_weights is not None
        cash = 1 - self.current_weights[: self.assets].sum() - self.outside.current.sum()
        least, most = (bound[-1] if self.has_cash else 0.0 for bound in self.bounds)
        return float(max(least - cash, cash - most, 0.0))

    def origin(self, kind: RiskKind) -> Floats:
        """Return the weights against which this kind of CVaR is measured."""
        if kind == "cvar":
            return np.zeros(len(self.expected_returns))
        assert self.benchmark is not None
        return self.benchmark

    def risk_terms(self, risk_weight: float, minimised: RiskKind) -> list[RiskTerm]:
        """Return the CVaRs that are capped, or that the objective weighs."""
        terms = []
        for kind in ("cvar", "tracking"):
            weight, cap = risk_weight if kind == minimised else 0.0, self.cap_on(kind)
            if weight or cap < math.inf:
                terms.append(RiskTerm(self.origin(kind), weight, cap))
        return terms

    @cached_property
    def segments(self) -> Segments:
        """The variables."""
        floors, caps = self.bounds
        zero = np.minimum(np.maximum(floors, 0.0), caps)
        anchor = zero if self.current_weights is None else np.clip(self.current_weights, floors, caps)
        cuts = [anchor]
        if any(limit.kind == "gross" for limit in self.limits):
            cuts.append(zero)
        if self.target is not None:
            cuts.append(np.clip(self.target, floors, caps))
        order = np.append(self.order, self.assets) if self.has_cash else self.order
        inner = cuts if len(cuts) == 1 else np.sort(cuts, axis=0)
        knots = np.array([floors, *inner, caps]).T[order]
        wanted = knots[:, 1:] > knots[:, :-1]
        wanted[0, 0] |= not wanted.any()  # Solvers refuse a programme with no variable.
        left, right = knots[:, :-1][wanted], knots[:, 1:][wanted]
        asset = order[wanted.nonzero()[0]]
        start = np.where(left < anchor[asset], right, left)
        return Segments(anchor, asset, left - start, right - start, start)

    @cached_property
    def rows(self) -> Rows:
        """The budget, and then each linear limit that is not a bound."""
        matrix = [np.ones(len(self.segments.asset))]
        floor = [self.budget - self.segments.anchor.sum()]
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
        segments, outside = self.segments, self.outside
        if limit.kind == "return":
            return self.expected_return
        if limit.kind == "gross":
            slopes, constant = segments.distance(np.zeros(len(self.is_asset)), self.is_asset)
            return slopes, constant + float(np.abs(outside.weights).sum())
        if limit.kind == "turnover":
            assert self.current_weights is not None
            slopes, constant = segments.distance(self.current_weights, self.is_asset)
            return slopes, constant + float(
                np.abs(outside.weights - outside.current).sum()
            ) - self.free_turnover
        is_member = np.zeros(len(self.is_asset))
        is_member[self.members(limit)] = 1
        slopes, constant = segments.total(is_member)
        if limit.kind == "group":
            constant += sum(outside.weights[i - self.assets] for i in limit.members if i >= self.assets)
        return slopes, constant

    @property
    def expected_return(self) -> tuple[Floats, float]:
        """Slopes in the variables, and a constant."""
        return self.segments.total(self.expected_returns)

    def weights(self, x: Floats) -> Floats:
        """Return a solution's weights, exactly at a bound, at zero or untraded where they are meant to be."""
        floors, caps = self.bounds
        weights = self.segments.weights(x)
        if self.is_discrete:
            held = weights[: self.assets]
            held[np.abs(held) < INTEGER_DUST] = 0
            is_smallest = np.abs(np.abs(held) - self.min_position) < INTEGER_DUST
            held[is_smallest] = np.sign(held[is_smallest]) * self.min_position
        resting = np.array([self.segments.anchor, np.zeros(len(weights)), floors, caps])
        kind, asset = (np.abs(weights - resting) < DUST).nonzero()
        weights[asset] = resting[kind, asset]
        return np.minimum(np.maximum(weights, floors), caps)
