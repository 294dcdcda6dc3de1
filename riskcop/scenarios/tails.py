"""VaR and CVaR of many portfolios' equally likely losses at once."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.risk import value_at_risk

_STRIDE = 16
_LONG_ROW = 8_000


def tail_risks(losses: Floats, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """Return the VaR and the CVaR that ``tail_risk`` gives along the last axis, which becomes one of levels."""
    count = losses.shape[-1]
    beyond = [_count_beyond_var(count, level) for level in levels]
    worst_first = _largest(losses.reshape(-1, count), max(beyond) + 1).reshape(*losses.shape[:-1], -1)
    var = worst_first[..., beyond]
    excess = [(worst_first[..., :size] - worst_first[..., [size]]).sum(axis=-1) for size in beyond]
    return var + 0.0, var + np.stack(excess, axis=-1) / count / (1 - np.array(levels))


@lru_cache
def _count_beyond_var(count: int, confidence: float) -> int:
    return count - 1 - int(value_at_risk(np.arange(count, dtype=float), confidence))


def _largest(rows: Floats, size: int) -> Floats:
    """Return each row's ``size`` largest values, in falling order."""
    if rows.shape[1] < _LONG_ROW:
        return np.sort(rows, axis=1)[:, : -size - 1 : -1]
    # Every sixteenth value gives a floor that nearly always leaves enough above it, and little else to sort.
    thinned = np.sort(rows[:, ::_STRIDE], axis=1)
    floors = thinned[:, -min(int(1.5 * size / _STRIDE) + 8, thinned.shape[1])]
    largest = np.empty((len(rows), size))
    for row, floor, out in zip(rows, floors, largest, strict=True):
        above = row.compress(row >= floor)
        out[:] = np.sort(above if len(above) >= size else row)[: -size - 1 : -1]
    return largest
