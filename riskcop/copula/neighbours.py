"""Find the pairs of observations that matter to the likelihood, with a bound on all the others.

A row's term in the density at another row's point is measured as a ratio to that point's own term.
In one column, for every degree m of a window that starts at ``least``, Chernoff's bound gives

    density <= peak(m) * exp(-(least - 1) * KL(p, u)),

where ``p`` is the nearest to ``u`` of the modes of the row's cells. Ratios that sum to ``e`` change the
log likelihood by at most ``e``, and so each posterior probability by a factor of at most ``exp(e)``.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.kernels import Kernels

_BLOCK = 1_000_000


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
        divergence = special.xlogy(p, p / u) + special.xlogy(1 - p, (1 - p) / (1 - u))
        return self.point_gain[points] + self.row_gain[rows] - divergence @ self.trials


def _envelope(kernels: Kernels, intervals: Integers, counts: Integers, windows: list[slice]) -> _Envelope:
    # Both the peak and the own term grow as the root of the degree, which cancels in their ratio.
    root = 0.5 * np.log(kernels.ladder)
    own, peak = kernels.log_own - root, kernels.log_peak - root
    extremes: dict[tuple[int, int], tuple[Floats, Floats]] = {}
    point_gain, row_gain = np.zeros(len(counts)), np.log(counts)
    for column, window in zip(intervals, windows, strict=True):
        key = (window.start, window.stop)
        if key not in extremes:
            extremes[key] = own[:, window].min(axis=1), peak[:, window].max(axis=1)
        point_gain -= extremes[key][0][column]
        row_gain += extremes[key][1][column]
    least = kernels.ladder[[window.start for window in windows]]
    trials, table = least - 1.0, np.ascontiguousarray(intervals.T)
    lowest = np.clip((least * kernels.start[table] - 1) / np.maximum(trials, 1), 0, 1)
    highest = np.clip(least * kernels.end[table] / np.maximum(trials, 1), 0, 1)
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
    step, batch = max(1, _BLOCK // count), max(1, _BLOCK // 16 // dimension)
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
