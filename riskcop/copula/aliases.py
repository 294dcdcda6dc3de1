"""Which of n equal bins a cell's Beta draw falls in, by one look-up in an alias table.

Walker's alias method splits a discrete law into slots of equal probability, each holding at most two
outcomes: its own, and an alias. Here 32 random bits choose the slot and the outcome, so each bin's
probability is the true one rounded to a multiple of 2^-32.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from riskcop.arrays import Floats, Integers
from riskcop.copula.cells import log_choose

Words = NDArray[np.uint32]

WORD_VALUES = 2**32
_KEPT_TABLES = 32


@dataclass(frozen=True, eq=False)
class BinTable:
    """A row of slots for each cell. Slot ``k`` of a cell stands for the bin ``first_bins(cell) + k``.

    The number of slots is a power of two. An entry's low bits are the slot's alias, and its high bits the
    share that the slot keeps for itself; one array of 32-bit entries stays in the processor's cache.
    """

    bin_count: int
    lead: int  # the bins from a cell's first slot to the cell's own lower edge
    entries: Words

    def first_bins(self, cells: NDArray[np.int32]) -> NDArray[np.int32]:
        return cells * self.bin_count // len(self.entries) - self.lead

    def bins(self, cells: NDArray[np.int32], words: Words) -> NDArray[np.int32]:
        """Return a bin for each cell. A random word's low bits pick the slot, and its high bits the outcome."""
        slots = self.entries.shape[1]
        low_bits = np.uint32(slots - 1)
        own = words & low_bits
        entries = self.entries.take(cells * slots + own.view(np.int32))
        alias = entries & low_bits
        keeps_own = (words | low_bits) < entries
        # Arithmetic is several times quicker than np.where on a condition that is random.
        chosen = alias + keeps_own * (own - alias)
        return self.first_bins(cells) + chosen.view(np.int32)


@lru_cache(maxsize=_KEPT_TABLES)
def bin_table(degree: int, bins: int) -> BinTable:
    """Build the table for the cells of one degree."""
    reached = np.rint(_cdf_at_edges(degree, bins) * WORD_VALUES).astype(np.int64)
    first_bin = np.count_nonzero(reached == 0, axis=1) - 1
    end_bin = np.count_nonzero(reached < WORD_VALUES, axis=1)
    own_bin = np.arange(degree) * bins // degree
    lead = int((own_bin - first_bin).max())
    slot_bits = max(int(lead + (end_bin - own_bin).max() - 1).bit_length(), 1)
    edges = np.clip(own_bin[:, None] - lead + np.arange(2**slot_bits + 1), 0, bins)
    masses = np.diff(np.take_along_axis(reached, edges, axis=1))
    kept, alias = _pair_off(masses.ravel(), capacity=WORD_VALUES >> slot_bits)
    entries = (kept << slot_bits) | (alias % 2**slot_bits)
    return BinTable(bins, lead, entries.astype(np.uint32).reshape(masses.shape))


def _cdf_at_edges(degree: int, bins: int) -> Floats:
    """Return cells by edges. Cell ``l`` is below ``u`` if more than ``l`` of ``degree`` uniforms are."""
    inner = np.arange(1, bins) / bins
    below = np.arange(degree, 0, -1)[:, None]
    logs = log_choose(degree, below) + below * np.log(inner) + (degree - below) * np.log1p(-inner)
    cdf = np.zeros((degree, bins + 1))
    # The floor, far under the table's resolution, keeps the sums out of the slow subnormal range.
    cdf[::-1, 1:-1] = np.exp(np.maximum(logs, -60)).cumsum(axis=0)
    cdf[:, -1] = 1
    # Rounding must not give a bin a negative probability.
    return np.minimum(np.maximum.accumulate(cdf, axis=1), 1)


def _pair_off(masses: Integers, capacity: int) -> tuple[Integers, Integers]:
    """Return the mass that each slot keeps, and the slot that fills the rest of it.

    Heavy slots give to light ones in order. One that has given too much is filled by the next heavy one.
    Each cell's surplus equals its deficit exactly, so one sweep serves all cells and never mixes two.
    A slot that is left full keeps nothing, and is its own alias.
    """
    light, heavy = np.flatnonzero(masses < capacity), np.flatnonzero(masses > capacity)
    needed = np.concatenate([[0], np.cumsum(capacity - masses[light])])
    offered = np.cumsum(masses[heavy] - capacity)
    kept, alias = np.zeros_like(masses), np.arange(len(masses))
    kept[light] = masses[light]
    alias[light] = heavy[np.searchsorted(offered, needed[:-1], side="right")]
    overdrawn = needed[np.searchsorted(needed, offered)] - offered
    short = np.flatnonzero(overdrawn)
    kept[heavy[short]] = capacity - overdrawn[short]
    alias[heavy[short]] = heavy[short + 1]
    return kept, alias
