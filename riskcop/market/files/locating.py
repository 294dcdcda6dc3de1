"""Finding where a file's dates begin, below whatever titles and headers it has."""

import re

from riskcop.errors import InputError
from riskcop.market.files.vocabulary import rank_of, role_of
from riskcop.tables import Sheet, is_missing, is_number
from riskcop.tables.stamps import read_stamp
from riskcop.tables.words import quoted

Cells = tuple[str, ...]

HEADER_DEPTH = 8
_ROWS_SEARCHED = 500


def locate_data(sheet: Sheet) -> tuple[int, int, Cells]:
    """Return the first row of data, the column of its date, and the cells of a row that has a sound date."""
    row, date_column = _find_dates(sheet)
    return _true_start(sheet, row, date_column), date_column, sheet.row(row).cells


def _style(cell: str) -> str | None:
    stamp = read_stamp(cell)
    return stamp.style if stamp else None


def is_written_date(cell: str) -> bool:
    return len(cell) > 4 and not cell.replace(".", "", 1).isdigit() and _style(cell) in ("iso", "text")


def cell_at(cells: Cells, position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _find_dates(sheet: Sheet) -> tuple[int, int]:
    """Return a row near the top of the data, and the column of its date."""
    above: list[Cells] = []
    rows = (
        (row, cells) for row in range(min(len(sheet), _ROWS_SEARCHED)) if any(cells := sheet.row(row).cells)
    )
    lone = None
    for row, cells in rows:
        if _runs_across(cells):
            raise InputError(
                f"{sheet.where(row)}: the dates run across. Transpose the table, to a row for each date."
            )
        column, named = _date_column(cells, above[-HEADER_DEPTH:])
        # A title can hold a date and a number too, so a column with no name must show two dates running.
        if column is not None and (named or (lone and lone[1:] == (column, len(above) - 1))):
            return row, column
        if column is not None:
            lone = (row, column, len(above))
        above.append(cells)
    if lone and lone[2] == len(above) - 1:
        return lone[:2]
    raise InputError(_no_dates(sheet, above))


def _runs_across(cells: Cells) -> bool:
    dates = {cell for cell in cells[1:4] if is_written_date(cell)}
    return len(dates) == 3 and not _style(cells[0]) and role_of(cells[0]) in (None, "ticker", "name", "date")


def _date_column(cells: Cells, above: list[Cells]) -> tuple[int | None, bool]:
    """Return the column with this row's date, and whether a header names it as such."""
    if not any(cell[-1:].isdigit() or is_written_date(cell) for cell in cells):
        return None, False
    labels = [(rank_of(label), at, role_of(label)) for row in above for at, label in enumerate(row)]
    named = sorted(
        each for each in labels if each[2] in ("date", "period") and _style(cell_at(cells, each[1]))
    )
    if named and named[0][2] == "date" and sum(map(bool, cells)) > 1:
        return named[0][1], True
    written = [position for position, cell in enumerate(cells) if is_written_date(cell)]
    # Prices can look like Excel's day numbers, so those need a header that is fitting or empty.
    unnamed = [at for at in (0, len(cells) - 1) if _style(cells[at]) and above and not cell_at(above[-1], at)]
    options = [
        *written,
        *(each[1] for each in named),
        *([0] if _style(cells[0]) == "digits" else []),
        *unnamed,
    ]
    if options and any(is_number(cell) for position, cell in enumerate(cells) if position != options[0]):
        return options[0], False
    return None, False


def _no_dates(sheet: Sheet, rows: list[Cells]) -> str:
    if all(sum(map(bool, cells)) == 1 for cells in rows):
        return (
            f"{sheet.name} has only one column, which begins {quoted(max(rows[0], key=len))}. It needs dates and "
            "prices in separate columns, split by commas, semicolons or tabs."
        )
    for at, cells in enumerate(rows):
        for position in (position for position, cell in enumerate(cells) if role_of(cell) == "date"):
            if at + 1 == len(rows):
                return f"{sheet.name} has a header but no rows of prices."
            if cell := cell_at(rows[at + 1], position):
                return f"{sheet.where_is(cell)}: {quoted(cell)} is not a date. Write dates as 2024-01-31."
    return (
        f"{sheet.name} has no column of dates beside its numbers. Add one named date, written as 2024-01-31."
    )


def _true_start(sheet: Sheet, first: int, date_column: int) -> int:
    """Move up over rows that are data too, so that one with a faulty date is not taken for the header."""
    for row in range(first - 1, -1, -1):
        cells = sheet.row(row).cells
        label, rest = cell_at(cells, date_column), [*cells[:date_column], *cells[date_column + 1 :]]
        if not any(cells):
            continue
        numbers = [cell for cell in rest if is_number(cell)]
        # Tickers can be whole numbers, but their row has a word or nothing above the dates.
        is_data = any(not cell.isdigit() for cell in numbers) or (numbers and re.match(r"[\d#]", label))
        is_gap = all(map(is_missing, rest)) and (_style(label) or is_missing(label))
        if role_of(label) in ("date", "period", "ticker") or not (
            is_data or is_gap or (_style(label) and label[:1].isdigit())
        ):
            break
        first = row
    return first
