"""Draws from the ECBC for margins that are the sample itself, where only a draw's rank is needed.

A draw ``u`` stands for the ``ceil(u n)``-th smallest of a column's n values. Drawing that rank from a
table is several times quicker than drawing ``u``, which is then found only in the tails that ask for it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.copula import sampling
from riskcop.copula.aliases import WORD_VALUES, BinTable, bin_table
from riskcop.copula.ecbc import ECBC
from riskcop.copula.ranks import Ranks

# A larger table would take longer to build than it saves.
_MOST_CELLS_TIMES_ROWS = 5_000_000
# With more cells to a row, the density varies too much within one rank for a uniform proposal.
_MOST_CELLS_A_ROW = 2
_BLOCK = 12_000


@dataclass(frozen=True, eq=False)
class TailDraws:
    """The draws that fell in one tail. ``beyond`` is ``u`` in the lower tail and ``1 - u`` in the upper."""

    rows: Integers
    columns: Integers
    beyond: Floats


@dataclass(frozen=True, eq=False)
class RankDraws:
    """``ranks`` has a row for each draw, and counts from 0: it is ``ceil(u n) - 1``."""

    ranks: NDArray[np.int32]
    lower: TailDraws
    upper: TailDraws

    def values(self, ordered: Floats) -> Floats:
        """Return the draws, a row each, from ``ordered``, which has a sorted row for each column."""
        values, flat = np.empty(self.ranks.shape), ordered.ravel()
        step = _rows_in_a_block(len(ordered))
        column_starts = np.tile(np.arange(0, ordered.size, ordered.shape[1]), (step, 1))
        for first in range(0, len(values), step):
            ranks = self.ranks[first : first + step]
            # The default mode would copy through a buffer.
            flat.take(ranks + column_starts[: len(ranks)], out=values[first : first + step], mode="clip")
        return values


@dataclass(frozen=True, eq=False)
class _SameDegree:
    """The columns that have one degree. A row's place among the cells is ``start + step * word``."""

    columns: slice | Integers
    table: BinTable
    start: Floats
    step: Floats

    @classmethod
    def of(cls, ranks: Ranks, degrees: Integers, degree: int) -> "_SameDegree":
        columns = slice(None) if (degrees == degree).all() else np.flatnonzero(degrees == degree)
        cells_a_rank = degree / ranks.observations
        step = ranks.tied[columns].T.copy() * (cells_a_rank / WORD_VALUES)
        start = ranks.below[columns].T.copy() * cells_a_rank + step / 2
        return cls(columns, bin_table(degree, ranks.observations), start, step)

    def draw(self, rows: Integers, bits: np.random.SFC64) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Return a cell and a rank for each of these rows in each column."""
        place = self.step.take(rows, axis=0)
        for_cell, for_rank = bits.random_raw(place.size).view(np.uint32).reshape(2, *place.shape)
        place *= for_cell
        place += self.start.take(rows, axis=0)
        cells = place.astype(np.int32)
        return cells, self.table.bins(cells, for_rank)


def _rows_in_a_block(columns: int) -> int:
    return max(_BLOCK // columns, 1)


class RankSampler:
    """Draws ranks from a copula, which is a mixture with a part for each row of its data.

    The caller chooses the rows. Equally likely ones give the copula itself; otherwise the margins are no
    longer uniform, but lean to the likelier rows' ranks.
    """

    def __init__(self, copula: ECBC) -> None:
        self._ranks, self._degrees = copula._ranks, copula._degrees
        count, highest = self._ranks.observations, int(self._degrees.max())
        self._groups: list[_SameDegree] = []
        if highest * count <= _MOST_CELLS_TIMES_ROWS and highest <= _MOST_CELLS_A_ROW * count:
            distinct = np.unique(self._degrees).tolist()
            self._groups = [_SameDegree.of(self._ranks, self._degrees, degree) for degree in distinct]

    def draw_from(self, rows: Integers, rng: np.random.Generator, tail_size: int = 0) -> RankDraws:
        """Return a draw from each of these rows, with ``u`` itself in the ``tail_size`` ranks at each end."""
        if not self._groups:
            uniforms = sampling.from_rows(self._ranks, self._degrees, rows, rng)
            return _ranked(uniforms, self._ranks.observations, tail_size)
        cells, ranks = self._from_tables(rows, rng)
        if not tail_size:
            nowhere = np.empty(0, dtype=np.int64)
            no_tail = TailDraws(nowhere, nowhere, np.empty(0))
            return RankDraws(ranks, no_tail, no_tail)
        return RankDraws(
            ranks,
            lower=self._tail(cells, ranks, tail_size, rng, upper=False),
            upper=self._tail(cells, ranks, tail_size, rng, upper=True),
        )

    def _from_tables(
        self, rows: Integers, rng: np.random.Generator
    ) -> tuple[NDArray[np.int16], NDArray[np.int32]]:
        """Return each draw's cells and ranks."""
        shape = (len(rows), self._ranks.dimension)
        cells, ranks = np.empty(shape, dtype=np.int16), np.empty(shape, dtype=np.int32)
        # The quickest of NumPy's generators, which gives 64 bits a call whatever the caller's own does.
        bits = np.random.SFC64(rng.integers(2**63, size=3))
        for group in self._groups:
            step = _rows_in_a_block(group.start.shape[1])
            for first in range(0, len(rows), step):
                block = slice(first, first + step)
                cells[block, group.columns], ranks[block, group.columns] = group.draw(rows[block], bits)
        return cells, ranks

    def _tail(
        self,
        cells: NDArray[np.int16],
        ranks: NDArray[np.int32],
        tail_size: int,
        rng: np.random.Generator,
        upper: bool,
    ) -> TailDraws:
        count = self._ranks.observations
        found = np.flatnonzero(ranks >= count - tail_size if upper else ranks < tail_size)
        rows = found // ranks.shape[1]
        columns = found - rows * ranks.shape[1]
        beyond = np.empty(len(found))
        for first in range(0, len(found), _BLOCK):
            block = slice(first, first + _BLOCK)
            last_cell = (self._degrees - 1.0).take(columns[block])
            cell, rank = cells.take(found[block]).astype(float), ranks.take(found[block]).astype(float)
            if upper:
                cell, rank = last_cell - cell, count - 1 - rank
            beyond[block] = _within_rank(cell, last_cell - cell, rank, count, rng)
        return TailDraws(rows, columns, beyond)


def _within_rank(below: Floats, above: Floats, rank: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw from the density ``u^below (1 - u)^above`` on ``(rank, rank + 1] / count``, by rejection."""
    mode = below * count / np.maximum(below + above, 1)
    # The margin keeps the logs finite where the mode is at an end of the unit interval.
    peak = np.minimum(np.maximum(mode, rank + 1e-12), rank + (1 - 1e-12))

    def propose(which: slice | Integers) -> tuple[Floats, Booleans]:
        top = peak[which]
        place = rank[which] + 1 - rng.random(len(top))
        log_ratio = below[which] * np.log(place / top)
        log_ratio += above[which] * np.log((count - place) / (count - top))
        return place, rng.random(len(top)) >= np.exp(log_ratio)

    places, rejected = propose(slice(None))
    pending = np.flatnonzero(rejected)
    while pending.size:
        places[pending], rejected = propose(pending)
        pending = pending[rejected]
    return places / count


def _ranked(uniforms: Floats, count: int, tail_size: int) -> RankDraws:
    ranks = np.ceil(uniforms * count).astype(np.int32).clip(1, count) - 1
    low, high = np.nonzero(ranks < tail_size), np.nonzero(ranks >= count - tail_size)
    return RankDraws(
        ranks, TailDraws(low[0], low[1], uniforms[low]), TailDraws(high[0], high[1], 1 - uniforms[high])
    )
