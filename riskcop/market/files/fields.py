"""Choosing the columns of a file that become the table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.header import Column
from riskcop.market.files.vocabulary import Role, rank_of, role_of, split_label
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet, fold, is_missing, is_number
from riskcop.tables.words import quoted

_COUNTERS = {"", "unnamed0", "index", "level0", "x", "x1", "no", "nr", "n", "id", "row", "obs"}
_CALENDAR_PARTS = {"year", "quarter", "month", "week", "day", "weekday"}
_ROWS_SAMPLED = 30


@dataclass(frozen=True)
class Choice:
    """The columns of one series, or of all the series in a long file."""

    quote: Column
    close: Column
    """The plain close if there is one, else ``quote``."""
    factor: Column | None = None
    """What ``quote`` must be divided by to adjust it for splits."""


def best(columns: Sequence[Column], *roles: Role) -> Column | None:
    """Return the column with the first of these roles that any has, under its most telling name."""
    fitting = [column for column in columns if column.role in roles]
    return min(
        fitting, key=lambda each: (roles.index(each.role or "other"), rank_of(each.label)), default=None
    )


def choose(columns: Sequence[Column], data: DataSettings, name: str) -> Choice:
    """Return which of one series' fields to read."""
    price = (
        best(columns, "adjusted", "close", "value")
        if data.price == "adjusted"
        else best(columns, "close", "value", "adjusted")
    )
    returns = best(columns, "return", "value")
    quote, other = (price, returns) if data.holds == "prices" else (returns, price)
    if quote is None:
        raise InputError(_no_quote(columns, other, data.holds, name))
    if (
        sum(rank_of(column.label) == rank_of(quote.label) and column.role == quote.role for column in columns)
        > 1
    ):
        whose = f" for {quote.ticker}" if quote.ticker else ", and no row of tickers above them"
        raise InputError(
            f"{name} has more than one column named {quote.label}{whose}. Give each series its own name."
        )
    adjusts = quote.role == "close" and data.price == "adjusted"
    return Choice(quote, best(columns, "close") or quote, best(columns, "factor") if adjusts else None)


def _no_quote(columns: Sequence[Column], other: Column | None, holds: str, name: str) -> str:
    if other is not None:
        meant = "returns" if holds == "prices" else "prices"
        return (
            f'{name} has {meant}, in {other.label}, but data.holds is "{holds}". Set data.holds = "{meant}".'
        )
    wanted = "close" if holds == "prices" else "return"
    labels = some_of(quoted(column.label) for column in columns if column.label)
    return f'{name}: none of the columns {labels} is known to hold the {wanted}. Rename that one "{wanted}".'


def sample_cells(sheet: Sheet, rows: Integers, columns: Sequence[Column]) -> dict[Column, list[str]]:
    """Return each column's cells that have a value, from rows spread over the file."""
    spread = rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _ROWS_SAMPLED)).astype(int))]
    cells = sheet.block(spread, [column.position for column in columns]).to_pylist()
    return {column: cells[at :: len(columns)] for at, column in enumerate(columns)}


def is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))


def asset_columns(
    sheet: Sheet, rows: Integers, columns: Sequence[Column], date_column: int
) -> tuple[list[Column], list[str]]:
    """Return the columns of a wide table that are assets, and a warning that names others."""
    roles = {role_of(column.label) for column in columns}
    # MAX, MIN and LOW are also tickers.
    worded = any(role_of(column.label) == "high" and column.label != "MAX" for column in columns)
    if "volume" in roles or (worded and "low" in roles and len(columns) < 12):
        raise InputError(_no_quote(columns, None, "prices", sheet.name))
    labels = {column.label for column in columns}
    assets, left_out = [], []
    for column, cells in sample_cells(sheet, rows, columns).items():
        key, whole = fold(column.label), all(cell.isdecimal() for cell in cells)
        if whole and _is_counter(key, column.position < date_column, cells):
            continue
        is_aside = (whole and key in _CALENDAR_PARTS) or _is_side_field(column.label, labels)
        if is_aside or (is_text(cells) and is_text(_all_cells(sheet, rows, column))):
            left_out.append(column.label or f"column {column.position + 1}")
        elif column.ticker and not key.startswith("unnamed"):
            assets.append(column)
        elif not all(map(is_missing, _all_cells(sheet, rows, column))):
            raise InputError(
                f"{sheet.name}: column {column.position + 1} has numbers but no name. Put its ticker in the header."
            )
    if not assets:
        raise InputError(f"{sheet.name} has no column of numbers beside its dates.")
    if repeated := [
        ticker for ticker, count in Counter(column.ticker for column in assets).items() if count > 1
    ]:
        raise InputError(
            f"{sheet.name} has more than one column named {some_of(repeated)}. Rename or remove one."
        )
    return assets, [
        f"{sheet.name}: left out, as they hold no prices or returns: {some_of(left_out)}."
    ] if left_out else []


def _is_side_field(label: str, labels: set[str]) -> bool:
    """Return whether a label is such as "AAPL Volume", beside a column "AAPL"."""
    parts = split_label(label)
    return parts is not None and parts[0] in labels and role_of(parts[1]) in ("volume", "high", "low")


def _all_cells(sheet: Sheet, rows: Integers, column: Column) -> list[str]:
    return sheet.block(rows, [column.position]).unique().to_pylist()


def _is_counter(key: str, before_dates: bool, cells: list[str]) -> bool:
    starts_low = bool(cells) and min(map(int, cells)) <= 1
    return (key in _COUNTERS and (before_dates or starts_low)) or (before_dates and starts_low)


def refuse_bars(values: Floats, columns: Sequence[Column], name: str) -> None:
    """Refuse one asset's open, high, low and close under unknown names, which would pass for four assets."""
    if not 4 <= len(columns) <= 8:
        return
    values = values[:500, ~np.isnan(values[:500]).all(axis=0)]
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < 10:
        return
    above = (values[:, :, None] >= values[:, None, :]).mean(axis=0) > 0.98
    for high, low in zip(*np.nonzero(above), strict=True):
        inside = [at for at in np.flatnonzero(above[high] & above[:, low]) if at not in (high, low)]
        band = np.maximum(values[:, high] - values[:, low], 1e-12)
        # Open and close wander over the whole range from day to day, as no two other assets do.
        wander = [np.median(np.abs(np.diff((values[:, at] - values[:, low]) / band))) > 0.15 for at in inside]
        if sum(wander) >= 2:
            raise InputError(
                _no_quote(columns, None, "prices", f"{name} looks like one asset's open, high, low and close")
            )
