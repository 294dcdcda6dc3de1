"""Building a table from rows or records, in which a date may appear twice only with the same value."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from riskcop.arrays import Floats, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.limits import check_shape
from riskcop.tables.dates import Days

# Two exports of the same price differ in the seventh digit.
_SAME = 1e-6

Place = Callable[[int], str]


def from_rows(
    days: Days, values: Floats, tickers: Sequence[str], name: str, place: Place
) -> tuple[pd.DataFrame, list[str]]:
    """Return the sorted table of rows of values, and a warning if dates repeat. ``place`` names a row."""
    dates, first = np.unique(days, return_index=True)
    if len(dates) < len(days):
        rows, columns = np.nonzero(~np.isnan(values))
        return from_records(
            days[rows], columns, values[rows, columns], tickers, name, lambda at: place(rows[at])
        )
    check_shape(name, len(dates), len(tickers))
    in_order = (np.diff(first) > 0).all()
    return _frame(values if in_order else values[first], dates, tickers), []


def from_records(
    days: Days, columns: Integers, values: Floats, tickers: Sequence[str], name: str, place: Place
) -> tuple[pd.DataFrame, list[str]]:
    """Return the sorted table of (day, column, value) records. ``place`` names a record."""
    rows, dates = pd.factorize(days.astype("datetime64[D]").astype(np.int64), sort=True)
    check_shape(name, len(dates), len(tickers))
    present = np.flatnonzero(~np.isnan(values))
    slots = (rows * len(tickers) + columns)[present]
    table = np.full(len(dates) * len(tickers), np.nan)
    table[slots] = values[present]
    warnings = []
    if np.count_nonzero(~np.isnan(table)) < len(slots):
        differing = ~np.isclose(values[present], table[slots], rtol=_SAME, atol=0)
        if differing.any():
            at = np.argmax(differing)
            one, other = present[at], present[np.flatnonzero(slots == slots[at])[-1]]
            raise InputError(
                f"{name}: {tickers[columns[one]]} has two values on {days[one]}: {values[one]:.10g} ({place(one)}) and "
                f"{values[other]:.10g} ({place(other)}). Keep one for each date; from intraday data, the close."
            )
        repeated = np.unique(days[present[pd.Index(slots).duplicated()]])
        warnings.append(f"{name}: repeated with the same values, and counted once: {some_of(repeated, 3)}.")
    return _frame(table.reshape(len(dates), len(tickers)), dates.astype("datetime64[D]"), tickers), warnings


def joined(tables: Sequence[tuple[str, pd.DataFrame]]) -> tuple[pd.DataFrame, list[str]]:
    """Return named tables side by side. One ticker may be spread over several, as by year."""
    if len(tables) == 1:
        return tables[0][1], []
    tickers = pd.Index(dict.fromkeys(ticker for _, table in tables for ticker in table.columns))
    days = np.concatenate(
        [np.repeat(table.index.to_numpy("datetime64[D]"), table.shape[1]) for _, table in tables]
    )
    columns = np.concatenate([np.tile(tickers.get_indexer(table.columns), len(table)) for _, table in tables])
    values = np.concatenate([table.to_numpy().ravel() for _, table in tables])
    ends = np.cumsum([table.size for _, table in tables])
    names = [name for name, _ in tables]

    def table_of(record: int) -> str:
        return names[int(np.searchsorted(ends, record, "right"))]

    return from_records(days, columns, values, list(tickers), some_of(dict.fromkeys(names), 3), table_of)


def _frame(values: Floats, dates: Days, tickers: Sequence[str]) -> pd.DataFrame:
    return pd.DataFrame(values, pd.DatetimeIndex(dates.astype("datetime64[us]")), list(tickers), copy=False)
