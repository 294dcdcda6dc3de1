"""One column of the ECBC: each observation is a mixture of the Beta laws of the cells it overlaps.

Cell ``l`` of degree ``m`` is ``(l / m, (l + 1) / m]``, and its law is ``Beta(l + 1, m - l)``.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.ranks import Ranks


@dataclass(frozen=True, eq=False)
class Mixtures:
    """The shares of each distinct rank interval that lie in each cell, as sparse rows."""

    degree: int
    interval: Integers  # of each observation
    starts: Integers  # interval k owns the entries starts[k]:starts[k + 1]
    cell: Integers
    share: Floats

    @classmethod
    def of(cls, ranks: Ranks, column: int, degree: int) -> "Mixtures":
        count, below = ranks.observations, ranks.below[column]
        is_edge = np.zeros(count + 1, dtype=bool)
        is_edge[below] = is_edge[count] = True
        # In units of 1 / (n m) every edge is an integer, so no sliver comes from rounding.
        edges = np.flatnonzero(is_edge) * degree
        spans = (edges[1:] - 1) // count - edges[:-1] // count + 1
        starts = np.concatenate([[0], np.cumsum(spans)])
        owner = np.repeat(np.arange(len(spans)), spans)
        left, right = edges[owner], edges[owner + 1]
        cell = left // count + np.arange(len(owner)) - starts[owner]
        overlap = np.minimum(right, (cell + 1) * count) - np.maximum(left, cell * count)
        return cls(int(degree), np.cumsum(is_edge)[below] - 1, starts, cell, overlap / (right - left))

    @property
    def owner(self) -> Integers:
        """The interval that each entry belongs to."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def mean(self, by_cell: Floats) -> Floats:
        """Average one value for each cell into one for each observation."""
        return np.add.reduceat(self.share * by_cell[self.cell], self.starts[:-1])[self.interval]

    def matrix(self) -> Any:
        """Return the shares as a sparse matrix of observations by cells."""
        from scipy.sparse import csr_array

        shape = (len(self.starts) - 1, self.degree)
        return csr_array((self.share, self.cell, self.starts), shape=shape)[self.interval]


def all_mixtures(ranks: Ranks, degrees: Integers) -> list[Mixtures]:
    return [Mixtures.of(ranks, column, degree) for column, degree in enumerate(degrees)]


def log_choose(total: Any, chosen: Any) -> Floats:
    return special.gammaln(total + 1) - special.gammaln(chosen + 1) - special.gammaln(total - chosen + 1)


def cell_log_density(degree: Any, cell: Any, point: Any) -> Floats:
    """Return the log density of a cell's law; the arguments broadcast."""
    powers = special.xlogy(cell, point) + special.xlog1py(degree - 1 - cell, -point)
    return np.log(degree) + log_choose(degree - 1, cell) + powers


def cell_probabilities(degree: int, lower: float, upper: float) -> Floats:
    """Return each cell's probability of ``[lower, upper]``, to full relative accuracy in both tails."""
    a = np.arange(1.0, degree + 1)
    b = a[::-1]
    if lower == 0:
        return special.betainc(a, b, upper)
    if upper == 1:
        return special.betainc(b, a, 1 - lower)
    before = special.betainc(a, b, lower)
    from_left = special.betainc(a, b, upper) - before
    from_right = special.betainc(b, a, 1 - lower) - special.betainc(b, a, 1 - upper)
    return np.maximum(np.where(before < 0.5, from_left, from_right), 0)
