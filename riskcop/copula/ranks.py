"""Observations as rank intervals: all that a copula keeps of the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskcop.arrays import Floats


@dataclass(frozen=True, eq=False)
class Ranks:
    """Observation ``i`` of column ``j`` occupies ``(below[j, i], below[j, i] + tied[j, i]] / n``.

    Equal values share one interval, so no order is invented among them. Both arrays have a row for
    each column of the data, in the narrowest unsigned type: widen them before any arithmetic.
    """

    below: NDArray[np.unsignedinteger[Any]]
    tied: NDArray[np.unsignedinteger[Any]]

    @classmethod
    def of(cls, values: Floats) -> "Ranks":
        columns = np.ascontiguousarray(values.T)
        count = columns.shape[1]
        order = (columns.argsort(axis=1) + count * np.arange(len(columns))[:, None]).ravel()
        ordered = columns.ravel()[order]
        is_first = np.ones(order.size, dtype=bool)
        is_first[1:] = ordered[1:] != ordered[:-1]
        is_first[::count] = True
        below, tied = np.ones((2, order.size), dtype=np.min_scalar_type(count))
        if is_first.all():
            below[order] = np.tile(np.arange(count, dtype=below.dtype), len(columns))
        else:
            starts = np.flatnonzero(is_first)
            lengths = np.diff(starts, append=order.size)
            below[order] = np.repeat(starts % count, lengths)
            tied[order] = np.repeat(lengths, lengths)
        return cls(below.reshape(columns.shape), tied.reshape(columns.shape))

    @property
    def observations(self) -> int:
        return self.below.shape[1]

    @property
    def dimension(self) -> int:
        return self.below.shape[0]
