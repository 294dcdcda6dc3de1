"""The density that one rank interval gives to another's pseudo-observation, at many degrees at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.cells import cell_log_density

Singles = NDArray[np.float32]
Window = slice | Integers  # positions on the ladder of degrees

# Over more cells than this the polynomial below could overflow, and the binomial CDF is quicker.
_MOST_CELLS = 20
# Ratios stop here, so that their logs stay finite and single precision stays normal.
_LEAST_LOG_RATIO = -80


def _look_up(table: NDArray[Any], intervals: Integers, window: Window) -> NDArray[Any]:
    """Return a copy of the table's entries for each interval, with a last axis of degrees."""
    if isinstance(window, slice):
        return table[intervals, window]
    return table.take(intervals[..., None] * table.shape[1] + window)


class Kernels:
    """Tables over distinct rank intervals (rows, widest first) and a ladder of degrees (columns).

    An interval's density at ``u`` is that of its first cell times a polynomial in ``u / (1 - u)``,
    with a term for each cell. An interval's own pseudo-observation is its mid-rank over ``n + 1``,
    and ``log_own`` is its log density there.
    """

    def __init__(self, below: Integers, tied: Integers, observations: int, ladder: Integers) -> None:
        self.ladder = ladder
        self.start, self.end = below / observations, (below + tied) / observations
        self.point = (below + (tied + 1) / 2) / (observations + 1)
        self._odds = self.point / (1 - self.point)
        spans = np.maximum(tied * ladder[-1] - 2, 0) // observations + 2
        self._wide = np.count_nonzero(spans > _MOST_CELLS)
        self._beyond_two_cells = np.count_nonzero(spans > 2)

        # Lengths are in units of 1 / (n m), so a cell is n long and all edges are whole numbers.
        first = below[:, None] * ladder // observations
        self._first = first.astype(np.float64)
        length = np.outer(tied, ladder.astype(np.float64))
        overlap = np.minimum((first + 1) * observations - below[:, None] * ladder, length)
        log_factorial = special.gammaln(np.arange(1, ladder[-1] + 2))
        self._log_lead = np.log(overlap / tied[:, None]) + log_factorial[ladder - 1]
        self._log_lead -= log_factorial[first] + log_factorial[ladder - 1 - first]

        self._coefficients: list[Floats] = []
        growth, rest = 1 / overlap, length - overlap
        for power in range(1, min(spans[0], _MOST_CELLS)):
            reach = np.count_nonzero(spans > power)
            growth = growth[:reach] * (ladder / (self._first[:reach] + power) - 1)
            self._coefficients.append(growth * np.clip(rest[:reach], 0, observations))
            rest = rest[:reach] - observations
        self._second_cell = self._coefficients[0].astype(np.float32)
        self._second_cell[: self._beyond_two_cells] = 0

        every, narrow = np.arange(len(below)), slice(self._beyond_two_cells, None)
        self._point_term: Floats = np.log1p(-self.point[:, None]) * (ladder - 1)
        self.log_own = self._log_terms(every, every, slice(None)) + self._point_term
        self.log_own[narrow] += np.log(1 + self._coefficients[0][narrow] * self._odds[narrow, None])
        self._point_term -= self.log_own

    def ratios(self, at: Integers, of: Integers, window: Window) -> Singles:
        """Return the density of each interval ``of`` at the point of ``at``, over that point's own.

        ``at`` broadcasts against ``of``, and the result has a last axis of degrees. The large terms
        cancel in double precision; the ratio itself needs only single.
        """
        logs = self._log_terms(at, of, window)
        logs += _look_up(self._point_term, at, window)
        values = logs.astype(np.float32)
        np.exp(np.maximum(values, _LEAST_LOG_RATIO, out=values), out=values)
        second = _look_up(self._second_cell, of, window)
        second *= self._odds[at, None].astype(np.float32)
        second += 1
        values *= second
        return values

    def _log_terms(self, at: Integers, of: Integers, window: Window) -> Floats:
        """Return the log density less the factor ``(1 - u)^(m - 1)``, and less a narrow interval's polynomial."""
        logs = _look_up(self._first, of, window)
        logs *= np.log(self._odds[at, None])
        logs += _look_up(self._log_lead, of, window)
        if of.min() < self._beyond_two_cells:
            at, wide = np.broadcast_to(at, of.shape), of < self._wide
            several = (of < self._beyond_two_cells) & ~wide
            if several.any():
                logs[several] += np.log(self._polynomial(at[several], of[several], window))
            if wide.any():
                distinct, index = np.unique(at[wide] * self._wide + of[wide], return_inverse=True)
                logs[wide] = self._wide_log_terms(*np.divmod(distinct, self._wide), window)[index]
        return logs

    def _polynomial(self, at: Integers, of: Integers, window: Window) -> Floats:
        order = np.argsort(of, kind="stable")
        odds, of = self._odds[at[order], None], of[order]
        total = np.zeros((len(of), len(self.ladder[window])))
        for coefficients in reversed(self._coefficients):
            if reach := np.searchsorted(of, len(coefficients)):
                total[:reach] += _look_up(coefficients, of[:reach], window)
                total[:reach] *= odds[:reach]
        return 1 + total[np.argsort(order)]

    def _wide_log_terms(self, at: Integers, of: Integers, window: Window) -> Floats:
        degrees, point = self.ladder[window], self.point[at, None]

        def mass_below(edge: Floats) -> Floats:
            position = edge[:, None] * degrees
            cell = np.minimum(position.astype(np.int64), degrees - 1)
            beyond = (cell + 1 - position) * np.exp(cell_log_density(degrees, cell, point)) / degrees
            return special.bdtr(cell, degrees - 1, point) - beyond

        density = (mass_below(self.end[of]) - mass_below(self.start[of])) / (self.end - self.start)[of, None]
        return np.log(np.maximum(density, np.finfo(float).tiny)) - (degrees - 1) * np.log1p(-point)
