"""A market row by row: what could be traded, what a holder earned, and the window of a decision on any row."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.market.calendars.endings import LONGEST_HOLIDAY
from riskcop.market.frequency import Frequency, calendar_frequency
from riskcop.market.market import Market, table_digest
from riskcop.market.windows.eligibility import FEWEST_RETURNS
from riskcop.market.windows.past import Past, earned_returns
from riskcop.market.windows.window import Window, take_window

__all__ = ["FEWEST_RETURNS", "LONGEST_HOLIDAY", "History", "Window"]


class History:
    """A market's rows, each one period, with their gaps. No answer for a row depends on a later row."""

    def __init__(self, market: Market) -> None:
        table = market.table.dropna(how="all")
        self.tickers: tuple[str, ...] = tuple(table.columns)
        self.dates = pd.DatetimeIndex(table.index)
        self._holds_prices = market.holds == "prices"
        self._values = np.ascontiguousarray(table.to_numpy(dtype=float))
        self._still = _repeated_quotes(market, self.dates)
        wiped_out = self._values == market.total_loss
        # An asset that is never delisted has the row after the last.
        self._delisting_rows = np.where(wiped_out.any(axis=0), wiped_out.argmax(axis=0), len(table))
        for ticker, day in market.delistings.items():
            self._delisting_rows[self.tickers.index(ticker)] = self.dates.searchsorted(day)

    def __getstate__(self) -> dict[str, Any]:
        """Leave behind what a worker can work out again."""
        return {name: value for name, value in vars(self).items() if not hasattr(History, name)}

    @cached_property
    def table(self) -> pd.DataFrame:
        """The prices or returns, with NaN for a gap."""
        return pd.DataFrame(self._values, self.dates, list(self.tickers))

    def sha256(self) -> str:
        """Return a digest of the tickers, dates and values, whatever file format they came in."""
        return table_digest(self.table)

    def row_after(self, returns: int) -> int:
        """Return the first row at which the table spans so many returns."""
        return returns if self._holds_prices else returns - 1

    def columns(self, assets: Sequence[str]) -> Integers:
        """Return the positions of tickers."""
        return self.table.columns.get_indexer(list(assets))

    @cached_property
    def frequency(self) -> Frequency:
        """How many rows make a year."""
        return calendar_frequency(self.dates)

    @cached_property
    def delisted(self) -> Booleans:
        """Rows by assets: true from the row on which a delisting return or a total loss is earned."""
        return np.arange(len(self.dates))[:, None] >= self._delisting_rows

    @cached_property
    def priced(self) -> Booleans:
        """Rows by assets: whether there is a real price, at which the asset can be traded."""
        return ~np.isnan(self._values) & ~self.delisted

    @cached_property
    def period_returns(self) -> Floats:
        """What a holder earned in each row: nothing in a gap, and the whole move when it ends."""
        earned = earned_returns(self._values, self._holds_prices)
        earned[np.arange(len(self.dates))[:, None] > self._delisting_rows] = 0.0
        return earned

    @cached_property
    def silence(self) -> Integers:
        """Rows since each asset's latest real price; 0 before its first."""
        rows = np.arange(len(self.dates))[:, None]
        latest = np.maximum.accumulate(np.where(self.priced, rows, -1), axis=0)
        return np.where(latest < 0, 0, rows - latest)

    def return_counts(self, row: int) -> Integers:
        """Return how many returns each asset has had up to ``row``. Holidays count, and long halts do not."""
        return np.maximum(np.count_nonzero(self._is_trading[: row + 1], axis=0) - self._holds_prices, 0)

    @cached_property
    def _is_trading(self) -> Booleans:
        is_listed = np.maximum.accumulate(self.priced) & ~self.delisted
        return is_listed & (self.silence <= LONGEST_HOLIDAY)

    def window(
        self, row: int, size: int | None, min_history: int, *, companions: Collection[str] = ()
    ) -> Window:
        """Return the latest ``size`` returns up to ``row``, of the live assets that have ``min_history``.

        ``companions``, such as a benchmark, must be among them, and so must one other asset.
        """
        known = slice(row + 1)
        past = Past(
            tickers=self.tickers,
            dates=self.dates[known],
            holds_prices=self._holds_prices,
            values=self._values[known],
            priced=self.priced[known],
            still=self._still[known],
            delisted=self._delisting_rows <= row,
            return_counts=self.return_counts(row),
        )
        return take_window(past, size, max(min_history, 1), companions)


def _repeated_quotes(market: Market, dates: pd.DatetimeIndex) -> Booleans:
    """Mark the prices that equal the one before, in their own currency: an exchange rate would hide that."""
    quotes = market.table.loc[dates]
    if market.currency and market.holds == "prices":
        quotes = market.as_read.ffill().reindex(dates, method="ffill").where(quotes.notna())
    if market.holds == "returns":
        return (quotes == 0).to_numpy()
    return (quotes == quotes.ffill().shift()).to_numpy()
