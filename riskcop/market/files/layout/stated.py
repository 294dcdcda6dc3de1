"""The layout that ``data.columns`` and ``data.header_row`` state, found in a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from riskcop.errors import did_you_mean
from riskcop.market.files.layout.parts import Cells, Column, LayoutError
from riskcop.market.files.vocabulary import QUOTES, currency_in, role_of
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet
from riskcop.tables.words import quoted

_ROWS_SEARCHED = 500


@dataclass(frozen=True)
class Stated:
    """Columns by name or by number from 1, and the header's line or 0. None is left to be found."""

    date: str | int | None = None
    ticker: str | int | None = None
    price: str | int | None = None
    header_row: int | None = None

    @classmethod
    def by(cls, data: DataSettings) -> "Stated":
        """Return what a strategy states."""
        columns = data.columns
        return cls(columns.get("date"), columns.get("ticker"), columns.get("price"), data.header_row)


def row_on_line(sheet: Sheet, line: int, key: str) -> int:
    """Return the row that begins on the line that ``key`` gives."""
    rows = np.flatnonzero(sheet.lines == line)
    if len(rows) == 0 or sheet.is_blank(rows)[0]:
        raise LayoutError(f"{sheet.name}: {key} is {line}, but {sheet.line_word} {line} holds nothing.")
    return int(rows[0])


def date_position(sheet: Sheet, date: str | int, header: int | None) -> int:
    """Return the position of the stated date column. Its name is sought in the header, if that is known."""
    if header is not None:
        rows = [sheet.row(header).cells]
    else:
        # A title such as "Date, 2024-03-26" can hold the name too, but seldom fills as many cells.
        rows = [row.cells for row in islice(sheet.rows(), _ROWS_SEARCHED)]
        rows.sort(key=lambda cells: cells.count("") - len(cells))
    return find_column(sheet, rows, date, "date")[0]


def find_column(sheet: Sheet, rows: Sequence[Cells], wanted: str | int, key: str) -> list[int]:
    """Return the positions of a stated column: by its number, or by the first of ``rows`` that has its name."""
    if isinstance(wanted, int):
        width = int(np.diff(sheet.starts).max())
        if wanted > width:
            raise LayoutError(
                f"{sheet.name}: data.columns.{key} is {wanted}, but there are only {width} {sheet.column_word}s."
            )
        return [wanted - 1]
    for spelt in (str.strip, _loosely):
        name = spelt(wanted)
        for cells in rows:
            if positions := [at for at, cell in enumerate(cells) if cell and spelt(cell) == name]:
                return positions
    hint = did_you_mean(wanted, [cell for cells in rows[:10] for cell in cells[:100] if cell])
    if wanted.isdecimal():
        hint = " Write the number of a column without quotes."
    raise LayoutError(f"{sheet.name}: data.columns.{key} is {quoted(wanted)}, which no header holds.{hint}")


def _loosely(name: str) -> str:
    return " ".join(name.casefold().split())


def with_stated_roles(
    sheet: Sheet, columns: list[Column], rows: Sequence[Cells], stated: Stated
) -> list[Column]:
    """Return the columns with the stated ticker and price marked. ``rows`` holds the header's, lowest first."""
    keys = [] if stated.ticker is None else find_column(sheet, rows, stated.ticker, "ticker")
    prices = [] if stated.price is None else find_column(sheet, rows, stated.price, "price")
    if len(keys) > 1:
        raise LayoutError(f"{sheet.name} has more than one column named {stated.ticker}.")
    if set(keys) & set(prices) or not {*keys, *prices} <= {column.position for column in columns}:
        raise LayoutError(
            f"{sheet.name}: data.columns gives one column two of the jobs date, ticker and price."
        )
    if not any(column.role for column in columns):
        # The labels passed for tickers, but beside a ticker or a price they are fields.
        columns = [_as_field(column) for column in columns]
    marked = []
    for column in columns:
        label = column.label or f"{sheet.column_word} {column.position + 1}"
        if column.position in prices:
            role = column.role if column.role in QUOTES else "value"
            column = replace(column, label=label, role=role, is_stated=True)
        elif column.position in keys:
            column = replace(column, label=label, role="ticker")
        elif keys and column.role in ("ticker", "permno"):
            column = replace(column, role="other")
        marked.append(column)
    return marked


def _as_field(column: Column) -> Column:
    currency = column.currency or currency_in(column.label)
    return replace(column, role=role_of(column.label), ticker=None, currency=currency)
