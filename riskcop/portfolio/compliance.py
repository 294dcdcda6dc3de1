"""How much of each limit given weights use, worked out from the weights alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.portfolio.limits import Limit
from riskcop.portfolio.programme import Programme

# A smaller weight is rounding, not a position.
_NOT_HELD = 1e-8
_ON_EACH_ASSET = ("weight", "active", "position")


@dataclass(frozen=True)
class LimitUse:
    """What a limit measures, such as "the weight of AAPL", with its value in the units of the limit's key."""

    limit: Limit
    subject: str
    value: float
    broken: bool

    def __str__(self) -> str:
        return f"{self.limit}, but {self.subject} is {self.value:.6g}."


@dataclass(frozen=True)
class Compliance:
    """A portfolio seen against its limits. ``weights`` are the programme's, with cash if it has any."""

    programme: Programme
    assets: Sequence[str]
    weights: Floats
    risks: Mapping[str, float | None]
    """Each kind of CVaR; None leaves its cap unchecked."""
    tolerance: float
    checks_outside: bool
    """Whether the weights outside the scenarios are held to their own bounds."""

    def violations(self) -> list[str]:
        """Return a sentence for each limit broken, and for each asset that breaks it."""
        broken = []
        for limit in self.programme.limits:
            if limit.kind in _ON_EACH_ASSET:
                members, excess = self._excess_by_asset(limit)
                broken += [self._use_by(limit, member, True) for member in members[excess > self.tolerance]]
            elif (use := self._use_in_total(limit)) is not None and use.broken:
                broken.append(use)
        return [str(use) for use in broken]

    def uses(self) -> list[LimitUse]:
        """Return the use of each limit that can be measured; of one on each asset, the greatest use."""
        uses = []
        for limit in self.programme.limits:
            if limit.kind in _ON_EACH_ASSET:
                members, excess = self._excess_by_asset(limit)
                if len(members):
                    uses.append(self._use_by(limit, members[excess.argmax()], excess.max() > self.tolerance))
            elif (use := self._use_in_total(limit)) is not None:
                uses.append(use)
        return uses

    @cached_property
    def _book(self) -> Floats:
        """The weights of the assets, and then those outside the scenarios."""
        return np.concatenate([self.weights[: len(self.assets)], self.programme.outside.weights])

    @property
    def _active_weights(self) -> Floats:
        return (self.weights - self.programme.origin("tracking"))[: len(self.assets)]

    @property
    def _is_held(self) -> Booleans:
        return np.abs(self._book) > min(self.tolerance, _NOT_HELD)

    def _excess_by_asset(self, limit: Limit) -> tuple[Integers, Floats]:
        """Return the assets that a limit covers, and how far beyond it each is."""
        if limit.kind == "active":
            return np.arange(len(self.assets)), np.abs(self._active_weights) - limit.bound
        members = np.array(limit.members, np.int64) if limit.kind == "weight" else self._is_held.nonzero()[0]
        if self.programme.outside.tickers and not self.checks_outside:
            members = members[members < len(self.assets)]
        values = self._book[members] if limit.kind == "weight" else np.abs(self._book[members])
        return members, limit.bound - values if limit.is_floor else values - limit.bound

    def _use_by(self, limit: Limit, member: int, broken: bool) -> LimitUse:
        ticker = [*self.assets, *self.programme.outside.tickers][member]
        if limit.kind == "active":
            return LimitUse(
                limit, f"the active weight of {ticker}", float(self._active_weights[member]), bool(broken)
            )
        return LimitUse(limit, f"the weight of {ticker}", float(self._book[member]), bool(broken))

    def _use_in_total(self, limit: Limit) -> LimitUse | None:
        subject, value = self._total(limit)
        if value is None:
            return None
        excess = limit.bound - value if limit.is_floor else value - limit.bound
        return LimitUse(limit, subject, value / limit.unit, excess > self.tolerance)

    def _total(self, limit: Limit) -> tuple[str, float | None]:
        """Return the name and the value of what a limit on the whole portfolio measures."""
        match limit.kind:
            case "cash":
                return "the cash", float(self.weights[-1])
            case "group":
                return "the group's weight", float(self._book[list(limit.members)].sum())
            case "return":
                return "the expected return", float(self.programme.expected_returns @ self.weights)
            case "gross":
                return "the gross exposure", float(np.abs(self._book).sum())
            case "turnover":
                return "the turnover", self._turnover()
            case "assets":
                return "the number held", float(np.count_nonzero(self._is_held))
            case "tracking":
                return "the tracking CVaR", self.risks["tracking"]
            case _:
                return "the CVaR", self.risks["cvar"]

    def _turnover(self) -> float:
        """Return Σ|weight change|, less the trades that bring cash within its range."""
        programme = self.programme
        assert programme.current_weights is not None
        current = np.concatenate([programme.current_weights[: len(self.assets)], programme.outside.current])
        trades = self._book - current
        floors, caps = programme.bounds
        if programme.has_cash and floors[-1] < caps[-1]:
            return float(np.abs(trades).sum()) - programme.free_turnover
        # Rounded orders miss a fixed level of cash, so what they really move is what is free.
        return float(np.abs(trades).sum() - abs(trades.sum()))
