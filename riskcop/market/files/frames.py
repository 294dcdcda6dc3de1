"""Any DataFrame or array that a user passes, as a clean table."""

from collections import Counter
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from riskcop.arrays import Floats, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.duplicates import from_rows
from riskcop.market.files.values import (
    as_simple_returns,
    check_total_losses,
    check_units,
    check_values,
    refuse_prices_beside_returns,
)
from riskcop.market.files.vocabulary import role_of
from riskcop.market.market import with_date_index, without_empty_dates
from riskcop.tables import is_missing
from riskcop.tables.dates import Days, local_days, read_dates, shifted_warning
from riskcop.tables.stamps import movable_hour, read_stamp
from riskcop.tables.words import quoted

_NAME = "The table"
_MADE_UP_START = "2000-01-03"


def checked_frame(table: Any, holds: str) -> tuple[pd.DataFrame, list[str]]:
    """Return a new, clean table and its warnings, or raise InputError. Returns become simple fractions."""
    frame, days, warnings = _take_dates(_as_frame(table))
    frame = _one_level(frame)
    tickers = _tickers(frame)
    written = _floats(frame, days)
    refuse_prices_beside_returns(written, tickers, holds, _NAME)
    values = written / (100 if holds == "percent_returns" else 1)
    check_values(values, holds, lambda row, column: _where(days[row], tickers[column]))
    clean, repeats = from_rows(days, values, tickers, _NAME, lambda row: f"row {row}")
    clean, empty = without_empty_dates(clean, _NAME, holds)
    if clean.empty:
        raise InputError(f"{_NAME} has no values.")
    check_units(clean, holds, _NAME)
    clean = as_simple_returns(clean, holds, _where)
    losses = check_total_losses(clean, holds, _where)
    return with_date_index(clean), [*warnings, *repeats, *empty, *losses]


def _where(day: object, ticker: str) -> str:
    return f"{_NAME}, {day}, {ticker}"


def _as_frame(table: Any) -> pd.DataFrame:
    if hasattr(table, "to_pandas"):
        table = table.to_pandas()
    try:
        frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
    except (TypeError, ValueError):
        raise InputError(
            "Prices must be a DataFrame or 2-D array with a column for each asset; "
            f"this is a {type(table).__name__} "
            "of another shape. For a file, use riskcop.read_prices."
        ) from None
    if frame.empty:
        raise InputError(f"{_NAME} is empty: its shape is {frame.shape}.")
    if frame.index.nlevels > 1:
        raise InputError(
            f"{_NAME} has an index of several levels. "
            "Unstack it, to a row for each date and a column for each asset."
        )
    return frame


def _take_dates(frame: pd.DataFrame) -> tuple[pd.DataFrame, Days, list[str]]:
    """Return the frame without its dates, and those: from the index, or else from a column."""
    index = frame.index
    if pd.api.types.is_numeric_dtype(index) and not _are_numbered_dates(index):
        for position, (label, column) in enumerate(frame.items()):
            name = label[0] if isinstance(label, tuple) else label
            is_first_of_dates = position == 0 and _is_date(column.iloc[0])
            if role_of(str(name)) == "date" or column.dtype.kind == "M" or is_first_of_dates:
                others = frame.iloc[:, np.arange(frame.shape[1]) != position]
                return others, *_days(pd.Index(column))
        days = np.busday_offset(_MADE_UP_START, np.arange(len(frame)), roll="forward")
        taken = f"its rows were taken as business days from {_MADE_UP_START}, oldest first"
        return frame, days, [f"{_NAME} has no dates, so {taken}."]
    return frame, *_days(index)


def _is_date(cell: object) -> bool:
    stamp = read_stamp(cell) if isinstance(cell, str) else None
    return isinstance(cell, date | pd.Period) or (stamp is not None and stamp.style in ("iso", "text"))


def _are_numbered_dates(index: pd.Index) -> bool:
    """Return whether an index of numbers holds dates such as 20240131, and not row numbers."""
    stamp = read_stamp(str(index[0]))
    return stamp is not None and (stamp.style == "digits" or role_of(str(index.name)) in ("date", "period"))


def _days(index: pd.Index) -> tuple[Days, list[str]]:
    warnings: list[str] = []
    if isinstance(index, pd.PeriodIndex):
        days = index.to_timestamp(how="end").to_numpy("datetime64[D]")
    elif isinstance(index, pd.DatetimeIndex):
        days = index.tz_localize(None).to_numpy("datetime64[D]")
        if (local := local_days(days, _movable_hours(index))) is not None:
            warnings.append(f"{_NAME}: {shifted_warning(str(index[np.argmax(local != days)]))}")
            days = local
    else:
        codes, cells = pd.factorize(np.array([str(label).strip() for label in index], dtype=object))
        try:
            distinct, warnings = read_dates(list(cells), None, lambda _: _NAME, "data.date_order")
        except InputError as error:
            cause = str(error).partition(" Set data.")[0]
            raise InputError(f"{cause} Convert the index with pandas.to_datetime and a format.") from None
        days = distinct[codes]
    if np.isnat(days).any():
        row = int(np.argmax(np.isnat(days)))
        raise InputError(
            f"{_NAME}, row {row}: {quoted(str(index[row]))} is not a date. Give it a DatetimeIndex."
        )
    return days, warnings


def _movable_hours(index: pd.DatetimeIndex) -> Integers:
    if index.hasnans or index.tz is None:
        return np.nan_to_num(index.hour.to_numpy()).astype(np.int64)
    return np.array([movable_hour(each.hour, each.utcoffset().total_seconds() / 3600) for each in index])


def _one_level(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop column levels that say the same for every asset; refuse a choice of fields."""
    while frame.columns.nlevels > 1:
        level = next((at for at in range(frame.columns.nlevels) if len(frame.columns.unique(at)) == 1), None)
        if level is None:
            raise InputError(
                f'{_NAME} has several levels of columns. Select one field, such as table["Adj Close"].'
            )
        frame = frame.droplevel(level, axis=1)
    return frame


def _tickers(frame: pd.DataFrame) -> list[str]:
    tickers = [str(label) for label in frame.columns]
    if repeated := [ticker for ticker, count in Counter(tickers).items() if count > 1]:
        raise InputError(f"{_NAME} has more than one column named {some_of(repeated)}. Rename or remove one.")
    roles = set(map(role_of, tickers))
    if "ticker" in roles or "permno" in roles:
        raise InputError(
            f"{_NAME} has a row for each date and ticker. Pivot it, to a column for each ticker."
        )
    has_bars = {"high", "low", "close"} <= roles and len(tickers) < 20
    if has_bars or "volume" in roles or {"adjusted", "close"} <= roles:
        raise InputError(
            f"{_NAME} has the fields {some_of(tickers)}, where it needs one column of prices for each asset."
        )
    return tickers


def _floats(frame: pd.DataFrame, days: Days) -> Floats:
    if all(dtype.kind in "fiu" for dtype in frame.dtypes):
        return frame.to_numpy(dtype=float, na_value=np.nan)
    values = np.full(frame.shape, np.nan)
    for position, (ticker, column) in enumerate(frame.items()):
        for row, cell in enumerate(column.to_numpy(dtype=object)):
            text = str(cell).strip()
            try:
                values[row, position] = np.nan if is_missing(text) else float(text)
            except ValueError:
                raise InputError(
                    f"{_NAME}, {days[row]}, {ticker}: {quoted(text)} is not a number. Use NaN for a gap; "
                    "riskcop.read_prices reads files with currency signs and decimal commas."
                ) from None
    return values
