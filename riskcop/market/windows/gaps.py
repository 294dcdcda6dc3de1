"""One-period returns for an asset whose market was shut while others were open.

The move across a gap is known, but not how it fell on the days. Each day gets what the open markets imply for
it, plus a move of the asset's own borrowed from a day nearby. The days are then corrected so that they compound
to the known move. That keeps every date, each asset's total return, its variance and its dependence on the rest.
"""

from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers

# In standard deviations. A larger move is an event: it is neither borrowed nor spread over several days.
_EXTRAORDINARY = 3.0


@dataclass(frozen=True)
class _Estimates:
    """For each unknown return, in standard deviations of its asset; 0 elsewhere."""

    implied: Floats
    """What the known returns of the same row imply."""
    borrowed: Floats
    """What the same regression left unexplained on a row nearby."""
    variance: Floats
    """The variance of what it leaves unexplained."""


def share_out_gaps(earned: Floats, priced: Booleans, known: Booleans) -> Floats:
    """Return simple one-period returns for every row and asset. The ``known`` ones are kept exactly.

    ``earned`` is 0 in a gap and the whole move on the ``priced`` row that ends it. A gap that is still open on
    the last row gets only what the other assets imply.
    """
    moves = np.log1p(earned)
    counts = np.maximum(known.sum(axis=0), 1)
    deviations = np.sqrt(np.square(moves, where=known, out=np.zeros_like(moves)).sum(axis=0) / counts)
    scores = moves / np.where(deviations > 0, deviations, 1.0)
    estimates = _estimate(np.where(known, scores, 0.0), known)

    # Asset by asset, so that the rows of one gap are neighbours.
    assets, rows = np.nonzero(~known.T)
    closes_gap = priced[rows, assets]
    starts_gap = np.r_[True, closes_gap[:-1] | (assets[1:] != assets[:-1])]
    gap = np.cumsum(starts_gap) - 1
    is_closed = np.bincount(gap, closes_gap) > 0
    scale = deviations[assets]
    implied = estimates.implied[rows, assets] * scale
    borrowed = estimates.borrowed[rows, assets] * scale

    lengths = np.bincount(gap)
    unexplained = np.bincount(gap, moves[rows, assets] - implied)
    usual = np.sqrt(np.bincount(gap, estimates.variance[rows, assets] * scale**2))
    is_event = np.abs(unexplained) > _EXTRAORDINARY * usual
    on_one_day = np.zeros(len(gap))
    on_one_day[_event_days(gap, estimates.implied[rows, assets], closes_gap)] = unexplained
    evenly = ((unexplained - np.bincount(gap, borrowed)) / lengths)[gap] + borrowed
    own = np.where(is_event[gap], on_one_day, evenly)

    returns = earned.copy()
    returns[rows, assets] = np.expm1(implied + np.where(is_closed[gap], own, 0.0))
    return returns


def _event_days(gap: Integers, implied: Floats, closes_gap: Booleans) -> Integers:
    """Return a position in each gap: the day of a crash in the open markets, or else the day it reopens."""
    claim = np.where(np.abs(implied) > _EXTRAORDINARY, np.abs(implied), closes_gap)
    by_claim = np.lexsort((claim, gap))
    return by_claim[np.cumsum(np.bincount(gap)) - 1]


def _estimate(scores: Floats, known: Booleans) -> _Estimates:
    """Regress the unknown returns of each row on its known ones. ``scores`` is 0 where it is unknown."""
    correlation = _correlation(scores, known)
    ridge = _ridge(correlation, len(scores))
    precision = np.linalg.inv(correlation + ridge * np.eye(len(correlation)))
    weighted = scores @ precision
    implied, borrowed, variance = (np.zeros_like(scores) for _ in range(3))
    for rows in _rows_by_pattern(known):
        shut = np.flatnonzero(~known[rows[0]])
        covariance = np.linalg.inv(precision[shut[:, None], shut])
        cells = rows[:, None], shut
        implied[cells] = -weighted[cells] @ covariance
        borrowed[cells] = weighted[_donor_rows(rows, known[:, shut])[:, None], shut] @ covariance
        variance[cells] = np.maximum(np.diag(covariance) - ridge, 0.0)
    largest = _EXTRAORDINARY * np.sqrt(variance)
    return _Estimates(implied, np.clip(borrowed, -largest, largest), variance)


def _correlation(scores: Floats, known: Booleans) -> Floats:
    """Return each pair's correlation about zero, on the rows where both are known."""
    squares = np.square(scores).T @ known.astype(float)
    norms = np.sqrt(squares * squares.T)
    correlation = np.divide(scores.T @ scores, norms, out=np.zeros_like(norms), where=norms > 0)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _ridge(correlation: Floats, rows: int) -> float:
    """Return what keeps the regression stable with many assets, and with pairs measured on different rows."""
    return len(correlation) / rows + 2 * max(-float(np.linalg.eigvalsh(correlation)[0]), 0.0)


def _rows_by_pattern(known: Booleans) -> list[Integers]:
    """Group the incomplete rows by the assets that they lack."""
    groups: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(~known.all(axis=1)).tolist():
        groups.setdefault(known[row].tobytes(), []).append(row)
    return [np.array(rows) for rows in groups.values()]


def _donor_rows(rows: Integers, known: Booleans) -> Integers:
    """Return for each row an earlier one on which most of these assets are known; neighbours get different ones."""
    counts = known.sum(axis=1)
    donors = np.flatnonzero(counts == counts.max())
    next_donor = np.searchsorted(donors, rows)
    rows_before_in_run = np.arange(len(rows)) - np.searchsorted(next_donor, next_donor)
    return donors[(next_donor - 1 - rows_before_in_run) % len(donors)]
