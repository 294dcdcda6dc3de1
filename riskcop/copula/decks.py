"""Draws from the ECBC's smoothing that are made once and dealt many times, for choosing weights.

How an observation's rank is smoothed depends on that rank, the degree and the number of rows, and not on the
column or the date. So each rank gets a shuffled deck of draws, from which a scenario takes one for each column.
That needs one look-up and no random number. Every scenario follows the copula, but scenarios share cards, so
risk is never measured on them.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from riskcop.arrays import Floats, Integers
from riskcop.copula.ecbc import ECBC
from riskcop.copula.rank_sampler import RankSampler

CARDS = 256
_MOST_ROWS = 4_000
_KEPT_DECKS = 4


@dataclass(frozen=True, eq=False)
class Dealer:
    """``cards`` has every rank's deck, end to end, and ``tops`` where each observation's begins, a row a column."""

    cards: NDArray[np.int16]
    tops: Integers

    @classmethod
    def of(cls, copula: ECBC) -> Self | None:
        """Return None unless one set of decks serves every column, which needs equal degrees and no ties."""
        ranks, degrees = copula._ranks, copula._degrees
        if ranks.observations > _MOST_ROWS or degrees.min() != degrees.max() or ranks.tied.max() > 1:
            return None
        return cls(_decks(int(degrees[0]), ranks.observations), ranks.below.astype(np.int64) * CARDS)

    def deal(self, rows: Integers, ordered: Floats, rng: np.random.Generator) -> Floats:
        """Return a draw from each of these rows, with values from ``ordered``: a sorted row for each column."""
        values = np.empty((len(ordered), len(rows)))
        # Each column cuts the decks at its own place, and then goes through them a card at a time.
        depths = np.tile(np.arange(CARDS), len(rows) // CARDS + 2)
        cuts = rng.integers(CARDS, size=len(ordered))
        for column, cut in enumerate(cuts.tolist()):
            places = self.tops[column].take(rows, mode="clip")
            places += depths[cut : cut + len(rows)]
            # The default mode would check each index, and copy through a buffer.
            ordered[column].take(self.cards.take(places, mode="clip"), out=values[column], mode="clip")
        return values.T


@lru_cache(maxsize=_KEPT_DECKS)
def _decks(degree: int, observations: int) -> NDArray[np.int16]:
    each_rank = np.arange(observations)
    sampler = RankSampler(ECBC(each_rank[:, None], degree))
    draws = sampler.draw_from(each_rank.repeat(CARDS), np.random.default_rng([degree, observations]))
    return draws.ranks.ravel().astype(np.int16)
