"""The one value in which market data travels through the package."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from riskcop.errors import some_of


@dataclass(frozen=True, eq=False)
class Market:
    """A table of prices or returns, and all that is known about it."""

    table: pd.DataFrame
    """A row for each date and a column for each ticker, with NaN for a gap. In ``currency``, if that is set."""
    closes: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The closes that really traded, each in its own unit of ``currencies``. Loaded only for trading."""
    close_basis: str = ""
    """A sentence that says what ``closes`` holds."""
    currencies: dict[str, str] = field(default_factory=dict)
    """The unit in which each ticker is quoted, where known. London's pence are "GBp"."""
    holds: Literal["prices", "returns"] = "prices"
    """Returns are simple ones, as fractions, however they were written."""
    source: str = ""
    is_sample: bool = False
    warnings: tuple[str, ...] = ()
    instruments: dict[str, str] = field(default_factory=dict)
    """Yahoo's type of each ticker, such as "EQUITY" or "FUTURE", where known."""
    currency: str | None = None
    """What the tickers of ``currencies`` have been converted to, in ``table`` alone."""
    rates: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The worth in ``currency`` of one of each other currency, on the dates on which it was quoted."""
    delistings: dict[str, pd.Timestamp] = field(default_factory=dict)
    """The date on which ``table`` holds an asset's delisting return, and not a price that traded."""
    original: pd.DataFrame = field(default_factory=pd.DataFrame)
    """What ``table`` was before it was restated; empty if it has not been."""
    readings: tuple[str, ...] = ()
    """A sentence for each file, on the sheet and the columns that were read."""

    @property
    def as_read(self) -> pd.DataFrame:
        """The table in each ticker's own currency and on its own dates, where a wrong price shows best."""
        return self.table if self.original.empty else self.original

    @property
    def total_loss(self) -> float:
        """The value in ``table`` that says that an asset has become worthless."""
        return 0.0 if self.holds == "prices" else -1.0

    def levels(self) -> pd.DataFrame:
        """Return the prices, or the growth of 1 that the returns give."""
        return self.table if self.holds == "prices" else (1 + self.table).cumprod()

    def with_levels(self, levels: pd.DataFrame) -> "Market":
        """Return the market restated to some of the rows of ``levels()``."""
        if self.holds == "prices":
            return self.restated(levels)
        return self.restated(levels / levels.ffill().shift().fillna(1.0) - 1)

    def restated(self, table: pd.DataFrame) -> "Market":
        """Return the market with a table worked out from its own."""
        return replace(self, table=table, original=self.as_read)

    def with_warnings(self, warnings: Iterable[str]) -> "Market":
        """Return the market with further warnings, each given once."""
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *warnings])))

    def between(self, start: date | None, end: date | None) -> "Market":
        """Return the market from one date to another, both included. None leaves that end open."""
        span = slice(*(None if day is None else pd.Timestamp(day) for day in (start, end)))

        def cut(frame: pd.DataFrame) -> pd.DataFrame:
            return frame if frame.empty else frame.loc[span]

        return replace(
            self,
            table=cut(self.table),
            closes=cut(self.closes),
            rates=cut(self.rates),
            original=cut(self.original),
        )

    def select(self, tickers: Sequence[str]) -> "Market":
        """Return the market of these tickers, without the dates on which none of them has a value."""
        kept = set(tickers)

        def narrow(frame: pd.DataFrame) -> pd.DataFrame:
            return frame if frame.columns.empty else frame[list(tickers)].dropna(how="all")

        return replace(
            self,
            table=narrow(self.table),
            closes=narrow(self.closes),
            original=narrow(self.original),
            currencies={ticker: unit for ticker, unit in self.currencies.items() if ticker in kept},
            instruments={ticker: kind for ticker, kind in self.instruments.items() if ticker in kept},
            delistings={ticker: day for ticker, day in self.delistings.items() if ticker in kept},
        )


def table_digest(table: pd.DataFrame) -> str:
    """Return the SHA-256 of the tickers, dates and values, whatever file format they came in."""
    labels = "\n".join([*table.columns, *table.index.strftime("%Y-%m-%d")]).encode()
    values = table.to_numpy(dtype=float)
    return hashlib.sha256(
        labels + np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes()
    ).hexdigest()


def with_date_index(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with the axes that every table of a market has."""
    dates = pd.DatetimeIndex(table.index, freq=None, name="date").as_unit("us")
    return table.set_axis(dates).rename_axis(columns=None)


def without_empty_dates(table: pd.DataFrame, name: str, holds: str) -> tuple[pd.DataFrame, list[str]]:
    """Drop dates on which nothing traded. Weekends, and the first date of returns, need no warning."""
    empty = np.isnan(table.to_numpy()).all(axis=1)
    if not empty.any():
        return table, []
    notable = empty & (table.index.day_of_week < 5)
    notable[0] &= holds == "prices"
    dates = some_of(table.index[notable].date, 3)
    return table[~empty], [f"{name}: left out for having no values: {dates}."] if dates else []
