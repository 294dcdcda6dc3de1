"""Finding where a file's dates begin, below whatever titles and headers it has."""

import re
from dataclasses import dataclass

from riskcop.market.files.layout.across import row_of_dates
from riskcop.market.files.layout.parts import Cells, LayoutError, cell_at
from riskcop.market.files.layout.stated import Stated, date_position, row_on_line
from riskcop.market.files.vocabulary import rank_of, role_of
from riskcop.tables import Sheet, is_missing, is_number
from riskcop.tables.stamps import is_written_date, read_stamp
from riskcop.tables.words import quoted

HEADER_DEPTH = 8
_ROWS_SEARCHED = 500


@dataclass(frozen=True)
class Start:
    """The top of a sheet's data."""

    row: int
    date_column: int
    sample: Cells
    """A row of data that has a sound date."""
    header: int | None
    """The row that ``data.header_row`` states."""


def locate_data(sheet: Sheet, stated: Stated) -> Start:
    """Return where the data begin, or refuse a sheet in which no dates run down beside numbers."""
    header = row_on_line(sheet, stated.header_row, "data.header_row") if stated.header_row else None
    stated_column = None if stated.date is None else date_position(sheet, stated.date, header)
    row, date_column = _find_dates(sheet, header, stated_column)
    first = _true_start(sheet, row, date_column, header, stated)
    return Start(first, date_column, sheet.row(row).cells, header)


def _style(cell: str) -> str | None:
    stamp = read_stamp(cell)
    return stamp.style if stamp else None


def _find_dates(sheet: Sheet, header: int | None, stated_column: int | None) -> tuple[int, int]:
    """Return a row near the top of the data, and the column of its date."""
    above: list[Cells] = [] if header is None else [sheet.row(header).cells]
    top = 0 if header is None else header + 1
    # The latest row with a date in a column that has no name: its row, that column, and the rows above it.
    lone_row = lone_column = lone_depth = -2
    for row in range(top, min(len(sheet), top + _ROWS_SEARCHED)):
        cells = sheet.row(row).cells
        if not any(cells):
            continue
        if stated_column is not None:
            column, named = stated_column if _is_dated(cells, stated_column) else None, False
        elif _runs_across(cells, above):
            raise LayoutError(f"{sheet.where(row)}: the dates run across.")
        else:
            column, named = _date_column(cells, above[-HEADER_DEPTH:])
        if column is not None:
            # A title can hold a date and a number too, so a column with no name must show two dates running.
            if named or (column == lone_column and lone_depth == len(above) - 1):
                return row, column
            lone_row, lone_column, lone_depth = row, column, len(above)
        above.append(cells)
    if lone_depth == len(above) - 1:
        return lone_row, lone_column
    raise LayoutError(_no_dates(sheet, above, stated_column))


def _is_dated(cells: Cells, date_column: int) -> bool:
    return _style(cell_at(cells, date_column)) is not None and len(cells) > 1


def _has_number_beside(cells: Cells, date_column: int) -> bool:
    return any(is_number(cell) for position, cell in enumerate(cells) if position != date_column)


def _runs_across(cells: Cells, above: list[Cells]) -> bool:
    """Return whether a row is a header of dates. Under a row of names, dates are facts about the assets."""
    dates = {cell for cell in cells[1:4] if is_written_date(cell)}
    if len(dates) < 3 or _style(cells[0]) or role_of(cells[0]) not in (None, "ticker", "name", "date"):
        return False
    return not any(len(names) == len(cells) and all(names[1:]) for names in above[-HEADER_DEPTH:])


def _date_column(cells: Cells, above: list[Cells]) -> tuple[int | None, bool]:
    """Return the column with this row's date, and whether a header names it as such."""
    if not any(cell[-1:].isdigit() or is_written_date(cell) for cell in cells):
        return None, False
    labelled = [
        (position, label)
        for labels in above
        for position, label in enumerate(labels)
        if role_of(label) in ("date", "period") and _style(cell_at(cells, position))
    ]
    labelled.sort(key=lambda each: (rank_of(each[1]), each[0]))
    if labelled and role_of(labelled[0][1]) == "date" and sum(map(bool, cells)) > 1:
        return labelled[0][0], True
    options = [position for position, cell in enumerate(cells) if is_written_date(cell)]
    options += [position for position, _ in labelled]
    if _style(cells[0]) == "digits":
        options.append(0)
    # Prices can look like Excel's day numbers, so those need a header that is fitting or empty.
    options += [
        at for at in (0, len(cells) - 1) if _style(cells[at]) and above and not cell_at(above[-1], at)
    ]
    if options and _has_number_beside(cells, options[0]):
        return options[0], False
    return None, False


def _no_dates(sheet: Sheet, rows: list[Cells], stated_column: int | None) -> str:
    if not rows:
        return f"{sheet.name} has nothing in its first {_ROWS_SEARCHED} {sheet.line_word}s."
    if all(sum(map(bool, cells)) == 1 for cells in rows):
        return (
            f"{sheet.name} has only one column, which begins {quoted(max(rows[0], key=len))}. It needs dates and "
            "prices in separate columns, split by commas, semicolons or tabs."
        )
    if stated_column is not None:
        return (
            f"{sheet.name}: {sheet.column_word} {stated_column + 1} is stated to hold the dates, but has none. "
            "Write dates as 2024-01-31."
        )
    if (across := row_of_dates(sheet)) is not None:
        return f"{sheet.where(across)}: the dates run across."
    for cells, below in zip(rows, [*rows[1:], None], strict=True):
        for position in (position for position, cell in enumerate(cells) if role_of(cell) == "date"):
            if below is None:
                return f"{sheet.name} has a header but no rows of prices."
            if cell := cell_at(below, position):
                return f"{sheet.where_is(cell)}: {quoted(cell)} is not a date. Write dates as 2024-01-31."
    return f"{sheet.name} has no column of dates beside its numbers."


def _true_start(sheet: Sheet, first: int, date_column: int, header: int | None, stated: Stated) -> int:
    """Move up over rows that are data too, so that one with a faulty date is not taken for the header."""
    for row in range(first - 1, -1 if header is None else header, -1):
        cells = sheet.row(row).cells
        if not any(cells):
            continue
        label = cell_at(cells, date_column)
        if label == stated.date or not _is_data(label, [*cells[:date_column], *cells[date_column + 1 :]]):
            break
        first = row
    return first


def _is_data(label: str, others: list[str]) -> bool:
    """Return whether a row is data, given the cell in its column of dates and the others."""
    if role_of(label) in ("date", "period", "ticker"):
        return False
    if _style(label) and label[:1].isdigit():
        return True
    if all(map(is_missing, others)):
        return bool(_style(label)) or is_missing(label)
    numbers = [cell for cell in others if is_number(cell)]
    # Tickers can be whole numbers, but their row has a word or nothing above the dates.
    has_fraction = not all(cell.isdigit() for cell in numbers)
    return has_fraction or bool(numbers and (_style(label) or re.match(r"[\d#]", label)))
