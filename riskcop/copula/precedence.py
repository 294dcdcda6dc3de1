"""The probability that one observation's draw lies below another's, in one column."""

import numpy as np
from scipy import special

from riskcop.arrays import Floats

_CELLS_AT_ONCE = 256


def precedence(degree: int, size: int) -> Floats:
    """Return the probability that a draw from bin ``i`` is below one from bin ``k``, at ``[i, k]``.

    The bins are ``size`` equal parts of the unit interval: the cells themselves, or fewer.
    """
    log_factorial = special.gammaln(np.arange(1, 2 * degree + 1))
    # Cells further apart than this are out of order with a probability under 1e-20.
    reach = int(7 * np.sqrt(degree)) + 30
    table = np.zeros((size, size))
    for start in range(0, degree, _CELLS_AT_ONCE):
        stop = min(start + _CELLS_AT_ONCE, degree)
        low, high = max(start - reach, 0), min(stop + reach, degree)
        # The draws are order statistics of two uniform samples, and the number of the first
        # sample's values before a given one of the second is negative hypergeometric.
        before, cell = np.arange(high, low - 1, -1)[:, None], np.arange(start, stop)
        logs = log_factorial[before + cell] + log_factorial[2 * degree - 1 - before - cell]
        logs -= log_factorial[before] + log_factorial[degree - before]
        at_least = np.exp(logs - logs.max(axis=0)).cumsum(axis=0)
        by_cell = at_least[-2::-1] / at_least[-1]

        bins, reached = _reached(degree, size, low, high)
        below = np.zeros((size, stop - start))
        below[: bins.start] = 1
        below[bins] = reached[:, :1] + np.diff(reached) @ by_cell
        bins, reached = _reached(degree, size, start, stop)
        table[:, bins] += below @ np.diff(reached).T
    return table


def _reached(degree: int, size: int, start: int, stop: int) -> tuple[slice, Floats]:
    """Return the bins that a range of cells touches, and each one's share below each edge of those cells."""
    first, end = start * size // degree, -(-stop * size // degree)
    edges = np.arange(start, stop + 1) * size - np.arange(first, end)[:, None] * degree
    return slice(first, end), np.clip(edges / degree, 0, 1)
