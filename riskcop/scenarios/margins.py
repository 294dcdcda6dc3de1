"""Each asset's own distribution: its sample, with generalised Pareto tails if asked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import boxcox, inv_boxcox

from riskcop.arrays import Floats, Integers
from riskcop.copula.rank_sampler import RankDraws

# From a shape of 1 the mean is infinite, and from 0.5 the variance, which the scenario bound needs.
LARGEST_SHAPE = 0.45
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class ParetoTail:
    """For each asset, the distribution of the excess beyond ``threshold``."""

    threshold: Floats
    shape: Floats
    scale: Floats

    def excess(self, columns: Integers, survival: Floats) -> Floats:
        """Return the excess that is passed with probability ``survival``, given that it is positive."""
        # The limit at a shape of 0 is the exponential law, which so small a shape gives to the last digit.
        shape = np.maximum(self.shape, 1e-100)
        logs = np.log(np.maximum(survival, 1e-300))
        return (self.scale / shape).take(columns) * np.expm1(-shape.take(columns) * logs)

    def mean_excesses(self, parts: int) -> Floats:
        """Return each asset's mean excess in so many equally likely parts of the tail, the furthest first."""
        survival, shape = np.arange(1, parts + 1) / parts, self.shape[:, None]
        mean_beyond = self.scale[:, None] * (boxcox(1 / survival, shape) + 1) / (1 - shape)
        return parts * np.diff(survival * mean_beyond, prepend=0.0)

    def survival(self, column: int, excess: float) -> float:
        """Return the probability of passing ``excess``, given that the excess is positive."""
        scale = self.scale[column]
        return 1 / float(inv_boxcox(excess / scale, self.shape[column])) if scale > 0 else 0.0


@dataclass(frozen=True)
class Margins:
    """Quantile functions whose means are exactly the sample's. ``ordered`` has a sorted row for each asset."""

    ordered: Floats
    tails: tuple[ParetoTail, ParetoTail] | None

    @property
    def tail_size(self) -> int:
        """The number of observations that each Pareto tail replaces."""
        return _tail_size(self.ordered.shape[1])

    def quantiles(self, uniforms: Floats) -> Floats:
        """Overwrite each u with the ceil(u*n)-th smallest value, or with its Pareto quantile."""
        assets, count = self.ordered.shape
        offsets = np.arange(assets) * count
        for first in range(0, len(uniforms), _ROWS_AT_ONCE):
            block = uniforms[first : first + _ROWS_AT_ONCE]
            ranks = np.ceil(block * count).astype(np.intp).clip(1, count)
            values = self.ordered.take(ranks + (offsets - 1))
            if self.tails:
                share = self.tail_size / count
                for tail, sign, beyond in zip(self.tails, (-1, 1), (block, 1 - block), strict=True):
                    rows, columns = np.nonzero(beyond < share)
                    excess = tail.excess(columns, beyond[rows, columns] / share)
                    values[rows, columns] = tail.threshold[columns] + sign * excess
            block[:] = values
        return uniforms

    @property
    def outer_size(self) -> int:
        """The ranks at each end within which ``at_ranks`` needs a draw's exact place: the outer fifth of a tail."""
        return self.tail_size // 5 if self.tails else 0

    def at_ranks(self, draws: RankDraws) -> Floats:
        """Return the values of draws that were made as ranks, with their places in the ``outer_size`` ranks."""
        values = draws.values(self._by_rank)
        if self.tails:
            share = self.tail_size / self.ordered.shape[1]
            for tail, sign, drawn in zip(self.tails, (-1, 1), (draws.lower, draws.upper), strict=True):
                excess = tail.excess(drawn.columns, drawn.beyond / share)
                values[drawn.rows, drawn.columns] = tail.threshold.take(drawn.columns) + sign * excess
        return values

    @cached_property
    def _by_rank(self) -> Floats:
        """Each rank's mean value. Nearer the middle, a Pareto tail varies little within a rank."""
        if not self.tails:
            return self.ordered
        (lower, upper), size, values = self.tails, self.tail_size, self.ordered.copy()
        values[:, :size] = lower.threshold[:, None] - lower.mean_excesses(size)
        values[:, -size:] = upper.threshold[:, None] + upper.mean_excesses(size)[:, ::-1]
        return values

    def cdf(self, column: int, value: float) -> float:
        """Return the probability that the column is at most ``value``."""
        count = self.ordered.shape[1]
        if self.tails:
            (lower, upper), share = self.tails, self.tail_size / count
            if value < lower.threshold[column]:
                return share * lower.survival(column, lower.threshold[column] - value)
            if value > upper.threshold[column]:
                return 1 - share * upper.survival(column, value - upper.threshold[column])
        return int(np.searchsorted(self.ordered[column], value, side="right")) / count


def fit_margins(sample: Floats, pareto: bool) -> Margins:
    """Return each column's distribution; with ``pareto``, its lowest and highest tenth are fitted."""
    ordered = np.sort(np.ascontiguousarray(sample.T), axis=1)
    if not pareto:
        return Margins(ordered, None)
    size = _tail_size(len(sample))
    low, high = ordered[:, size], ordered[:, -size - 1]
    lower = _fit_tail(low, low[:, None] - ordered[:, size - 1 :: -1])
    upper = _fit_tail(high, ordered[:, -size:] - high[:, None])
    return Margins(ordered, (lower, upper))


def _tail_size(observations: int) -> int:
    return max(observations // 10, 5)


def _fit_tail(threshold: Floats, rising_excesses: Floats) -> ParetoTail:
    """Fit by probability-weighted moments (Hosking and Wallis, 1987), which keep the mean excess.

    The shape is at least 0: a negative one would claim that there is a worst possible day.
    """
    size = rising_excesses.shape[1]
    mean = rising_excesses.mean(axis=1)
    spread = rising_excesses @ np.linspace(-1, 1, size) / size
    ratio = np.divide(mean, spread, out=np.full_like(mean, 2.0), where=spread > 0)
    shape = np.clip(2 - ratio, 0.0, LARGEST_SHAPE)
    return ParetoTail(threshold, shape, mean * (1 - shape))
