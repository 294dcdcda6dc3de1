"""Which limits given weights break, worked out from the weights alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.portfolio.limits import Limit
from riskcop.portfolio.programme import Programme

# A smaller weight is rounding, not a position.
_NOT_HELD = 1e-8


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
        """Return a sentence for each limit broken."""
        return [
            f"{limit}, but {what} is {value / limit.unit:.6g}."
            for limit in self.programme.limits
            for what, value in self._breaches(limit)
        ]

    @property
    def _book(self) -> Floats:
        """The weights of the assets, and then those outside the scenarios."""
        return np.concatenate([self.weights[: len(self.assets)], self.programme.outside.weights])

    def _breaches(self, limit: Limit) -> Iterator[tuple[str, float]]:
        sign = -1 if limit.is_floor else 1
        if limit.kind not in ("weight", "active", "position"):
            what, value = self._total(limit)
            if value is not None and sign * (value - limit.bound) > self.tolerance:
                yield what, value
            return
        what, values = "weight", self._book
        if limit.kind == "weight":
            beyond = (sign * (values - limit.bound) > self.tolerance).nonzero()[0].tolist()
            beyond = [index for index in beyond if index in limit.members]
        elif limit.kind == "active":
            what, values = (
                "active weight",
                (self.weights - self.programme.origin("tracking"))[: len(self.assets)],
            )
            beyond = (np.abs(values) - limit.bound > self.tolerance).nonzero()[0].tolist()
        else:
            beyond = (self._is_held & (limit.bound - np.abs(values) > self.tolerance)).nonzero()[0].tolist()
        tickers = [*self.assets, *self.programme.outside.tickers]
        for index in beyond:
            if self.checks_outside or index < len(self.assets):
                yield f"the {what} of {tickers[index]}", values[index]

    @property
    def _is_held(self) -> Booleans:
        return np.abs(self._book) > min(self.tolerance, _NOT_HELD)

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
