"""A market as it was known on each date: which assets take part in a decision, and their returns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.display import counted
from riskcop.errors import InputError
from riskcop.market.calendars.endings import FROZEN_ROWS, LONGEST_HOLIDAY, frozen_rows, has_stopped
from riskcop.market.calendars.gaps import share_out_gaps
from riskcop.market.calendars.lags import lag_notes
from riskcop.market.frequency import Frequency, calendar_frequency, spacing_notes
from riskcop.market.market import Market, table_digest
from riskcop.notes import Note

__all__ = ["FEWEST_RETURNS", "LONGEST_HOLIDAY", "History", "Window"]

FEWEST_RETURNS = 20

_STOPPED = "Left out for having stopped trading, with the last date: {}."
_FROZEN = "Left out for a price that has stopped moving, with the date of its last change: {}."
_SPARSE = "Left out for having too few prices in the window: {}."
_LATE = (
    "The history of all assets is shortened by a late start: {}. model.min_history leaves out the assets that "
    "are too young."
)
_GAPS = (
    "There are holidays or other gaps in {}. Every date is kept: the move across a gap is shared among its days, "
    "in line with the assets that traded on them."
)
_UNPRICED = "There is no price on the date of the decision for {}. It is taken to be a holiday."


@dataclass(frozen=True)
class Window:
    """All that a decision on ``date`` may know."""

    date: pd.Timestamp
    assets: tuple[str, ...]
    start: pd.Timestamp
    dates: pd.DatetimeIndex
    returns: Floats
    """Simple one-period returns, dates by assets, with no gaps."""
    notes: tuple[Note, ...]
    frequency: Frequency
    has_lags: bool
    """Whether some assets move a period or more after others, so that periods are not independent."""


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
        return calendar_frequency(self.dates, self.priced)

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
        earned = self._earned(self._values)
        earned[np.arange(len(self.dates))[:, None] > self._delisting_rows] = 0.0
        return earned

    @cached_property
    def silence(self) -> Integers:
        """Rows since each asset's latest real price; 0 before its first."""
        rows = np.arange(len(self.dates))[:, None]
        latest = np.maximum.accumulate(np.where(self.priced, rows, -1), axis=0)
        return np.where(latest < 0, 0, rows - latest)

    def return_counts(self, row: int) -> Integers:
        """Return how many returns each asset has had up to ``row``."""
        return np.maximum(np.count_nonzero(self.priced[: row + 1], axis=0) - self._holds_prices, 0)

    def window(
        self, row: int, size: int | None, min_history: int, *, companions: Collection[str] = ()
    ) -> Window:
        """Return the latest ``size`` returns up to ``row``, of the live assets that have ``min_history``.

        ``companions``, such as a benchmark, must be among them, and so must one other asset.
        """
        left_out = self._left_out(row, size, max(min_history or 0, 1))
        columns = self._remaining(left_out, companions)
        assets = tuple(self.tickers[column] for column in columns)
        # A return runs from the row before its own.
        first_returns = self.priced[: row + 1].argmax(axis=0)[columns] + self._holds_prices
        wanted = max(row + 1 - size if size else 0, int(first_returns.min()))
        first = max(wanted, int(first_returns.max()))
        late = {
            asset: f"from {self._day(own - self._holds_prices)}, costing {counted(own - wanted, 'date')}"
            for asset, own in zip(assets, first_returns.tolist(), strict=True)
            if own > wanted
        }
        # A date on which only the assets left out have a price is no period for these.
        rows = first + np.flatnonzero(self.priced[first : row + 1, columns].any(axis=1))
        if len(rows) < FEWEST_RETURNS:
            advice = " ".join(map(str, _notes(_LATE, late))) or "Give a longer history."
            raise InputError(
                f"Too few rows: the assets have {counted(len(rows), 'return')} in common, and a fit needs at least "
                f"{FEWEST_RETURNS}. {advice}"
            )
        returns, dates = self._one_period_returns(rows, columns), self.dates[rows]
        start = self.dates[first - self._holds_prices]
        priced = self.priced[rows][:, columns]
        frequency = calendar_frequency(dates, priced)
        lags = lag_notes(assets, dates, returns, self._still[rows][:, columns])
        notes = (
            *left_out,
            *_notes(_LATE, late),
            *self._gap_notes(assets, priced, row),
            *spacing_notes(dates.insert(0, start) if self._holds_prices else dates, frequency),
            *lags,
        )
        return Window(self.dates[row], assets, start, dates, returns, notes, frequency, bool(lags))

    def _earned(self, values: Floats) -> Floats:
        if not self._holds_prices:
            return np.nan_to_num(values)
        last_price = pd.DataFrame(values).ffill().to_numpy() if np.isnan(values).any() else values
        earned = np.zeros(values.shape)
        with np.errstate(invalid="ignore"):
            earned[1:] = last_price[1:] / last_price[:-1] - 1
        earned[np.isnan(earned)] = 0.0
        return earned

    def _one_period_returns(self, rows: Integers, columns: Integers) -> Floats:
        # A gap that straddles the first row is shared out whole, so go back to a price of every asset.
        before = self.priced[: rows[0]][::-1, columns]
        reach = int(before.argmax(axis=0).max()) + 1 if len(before) else 0
        earlier = rows[0] - 1 - np.flatnonzero(before[:reach].any(axis=1))[::-1]
        values = self._values[np.r_[earlier, rows]].take(columns, axis=1)
        earned, priced = self._earned(values), ~np.isnan(values)
        started = np.maximum.accumulate(priced)
        follows_gap = np.zeros_like(priced)
        follows_gap[1:] = started[:-1] & ~priced[:-1]
        known = priced & ~follows_gap
        if not known[len(earlier) :].all():
            with_returns = slice(int(self._holds_prices), None)
            earned = share_out_gaps(earned[with_returns], priced[with_returns], known[with_returns])
        return earned[-len(rows) :]

    def _left_out(self, row: int, size: int | None, min_history: int) -> list[Note]:
        """Return a note for each reason to leave assets out, whose subjects are their tickers."""
        counts = self.return_counts(row)
        short = counts < min_history
        young = {self.tickers[column]: f"{counts[column]:,}" for column in np.flatnonzero(short)}
        stopped, frozen, sparse = {}, {}, {}
        for column in np.flatnonzero(~self.priced[row] & ~short):
            priced = self.priced[: row + 1, column]
            if self._delisting_rows[column] <= row or has_stopped(priced):
                stopped[self.tickers[column]] = self._day(np.flatnonzero(priced)[-1])
        for column in np.flatnonzero(
            self._still[max(row + 1 - FROZEN_ROWS, 0) : row + 1].all(axis=0) & ~short
        ):
            earned = self._earned(self._values[: row + 1, [column]])[:, 0]
            if rows := frozen_rows(self._still[: row + 1, column], earned):
                frozen[self.tickers[column]] = self._day(row - rows)
        if size:
            recent = np.count_nonzero(self.priced[max(row + 1 - size, 0) : row + 1], axis=0)
            for column in np.flatnonzero(
                (recent < np.minimum(counts, min(size // 2, FEWEST_RETURNS))) & ~short
            ):
                if self.tickers[column] not in stopped:
                    sparse[self.tickers[column]] = f"{recent[column]:,}"
        too_young = f"Left out for having fewer than {min_history:,} returns (model.min_history): {{}}."
        return [
            *_notes(too_young, young),
            *_notes(_STOPPED, stopped),
            *_notes(_FROZEN, frozen),
            *_notes(_SPARSE, sparse),
        ]

    def _remaining(self, left_out: list[Note], companions: Collection[str]) -> Integers:
        for companion in companions:
            if companion not in self.tickers:
                raise InputError(f"{companion} is needed beside the assets, and is not in the prices.")
            for note in left_out:
                if companion in note.subjects:
                    reason = Note(note.sentence, {companion: note.subjects[companion]})
                    raise InputError(
                        f"{companion} is needed beside the assets, but cannot take part. {reason}"
                    )
        absent = {ticker for note in left_out for ticker in note.subjects}
        if absent.union(companions).issuperset(self.tickers):
            reasons = " ".join(map(str, left_out)) or "The prices hold only the benchmark or factors."
            raise InputError(f"No asset can take part. {reasons}")
        return np.flatnonzero([ticker not in absent for ticker in self.tickers])

    def _gap_notes(self, assets: tuple[str, ...], priced: Booleans, row: int) -> list[Note]:
        missing = np.count_nonzero(~priced, axis=0)
        most_first = np.argsort(-missing, kind="stable")[: np.count_nonzero(missing)]
        unpriced = {
            asset: f"last on {self._day(np.flatnonzero(self.priced[: row + 1, column])[-1])}"
            for asset, column in zip(assets, self.columns(assets), strict=True)
            if not self.priced[row, column]
        }
        return [
            *_notes(_GAPS, {assets[at]: f"{missing[at]:,} missing" for at in most_first}),
            *_notes(_UNPRICED, unpriced),
        ]

    def _day(self, row: int) -> str:
        return f"{self.dates[row]:%Y-%m-%d}"


def _repeated_quotes(market: Market, dates: pd.DatetimeIndex) -> Booleans:
    """Mark the prices that equal the one before, in their own currency: an exchange rate would hide that."""
    quotes = market.table.loc[dates]
    if market.currency and market.holds == "prices":
        quotes = market.as_read.ffill().reindex(dates, method="ffill").where(quotes.notna())
    if market.holds == "returns":
        return (quotes == 0).to_numpy()
    return (quotes == quotes.ffill().shift()).to_numpy()


def _notes(sentence: str, details: dict[str, str]) -> list[Note]:
    subjects = {ticker: f"{ticker} ({detail})" for ticker, detail in details.items()}
    return [Note(sentence, subjects)] if subjects else []
