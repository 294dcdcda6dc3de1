"""The one value in which market data travels through the package."""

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

    def with_warnings(self, warnings: Iterable[str]) -> "Market":
        """Return the market with further warnings, each given once."""
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *warnings])))

    def between(self, start: date | None, end: date | None) -> "Market":
        """Return the market from one date to another, both included. None leaves that end open."""
        span = slice(*(None if day is None else pd.Timestamp(day) for day in (start, end)))

        def cut(frame: pd.DataFrame) -> pd.DataFrame:
            return frame if frame.empty else frame.loc[span]

        return replace(self, table=cut(self.table), closes=cut(self.closes), rates=cut(self.rates))

    def select(self, tickers: Sequence[str]) -> "Market":
        """Return the market of these tickers, without the dates on which none of them has a value."""
        kept = set(tickers)
        return replace(
            self,
            table=self.table[list(tickers)].dropna(how="all"),
            closes=self.closes if self.closes.empty else self.closes[list(tickers)].dropna(how="all"),
            currencies={ticker: unit for ticker, unit in self.currencies.items() if ticker in kept},
            instruments={ticker: kind for ticker, kind in self.instruments.items() if ticker in kept},
        )


def with_date_index(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with the axes that every table of a market has."""
    dates = pd.DatetimeIndex(table.index, freq=None, name="date").as_unit("us")
    return table.set_axis(dates).rename_axis(columns=None)


def describe(
    table: pd.DataFrame, *, source: str, holds: str, warnings: Iterable[str], sample: bool = False
) -> pd.DataFrame:
    """Give a table its axis names and the attributes that travel with it."""
    table.index = pd.DatetimeIndex(table.index, freq=None, name="date").as_unit("us")
    table.columns.name = None
    table.attrs = {
        "source": source,
        "sample": sample,
        "holds": "prices" if holds == "prices" else "returns",
        "warnings": tuple(dict.fromkeys(warnings)),
    }
    return table


def without_empty_dates(table: pd.DataFrame, name: str, holds: str) -> tuple[pd.DataFrame, list[str]]:
    """Drop dates on which nothing traded. Weekends, and the first date of returns, need no warning."""
    empty = np.isnan(table.to_numpy()).all(axis=1)
    if not empty.any():
        return table, []
    notable = empty & (table.index.day_of_week < 5)
    notable[0] &= holds == "prices"
    dates = some_of(table.index[notable].date, 3)
    return table[~empty], [f"{name}: left out for having no values: {dates}."] if dates else []


def currency_warnings(currencies: dict[str, str]) -> list[str]:
    return []
