"""Sheets whose dates run across, turned so that they run down."""

from dataclasses import replace

import numpy as np

from riskcop.arrays import Integers
from riskcop.market.files.layout.parts import Cells, LayoutError
from riskcop.market.files.layout.stated import Stated, find_column, row_on_line
from riskcop.tables import Sheet, is_missing, is_number
from riskcop.tables.stamps import is_written_date, read_stamp

_ROWS_SEARCHED, _CELLS_SEARCHED = 50, 40


def turned(sheet: Sheet, stated: Stated) -> tuple[Sheet, Stated]:
    """Return the sheet with its dates running down, and the stated layout in the terms of that sheet.

    ``header_row`` is the line of dates. ``date`` and ``price`` name lines. So does ``ticker`` beside a
    ``price``; alone, it names the column that holds the assets' names.
    """
    dates = _stated_row(sheet, stated)
    if dates is None:
        dates = row_of_dates(sheet)
    if dates is None:
        raise LayoutError(f"{sheet.name}: data.transpose is true, but no line has dates running across.")
    ticker, names = stated.ticker, 0 if stated.header_row == 0 else None
    if ticker is not None and stated.price is None:
        names = find_column(sheet, [sheet.row(dates).cells], ticker, "ticker")[0] + 1
        ticker = None
    down = replace(stated, date=int(sheet.lines[dates]), ticker=ticker, header_row=names)
    rows = _table_rows(sheet, dates)
    return sheet.transposed(rows, _names_first(sheet.row(dates).cells, int(sheet.widths(rows).max()))), down


def row_of_dates(sheet: Sheet) -> int | None:
    """Return the row near the top with the most dates in it, if any has more than one."""
    counts = [_count_dates(_first_cells(sheet, row)) for row in range(min(len(sheet), _ROWS_SEARCHED))]
    return int(np.argmax(counts)) if max(counts, default=0) > 1 else None


def _first_cells(sheet: Sheet, row: int) -> Cells:
    return tuple(sheet.block(np.array([row]), range(_CELLS_SEARCHED)).to_pylist())


def _count_dates(cells: Cells) -> int:
    numbers = [cell for cell in cells if is_number(cell) and not is_written_date(cell)]
    if not numbers:
        return sum(map(is_written_date, cells))
    # Years and day numbers can be told from prices only by being whole and in order.
    if not all(cell.isdecimal() and read_stamp(cell) for cell in numbers):
        return 0
    steps = np.diff([float(cell) for cell in numbers])
    return len(numbers) if (steps > 0).all() or (steps < 0).all() else 0


def _stated_row(sheet: Sheet, stated: Stated) -> int | None:
    if isinstance(stated.date, int):
        return row_on_line(sheet, stated.date, "data.columns.date")
    if stated.header_row:
        return row_on_line(sheet, stated.header_row, "data.header_row")
    if stated.date is None:
        return None
    top = np.arange(min(len(sheet), _ROWS_SEARCHED))
    labels = [tuple(sheet.block(top, [column]).to_pylist()) for column in range(_CELLS_SEARCHED)]
    return find_column(sheet, labels, stated.date, "date")[0]


def _names_first(dates: Cells, width: int) -> list[int]:
    """Return the order of the columns. Names that stand after the dates, and not before, go to the front."""
    if not read_stamp(dates[0]):
        return list(range(width))
    end = len(dates)
    while not read_stamp(dates[end - 1]) and not dates[end - 1][:1].isdigit():
        end -= 1
    return [*range(end, width), *range(end)]


def _table_rows(sheet: Sheet, dates: int) -> Integers:
    """Return the rows without the titles above the dates, and the notes below the table."""
    rows = np.arange(len(sheet))
    filled = ~sheet.is_blank(rows)
    keep = filled.copy()
    for row in rows[:dates][filled[:dates]]:
        cells = [cell for cell in sheet.row(row).cells if not is_missing(cell)]
        keep[row] = len(cells) > 2 and (any(map(is_number, cells)) or len(cells) >= sheet.widths(rows)[dates])
    for row in rows[:dates:-1]:
        if any(map(is_number, sheet.row(row).cells[1:])):
            break
        # A last asset with no values follows the others directly, and has their empty cells.
        follows = filled[dates:row].all() and sheet.lines[row] - sheet.lines[dates] == row - dates
        keep[row] &= follows and sheet.widths(rows)[row] > 1
    return rows[keep]
