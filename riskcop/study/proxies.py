"""Returns for an asset on dates before it existed, by regression on the assets that did."""

from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.errors import InputError
from riskcop.market.history import FEWEST_RETURNS, LONGEST_HOLIDAY, History

_MOST_RETURNS = 1000
# With fewer returns for each slope, a regression fits noise.
_RETURNS_PER_SLOPE = 10
WORST_RETURN = -0.99


class NoProxyError(InputError):
    """An asset has too few returns to regress, or no other asset existed."""


@dataclass(frozen=True)
class FilledReturns:
    """One-period returns, rows by assets, and where a regression supplied them."""

    returns: Floats
    is_proxied: Booleans
    residuals: dict[int, Floats]
    """For each proxied asset, by its position: what its weakest regression leaves unexplained."""


def filled_returns(history: History, columns: Integers, start: int, end: int) -> FilledReturns:
    """Return what these assets earned in each row after ``start``, up to ``end``, with proxies where needed."""
    rows = np.arange(start + 1, end + 1)
    returns = history.period_returns[np.ix_(rows, columns)]
    first_rows = first_known_rows(history)
    is_proxied = rows[:, None] <= first_rows[columns]
    residuals = {}
    for position in np.flatnonzero(is_proxied.any(axis=0)):
        for stretch in _stretches(rows[is_proxied[:, position]], first_rows)[::-1]:
            existed = first_rows < stretch[0]
            regressors, slopes, residuals[int(position)] = _regress(history, columns[position], existed)
            fitted = history.period_returns[np.ix_(stretch, regressors)] @ slopes
            returns[stretch - rows[0], position] = np.maximum(fitted, WORST_RETURN)
    return FilledReturns(returns, is_proxied, residuals)


def first_known_rows(history: History) -> Integers:
    """Return the row after which each asset's returns are known. That is -1 for a table's first returns."""
    first_priced = np.where(history.priced.any(axis=0), history.priced.argmax(axis=0), len(history.dates))
    return first_priced + history.row_after(0)


def _stretches(rows: Integers, first_rows: Integers) -> list[Integers]:
    """Cut the rows wherever the number of assets has doubled, so that later ones get a better regression."""
    existing = np.searchsorted(np.sort(first_rows), rows)
    doublings = np.log2(np.maximum(existing, 1) / max(existing[0], 1)).astype(int)
    return np.split(rows, np.flatnonzero(np.diff(doublings)) + 1)


def _regress(history: History, column: int, existed: Booleans) -> tuple[Integers, Floats, Floats]:
    """Return the regressors, the slopes and the residuals of least squares on the asset's latest returns.

    The intercept is fitted and then dropped: a young asset's drift says nothing of a crisis before its time.
    """
    ticker, priced = history.tickers[column], history.priced
    rows = 1 + np.flatnonzero(priced[1:, column] & priced[:-1, column])[-_MOST_RETURNS:]
    if len(rows) < FEWEST_RETURNS:
        raise NoProxyError(f"{ticker} has {len(rows)} returns, and a proxy for it needs {FEWEST_RETURNS}.")
    still_trades = (history.silence[rows[-1]] <= LONGEST_HOLIDAY) & ~history.delisted[rows[-1]]
    regressors = np.flatnonzero(existed & still_trades)
    if not len(regressors):
        raise NoProxyError(f"No asset that still trades existed then, to serve as a proxy for {ticker}.")
    own, others = history.period_returns[rows, column], history.period_returns[np.ix_(rows, regressors)]
    own, others = own - own.mean(), others - others.mean(axis=0)
    # With few returns, only the regressors' largest principal components are used. With all of them, this is
    # ordinary least squares.
    variances, directions = np.linalg.eigh(others.T @ others)
    kept = np.flatnonzero(variances > 1e-12 * variances[-1])[-(len(rows) // _RETURNS_PER_SLOPE) :]
    directions = directions[:, kept]
    slopes = directions @ (directions.T @ (others.T @ own) / variances[kept])
    unbiased = np.sqrt(len(rows) / (len(rows) - len(kept) - 1))
    return regressors, slopes, (own - others @ slopes) * unbiased
