"""Find the pairs of observations that matter to the likelihood, with a bound on all the others.

A row's term in the density at another row's point is measured as a ratio to that point's own term.
In one column, for every degree m of a window that starts at ``least``, Chernoff's bound gives

    density <= peak(m) * exp(-(least - 1) * KL(p, u)),

where ``p`` is the nearest to ``u`` of the modes of the row's cells. Ratios that sum to ``e`` change the
log likelihood by at most ``e``, and so each posterior probability by a factor of at most ``exp(e)``.
"""

from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.copula.degrees.kernels import Kernels

_BLOCK = 500_000


@dataclass(frozen=True, eq=False)
class _Envelope:
    """What the bound needs, for all degrees in the windows; tables are rows by columns."""

    point: Floats
    lowest: Floats
    highest: Floats
    trials: Floats
    point_gain: Floats
    row_gain: Floats

    def log_bound(self, points: Integers, rows: Integers) -> Floats:
        u = self.point[points]
        p = np.clip(u, self.lowest[rows], self.highest[rows])
        divergence = p * np.log(p / u) + (1 - p) * np.log((1 - p) / (1 - u))
        return self.point_gain[points] + self.row_gain[rows] - divergence @ self.trials


def _envelope(kernels: Kernels, intervals: Integers, counts: Integers, windows: list[slice]) -> _Envelope:
    least = kernels.ladder[[window.start for window in windows]]
    most = kernels.ladder[[window.stop - 1 for window in windows]]
    trials, table = (least - 1).astype(np.float64), np.ascontiguousarray(intervals.T)
    start, end = kernels.start[table], kernels.end[table]
    lowest = np.clip((least * start - 1) / np.maximum(trials, 1), 0, 1)
    highest = np.clip(least * end / np.maximum(trials, 1), 0, 1)
    # The peak and the own term both grow as the root of the degree, so each is taken over that root.
    # The peak is at most m, Stirling's m / sqrt(2 pi (m - 1) p (1 - p)), and one over the interval's length.
    stirling = 2 * np.pi * trials / least * np.minimum(lowest * (1 - lowest), highest * (1 - highest))
    flatness = np.maximum(np.maximum(stirling, 1 / most), least * (end - start) ** 2)
    row_gain = np.log(counts) - 0.5 * np.log(flatness).sum(axis=1)
    own = kernels.log_own - 0.5 * np.log(kernels.ladder)
    least_own = {ends: own[:, slice(*ends)].min(axis=1) for ends in {(w.start, w.stop) for w in windows}}
    point_gain = np.zeros(len(counts))
    for column, window in zip(intervals, windows, strict=True):
        point_gain -= least_own[window.start, window.stop][column]
    return _Envelope(kernels.point[table], lowest, highest, trials, point_gain, row_gain)


def near_pairs(
    kernels: Kernels, intervals: Integers, counts: Integers, windows: list[slice], tolerance: float
) -> tuple[Integers, Integers]:
    """Return points, in order, and their neighbouring rows; other pairs' ratios sum to under ``tolerance``."""
    envelope = _envelope(kernels, intervals, counts, windows)
    count, dimension = envelope.point.shape
    floor = np.log(tolerance / 2 / count**2)
    # KL(p, u) is at least the squared difference of their angles, so one matrix product screens all pairs.
    angle, low, high = (
        np.sqrt(envelope.trials) * (np.arcsin(np.sqrt(table)) - np.pi / 4)
        for table in (envelope.point, envelope.lowest, envelope.highest)
    )
    centre, radius = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2
    # A pair matters only if distance <= radius + sqrt(gain), whose square is at most 3 radius² + 1.5 gain.
    point_reach = 1.5 * (envelope.point_gain - floor) - (angle**2).sum(axis=1)
    row_reach = 1.5 * envelope.row_gain + 3 * radius**2 - (centre**2).sum(axis=1)
    left = np.column_stack([2 * angle, point_reach, np.ones(count)])
    right = np.column_stack([centre, np.ones(count), row_reach])

    found = []
    step, batch = max(1, _BLOCK // count), max(1, _BLOCK // 32 // dimension)
    for start in range(0, count, step):
        points, rows = np.divmod(np.flatnonzero(left[start : start + step] @ right.T >= 0), count)
        points += start
        points, rows = points[points != rows], rows[points != rows]
        bound = np.empty(len(points))
        for first in range(0, len(points), batch):
            part = slice(first, first + batch)
            bound[part] = envelope.log_bound(points[part], rows[part])
        kept = worth_keeping(bound, tolerance / 2 * min(step, count - start) / count)
        found.append((points[kept], rows[kept]))
    return np.concatenate([points for points, _ in found]), np.concatenate([rows for _, rows in found])


def worth_keeping(log_bounds: Floats, tolerance: float) -> Integers:
    """Return the positions that remain when the smallest terms, summing to at most ``tolerance``, go."""
    bounds = np.exp(np.minimum(log_bounds, 0))
    ordered = np.sort(bounds)
    dropped = np.searchsorted(np.cumsum(ordered), tolerance, side="right")
    return np.flatnonzero(bounds >= (ordered[dropped] if dropped < len(ordered) else np.inf))
