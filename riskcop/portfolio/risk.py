"""VaR and CVaR of a discrete distribution, exact with ties and with a tail that splits a scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.errors import InputError

# 1 - 0.9 is 0.0999…98, yet a tenth of 100 scenarios is ten whole ones.
_MASS_ROUNDING = 1e-12
_MANY_VALUES = 2_000
_SAMPLING = 17


def check_confidence(value: float) -> float:
    """Return a confidence level such as 0.95, or refuse it with the value that was probably meant."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"confidence is {value!r}; it should be a number such as 0.95.")
    if 0.5 <= value < 1:
        return float(value)
    hint = ""
    if 0 < value < 0.5:
        hint = f" Did you mean {1 - value:.10g}?"
    elif 50 <= value < 100:
        hint = f" Did you mean {value / 100:.10g}?"
    raise InputError(f"confidence is {value:g}; it should be at least 0.5 and under 1.{hint}")


def value_at_risk(losses: Floats, confidence: float, probabilities: Floats | None = None) -> float:
    """Return the smallest loss that is exceeded with probability at most ``1 - confidence``."""
    if probabilities is not None:
        worst, rank = _worst_first(losses, confidence, probabilities, lambda rank: 0)
        return float(losses[worst[rank]])
    beyond = _count_beyond(len(losses), confidence)
    if len(losses) >= _MANY_VALUES:
        losses = losses[_among_largest(losses, beyond + 1)]
    rank = len(losses) - 1 - beyond
    return float(np.partition(losses, rank)[rank])


def _count_beyond(scenarios: int, confidence: float) -> int:
    return int((1 - confidence + _MASS_ROUNDING) * scenarios)


def largest_first(values: Floats, count: int) -> Integers:
    """Return the places of the largest so many values, in falling order."""
    places = _among_largest(values, count)
    return places[values[places].argsort()[: -count - 1 : -1]]


def _among_largest(values: Floats, count: int) -> Integers:
    """Return the places of the largest so many values and of a few more. A sample spares ranking them all."""
    sample, expected = values[::_SAMPLING].copy(), count / _SAMPLING
    rank = len(sample) - int(expected + 2.5 * math.sqrt(expected) + 2)
    if len(values) >= _MANY_VALUES and rank > 0:
        sample.partition(rank)
        places = (~(values < sample[rank])).nonzero()[0]  # So that a NaN is among them.
        if len(places) >= count:
            return places
    return np.arange(len(values))


def _worst_first(
    losses: Floats, confidence: float, probabilities: Floats | None, spare: Callable[[int], int]
) -> tuple[Integers, int]:
    if probabilities is None:
        rank = _count_beyond(len(losses), confidence)
        return largest_first(losses, rank + 1 + spare(rank)), rank
    tail = 1 - confidence + _MASS_ROUNDING
    sample = losses[::_SAMPLING].argsort()[::-1] * _SAMPLING
    count = int(1.2 * _SAMPLING * probabilities[sample].cumsum().searchsorted(tail / _SAMPLING)) + 50
    while True:
        worst = largest_first(losses, count + spare(count))
        rank = int(probabilities[worst].cumsum().searchsorted(tail, "right"))
        if rank + spare(rank) < len(worst) or len(worst) == len(losses):
            return worst[: rank + 1 + spare(rank)], rank
        count *= 2


def tail_risk(losses: Floats, confidence: float, probabilities: Floats | None = None) -> tuple[float, float]:
    """Return VaR and CVaR = VaR + E[(loss − VaR)⁺] / (1 − confidence)."""
    var = value_at_risk(losses, confidence, probabilities)
    beyond = (~(losses <= var)).nonzero()[0]  # So that a NaN shows in the result.
    excess = losses[beyond] - var
    mean_excess = excess.sum() / len(losses) if probabilities is None else excess @ probabilities[beyond]
    return var + 0.0, var + float(mean_excess) / (1 - confidence)


@dataclass(frozen=True)
class Tail:
    """One portfolio's losses, seen from its VaR."""

    var: float
    cvar: float
    excess: Floats
    """Each scenario's loss less VaR."""
    unfilled: float
    """The share of the tail that the scenarios beyond VaR leave to those at it."""
    return_beyond: Floats
    """Each asset's returns beyond VaR, weighted by their shares of the tail."""
    mean_return: Floats
    """Each asset's mean return over the whole tail."""

    def nearest(self, count: int) -> Integers:
        """Return about so many scenarios, those nearest to VaR."""
        distance = np.abs(self.excess)
        if count >= len(distance):
            return np.arange(len(distance))
        near = (distance < self.cvar - self.var).nonzero()[0]
        if len(near) <= count:
            return np.argpartition(distance, count)[:count]
        return near[np.argpartition(distance[near], count)[:count]]


@dataclass(frozen=True)
class Distribution:
    """Scenarios of asset returns, one a row, and the level at which their risk is measured."""

    returns: Floats
    confidence: float
    probabilities: Floats | None = None
    has_cash: bool = False
    """Whether the last column is cash, with one return in every scenario."""

    @cached_property
    def tail_capacity(self) -> Floats:
        """The largest share of the tail that each scenario can fill: its probability over the tail's."""
        if self.probabilities is None:
            return np.full(len(self.returns), 1 / self.tail_size)
        return self.probabilities / (1 - self.confidence)

    @cached_property
    def magnitude(self) -> float:
        """The size of a typical return. Solvers divide by it, because their tolerances are absolute."""
        rows = self.returns[:: max(1, len(self.returns) // 200)]
        return float(np.abs(rows).mean() or np.abs(self.returns).mean() or 1.0)

    @property
    def tail_size(self) -> float:
        """How many scenarios the tail would hold if they were equally likely."""
        return len(self.returns) * (1 - self.confidence)

    def rows(self, scenarios: Integers) -> Floats:
        """Return ``returns[scenarios]``. ``take`` is faster, but copies a whole array not in C order."""
        if self.returns.flags.f_contiguous:
            return self.returns.T.take(scenarios, axis=1).T
        return (
            self.returns.take(scenarios, axis=0)
            if self.returns.flags.c_contiguous
            else self.returns[scenarios]
        )

    def with_cash(self, cash_return: float) -> "Distribution":
        """Return the scenarios with a last column that always returns this."""
        count, assets = self.returns.shape
        returns = np.empty((count, assets + 1), order="F" if self.returns.flags.f_contiguous else "C")
        returns[:, :assets], returns[:, assets] = self.returns, cash_return
        return replace(self, returns=returns, has_cash=True)

    def in_blocks(self, count: int) -> "Distribution":
        """Return about so many scenarios, each the mean of a run of these."""
        probabilities = self.tail_capacity * (1 - self.confidence)
        firsts = np.arange(0, len(probabilities), max(1, len(probabilities) // count))
        masses = np.add.reduceat(probabilities, firsts)
        returns = np.add.reduceat(self.returns * probabilities[:, None], firsts) / masses[:, None]
        return replace(self, returns=returns, probabilities=masses)

    def thinned(self, stride: int) -> "Distribution":
        """Return every so-manyth scenario."""
        kept = None if self.probabilities is None else self.probabilities[::stride]
        returns = self.returns[::stride].copy(order="K")
        return Distribution(returns, self.confidence, None if kept is None else kept / kept.sum())

    def worst(self, losses: Floats, spare: Callable[[int], int]) -> tuple[Integers, int]:
        """Return the scenarios of the tail and ``spare(rank)`` more, worst first, and VaR's rank among them."""
        return _worst_first(losses, self.confidence, self.probabilities, spare)

    def tail(self, weights: Floats) -> Tail:
        """Return the portfolio's losses as seen from its VaR."""
        excess = self.losses(weights)
        var = value_at_risk(excess, self.confidence, self.probabilities)
        excess -= var
        reached = (excess >= 0).nonzero()[0]
        beyond = excess[reached]
        shares = self.tail_capacity[reached] * (beyond > 0)
        unfilled, returns = 1 - shares.sum(), shares @ self.rows(reached)
        mean_return = returns + unfilled * self.returns[reached[beyond.argmin()]]
        return Tail(var, var + float(shares @ beyond), excess, unfilled, returns, mean_return)

    def losses(self, weights: Floats) -> Floats:
        """Return the portfolio's loss in each scenario."""
        return self.returns @ -weights

    def risk(self, weights: Floats) -> tuple[float, float]:
        """Return VaR and CVaR."""
        return tail_risk(self.losses(weights), self.confidence, self.probabilities)

    def cvar(self, weights: Floats) -> float:
        """Return CVaR."""
        return self.risk(weights)[1]

    def marginal_cvar(self, weights: Floats) -> Floats:
        """Return each asset's mean loss in the portfolio's tail. Scenarios tied at VaR count alike."""
        losses = self.losses(weights)
        var = value_at_risk(losses, self.confidence, self.probabilities)
        # An optimum ties several scenarios at its VaR, and rounding must not choose between them.
        rounding = 1e-12 * abs(var)
        reached = (losses >= var - rounding).nonzero()[0]
        shares, tied = self.tail_capacity[reached], losses[reached] <= var + rounding
        shares[tied] *= (1 - shares[~tied].sum()) / shares[tied].sum()
        return -(shares @ self.rows(reached))

    def contributions(self, weights: Floats) -> Floats:
        """Return each asset's part of CVaR: its weight times its marginal CVaR."""
        return 0.0 + weights * self.marginal_cvar(weights)
