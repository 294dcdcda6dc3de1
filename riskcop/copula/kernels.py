"""The density that one rank interval gives to another's pseudo-observation, at many degrees at once."""

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.cells import cell_log_density

# Over more cells than this the polynomial below could overflow, and the binomial CDF is quicker.
_MOST_CELLS = 24
_TINY = 1e-300

Window = slice | Integers  # positions on the ladder of degrees


def look_up(table: Floats, intervals: Integers, window: Window) -> Floats:
    """Return a copy of the table's entries for each interval, with a last axis of degrees."""
    if isinstance(window, slice):
        return table[intervals, window]
    return table.take(intervals[..., None] * table.shape[1] + window)


class Kernels:
    """Tables over distinct rank intervals (rows, widest first) and a ladder of degrees (columns).

    An interval's density at ``u`` is that of its first cell times a polynomial in ``u / (1 - u)``,
    with a term for each cell. An interval's own pseudo-observation is its mid-rank over ``n + 1``.
    """

    def __init__(self, below: Integers, tied: Integers, observations: int, ladder: Integers) -> None:
        self.ladder = ladder
        self.start, self.end = below / observations, (below + tied) / observations
        self.point = (below + (tied + 1) / 2) / (observations + 1)
        self._odds = self.point / (1 - self.point)
        spans = np.maximum(tied * ladder[-1] - 2, 0) // observations + 2
        self._wide = np.count_nonzero(spans > _MOST_CELLS)

        left, right = below[:, None] * ladder, (below + tied)[:, None] * ladder
        first, last = left // observations, (right - 1) // observations
        log_factorial = special.gammaln(np.arange(1, ladder[-1] + 2))
        overlap = np.minimum(right, (first + 1) * observations) - left
        self._first = first.astype(np.float64)
        self._log_lead = np.log(overlap / tied[:, None]) + log_factorial[ladder - 1]
        self._log_lead -= log_factorial[first] + log_factorial[ladder - 1 - first]

        self._coefficients: list[Floats] = []
        growth = 1 / overlap
        for power in range(1, min(spans[0], _MOST_CELLS)):
            reach = np.count_nonzero(spans > power)
            cell = first[:reach] + power
            growth = growth[:reach] * (ladder - cell) / cell
            self._coefficients.append(growth * np.clip(right[:reach] - cell * observations, 0, observations))

        every = np.arange(len(below))
        self.log_own = np.log(self.density(every, every, slice(None)))
        self.log_peak = np.minimum(_log_peak(first, last, ladder), -np.log(self.end - self.start)[:, None])

    def density(self, at: Integers, of: Integers, window: Window) -> Floats:
        """Return the density of each interval ``of`` at the point of ``at``, with a last axis of degrees.

        ``at`` broadcasts against ``of``.
        """
        odds = self._odds[at][..., None]
        values = look_up(self._first, of, window)
        values *= np.log(odds)
        values += look_up(self._log_lead, of, window)
        values -= (self.ladder[window] - 1) * np.log1p(odds)
        np.exp(values, out=values)
        values *= self._polynomial(odds, of, window)
        wide = of < self._wide
        if wide.any():
            keys = np.broadcast_to(at, of.shape)[wide] * self._wide + of[wide]
            distinct, index = np.unique(keys, return_inverse=True)
            values[wide] = self._wide_density(distinct // self._wide, distinct % self._wide, window)[index]
        return values

    def _polynomial(self, odds: Floats, of: Integers, window: Window) -> Floats:
        total = look_up(self._coefficients[0], of, window)
        total *= odds
        total += 1
        flat, intervals = total.reshape(of.size, -1), of.ravel()
        pairs = np.flatnonzero(intervals >= self._wide)
        for power, coefficients in enumerate(self._coefficients[1:], start=2):
            pairs = pairs[intervals[pairs] < len(coefficients)]
            if not pairs.size:
                break
            powers = np.broadcast_to(odds[..., 0], of.shape).flat[pairs] ** power
            flat[pairs] += look_up(coefficients, intervals[pairs], window) * powers[:, None]
        return total

    def _wide_density(self, at: Integers, of: Integers, window: Window) -> Floats:
        degrees, point = self.ladder[window], self.point[at][:, None]

        def mass_below(edge: Floats) -> Floats:
            position = edge[:, None] * degrees
            cell = np.minimum(position.astype(np.int64), degrees - 1)
            beyond = (cell + 1 - position) * np.exp(cell_log_density(degrees, cell, point)) / degrees
            return special.bdtr(cell, degrees - 1, point) - beyond

        mass = mass_below(self.end[of]) - mass_below(self.start[of])
        return np.maximum(mass, _TINY) / (self.end - self.start)[of][:, None]


def _log_peak(first: Integers, last: Integers, ladder: Integers) -> Floats:
    """Bound the highest density of the cells ``first`` to ``last``, by Stirling's formula."""
    trials = ladder - 1
    variance = np.minimum(first * (trials - first), last * (trials - last)) / np.maximum(trials, 1)
    return np.log(ladder / np.sqrt(np.maximum(2 * np.pi * variance, 1)))
