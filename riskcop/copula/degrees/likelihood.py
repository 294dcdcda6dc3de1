"""The likelihood of the degrees: the product of the ECBC's density at each pseudo-observation.

Each density is the point's own term times one plus its neighbours' ratios to that term. The own terms
factorise over columns; only the neighbours, which are few when there are many columns, tie degrees together.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskcop.arrays import Floats, Integers
from riskcop.copula.degrees.kernels import Kernels, Singles
from riskcop.copula.degrees.neighbours import near_pairs, worth_keeping
from riskcop.copula.ranks import Ranks

TOLERANCE = 1e-3  # the most that pruning may take from the log likelihood, at any degrees in the windows
_BLOCK = 50_000
_CACHED = 24_000_000


@dataclass(frozen=True, eq=False)
class Rows:
    """The distinct rows of the data, as indices into the distinct rank intervals of all columns."""

    observations: int
    below: Integers  # of each interval, widest first
    tied: Integers
    intervals: Integers  # columns by rows
    counts: Integers

    @classmethod
    def of(cls, ranks: Ranks) -> "Rows":
        count = ranks.observations
        if np.count_nonzero(ranks.tied[:, 0] < count) < 2:
            # Margins are uniform at any degree, so one varying column says no more than none does.
            ranks = Ranks(np.zeros_like(ranks.below), np.full_like(ranks.tied, count))
        as_bytes = np.ascontiguousarray(ranks.below.T).view(f"V{ranks.below.itemsize * ranks.dimension}")
        _, first, counts = np.unique(as_bytes.ravel(), return_index=True, return_counts=True)
        keys = (count - ranks.tied[:, first].astype(np.int64)) * count + ranks.below[:, first]
        distinct = np.unique(keys)
        return cls(
            count, distinct % count, count - distinct // count, np.searchsorted(distinct, keys), counts
        )


@dataclass(frozen=True, eq=False)
class Block:
    """Points with about equally many neighbours, padded to a rectangle by pairs of no weight."""

    points: Integers
    rows: NDArray[np.int32]
    log_weights: Singles


class Likelihood:
    """The log likelihood, up to a constant, where column ``j`` takes the degrees ``ladder[windows[j]]``."""

    def __init__(
        self, rows: Rows, ladder: Integers, windows: list[slice], tolerance: float = TOLERANCE
    ) -> None:
        self._rows, self._windows = rows, windows
        self._kernels = Kernels(rows.below, rows.tied, rows.observations, ladder)
        self.degrees = [ladder[window] for window in windows]
        self.own = [
            np.bincount(column, rows.counts, len(rows.below)) @ self._kernels.log_own[:, window]
            for column, window in zip(rows.intervals, windows, strict=True)
        ]
        points, others = near_pairs(self._kernels, rows.intervals, rows.counts, windows, tolerance / 2)
        self._tables: list[list[Singles]] = []
        if len(points) * sum(map(len, self.degrees)) > _CACHED:
            self.blocks = [self._block(points, others, pairs) for pairs in self._layout(points)]
        else:
            self._tabulate(points, others, tolerance / 2)

    def ratios(self, column: int, block: int) -> Singles:
        """Return one column's factor of each pair's ratio: points by neighbours by degrees."""
        if self._tables:
            return self._tables[column][block]
        return self._ratios(column, self.blocks[block].points[:, None], self.blocks[block].rows)

    def log_ratios_at(self, column: int, block: int, choices: Integers) -> Singles:
        """Return the log of :meth:`ratios` at some positions in the column's window."""
        if self._tables:
            return np.log(self._tables[column][block].take(choices, axis=2))
        return np.log(
            self._ratios(column, self.blocks[block].points[:, None], self.blocks[block].rows, choices)
        )

    def neighbour_term(self, block: int, sums: Singles) -> Floats:
        """Return a block's share of the log likelihood from its points' sums of ratios, which it overwrites."""
        sums += 1
        logs = np.log(sums, out=sums).reshape(len(sums), -1)
        counts = self._rows.counts[self.blocks[block].points].astype(np.float32)
        return (counts @ logs).reshape(sums.shape[1:]).astype(np.float64)

    def along_diagonal(self) -> tuple[Integers, Floats]:
        """Return the degrees that all windows share, and the log likelihood where every column has them."""
        shared = np.array(sorted(set.intersection(*(set(degrees.tolist()) for degrees in self.degrees))))
        if not shared.size:
            return np.empty(0, dtype=np.int64), np.empty(0)
        places = [np.searchsorted(degrees, shared) for degrees in self.degrees]
        total = np.sum([own[place] for own, place in zip(self.own, places, strict=True)], axis=0)
        for index in range(len(self.blocks)):
            total += self.neighbour_term(index, np.exp(self.log_products(index, places)).sum(axis=1))
        return shared, total

    def log_products(self, block: int, choices: Iterable[Integers]) -> Singles:
        """Return each pair's whole log ratio, given positions in each column's window."""
        factors = (self.log_ratios_at(column, block, places) for column, places in enumerate(choices))
        return sum(factors, start=self.blocks[block].log_weights[..., None])

    def on_grid(self) -> Floats:
        """Return the log likelihood of two columns at every pair of degrees."""
        total = self.own[0][:, None] + self.own[1]
        for index, block in enumerate(self.blocks):
            first = self.ratios(0, index) * np.exp(block.log_weights)[..., None]
            total += self.neighbour_term(index, first.transpose(0, 2, 1) @ self.ratios(1, index))
        return total

    def _ratios(
        self, column: int, points: Integers, rows: NDArray[Any], choices: Integers | None = None
    ) -> Singles:
        intervals, window = self._rows.intervals[column], self._windows[column]
        degrees = window if choices is None else window.start + choices
        return self._kernels.ratios(intervals[points], intervals[rows], degrees)

    def _tabulate(self, points: Integers, others: Integers, tolerance: float) -> None:
        """Keep the ratios of few enough pairs; their exact maxima then prune further than the bound could."""
        bound = np.log(self._rows.counts[others])
        tables = [np.empty((len(points), len(degrees)), dtype=np.float32) for degrees in self.degrees]
        for column, table in enumerate(tables):
            step = max(1, _BLOCK // table.shape[1])
            for start in range(0, len(points), step):
                part = slice(start, start + step)
                table[part] = self._ratios(column, points[part], others[part])
            bound += np.log(table.max(axis=1))
        kept = worth_keeping(bound, tolerance)
        points, others = points[kept], others[kept]
        layout = self._layout(points)
        self.blocks = [self._block(points, others, pairs) for pairs in layout]
        while tables:
            table = tables.pop(0)
            self._tables.append([table[kept[pairs]] for pairs in layout])

    def _layout(self, points: Integers) -> list[Integers]:
        """Arrange the pairs, which come sorted by point, in rectangles with -1 for padding."""
        _, starts, sizes = np.unique(points, return_index=True, return_counts=True)
        order = np.argsort(-sizes, kind="stable")
        starts, sizes = starts[order], sizes[order]
        pairs_at_once = _BLOCK // max(map(len, self.degrees))
        layout, first = [], 0
        while first < len(sizes):
            part = slice(first, first + max(1, pairs_at_once // max(sizes[first], 8)))
            places = np.arange(sizes[first])
            layout.append(np.where(places < sizes[part, None], starts[part, None] + places, -1))
            first = part.stop
        return layout

    def _block(self, points: Integers, others: Integers, pairs: Integers) -> Block:
        counts, own, rows = self._rows.counts, points[pairs[:, 0]], others[pairs]
        log_weights = np.where(pairs >= 0, np.log(counts[rows] / counts[own, None]), -np.inf)
        return Block(own, rows.astype(np.int32), log_weights.astype(np.float32))
