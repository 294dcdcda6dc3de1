"""Which rows above a file's data are its header, and which columns hold dates."""

from dataclasses import replace

import numpy as np

from riskcop.market.files.layout.datastream import datastream_columns
from riskcop.market.files.layout.labels import label_columns, repeats_a_field, ticker_in
from riskcop.market.files.layout.locating import HEADER_DEPTH, Start, locate_data
from riskcop.market.files.layout.parts import Cells, Column, Header, LayoutError, cell_at
from riskcop.market.files.layout.stated import Stated, with_stated_roles
from riskcop.market.files.limits import check_shape
from riskcop.market.files.vocabulary import rank_of, role_of
from riskcop.tables import Sheet, is_missing, is_number
from riskcop.tables.numbers import CURRENCIES
from riskcop.tables.stamps import is_written_date


def read_header(sheet: Sheet, stated: Stated) -> Header:
    """Return what the sheet says of its columns, and over that what the strategy states."""
    start = locate_data(sheet, stated)
    header = None if stated.header_row == 0 else _written_header(sheet, start, stated)
    if header is None:
        header = _header_without_labels(sheet, start, stated)
    if stated.ticker is None and stated.price is None:
        return header
    rows = header.rows[::-1]
    if start.header is not None:
        depth = np.count_nonzero(~sheet.is_blank(np.arange(start.header + 1)))
        rows = header.rows[:depth][::-1]
    return replace(header, columns=tuple(with_stated_roles(sheet, list(header.columns), rows, stated)))


def _written_header(sheet: Sheet, start: Start, stated: Stated) -> Header | None:
    rows = _rows_above(sheet, start)
    if not rows:
        return None
    date_column, sample = start.date_column, start.sample
    dates = _date_columns(start, rows[-1], stated)
    others = [position for position in range(len(rows[-1])) if position not in dates]
    if _names_row_numbers(rows, date_column):
        others = others[1:]
    numeric = [at for at in others if at < len(sample) and (is_missing(sample[at]) or is_number(sample[at]))]
    numeric = numeric or others
    labelled = [cells for cells in rows[-HEADER_DEPTH:] if any(cells[at] for at in [*numeric, *dates[1:]])]
    currencies, labelled = _take_currencies(labelled, others, date_column)
    if start.header is not None:
        labelled = _stated_rows(sheet, start, rows, others)
    if not labelled:
        return None
    columns = datastream_columns(rows, others, date_column) if start.header is None else []
    columns = columns or label_columns(labelled, rows, others, numeric, dates)
    columns = [replace(each, currency=currencies.get(each.position, each.currency)) for each in columns]
    return Header(start.row, dates, tuple(columns), tuple(rows))


def _rows_above(sheet: Sheet, start: Start) -> list[Cells]:
    """Return the rows above the data that hold anything, all filled out to the width of the table."""
    rows = [cells for row in range(start.row) if any(cells := sheet.row(row).cells)]
    if not rows:
        return []
    rows[-1] = _with_row_names(rows[-1], start)
    width = max(len(cells) for cells in [start.sample, *rows[-HEADER_DEPTH:]])
    return [cells + ("",) * (width - len(cells)) for cells in rows]


def _stated_rows(sheet: Sheet, start: Start, rows: list[Cells], others: list[int]) -> list[Cells]:
    """Return the stated header. If it repeats its fields, the tickers are sought in the rows above it."""
    assert start.header is not None
    if is_written_date(cell_at(sheet.row(start.header).cells, start.date_column)):
        raise LayoutError(f"{sheet.where(start.header)} is stated to be the header, but holds data.")
    down_to_header = rows[: np.count_nonzero(~sheet.is_blank(np.arange(start.header + 1)))]
    return (
        down_to_header[-HEADER_DEPTH:] if repeats_a_field(down_to_header[-1], others) else down_to_header[-1:]
    )


def _with_row_names(labels: Cells, start: Start) -> Cells:
    """R writes no label above its row names."""
    one_short = len(labels) == len(start.sample) - 1 and start.sample[-1] and all(labels)
    if start.date_column == 0 and one_short and role_of(labels[0]) not in ("date", "period"):
        return ("", *labels)
    return labels


def _names_row_numbers(rows: list[Cells], date_column: int) -> bool:
    """Above its row numbers, pandas writes the names of the two levels of a header."""
    if date_column != 1 or len(rows) < 2:
        return False
    return not rows[-1][1] and role_of(rows[-2][1]) == "date" and role_of(rows[-1][0]) is not None


def _date_columns(start: Start, labels: Cells, stated: Stated) -> tuple[int, ...]:
    first = start.date_column
    dates = [
        position
        for position in range(max(len(start.sample), len(labels)))
        if position == first
        or is_written_date(cell_at(start.sample, position))
        or _same_date_label(cell_at(labels, position), cell_at(labels, first))
    ]
    is_long = stated.ticker is not None or any(role_of(label) in ("ticker", "permno") for label in labels)
    adjacent = any(position + 1 in dates for position in dates)
    is_settled = stated.date is not None and (isinstance(stated.price, int) or first != dates[0])
    if stated.date is not None and isinstance(stated.price, str):
        is_settled = labels.count(stated.price) < 2
    return (first,) if is_long or adjacent or is_settled else tuple(dates)


def _same_date_label(label: str, first: str) -> bool:
    label, first = label.rstrip("0123456789"), first.rstrip("0123456789")
    return role_of(label) == "date" and rank_of(label) == rank_of(first)


def _take_currencies(
    rows: list[Cells], others: list[int], date_column: int
) -> tuple[dict[int, str], list[Cells]]:
    """Split off a row of currencies; above the dates of exchange rates, such a row is the header."""
    for cells in rows[1:]:
        units = {position: CURRENCIES.get(cells[position]) for position in others if cells[position]}
        label = role_of(cells[date_column])
        is_unlabelled_units = cells is rows[-1] and label is None and units and all(units.values())
        if label == "currency" or is_unlabelled_units:
            known = {position: unit for position, unit in units.items() if unit}
            return known, [each for each in rows if each is not cells]
    return {}, rows


def _header_without_labels(sheet: Sheet, start: Start, stated: Stated) -> Header:
    dates = _date_columns(start, (), stated)
    width = int(sheet.widths(np.arange(start.row, len(sheet))).max())
    check_shape(sheet.name, 1, width)
    if stated.price is None and (named := _named_beside_dates(sheet, start, dates, width)):
        return Header(start.row, dates, named)
    if stated.header_row != 0 and not isinstance(stated.price, int):
        raise LayoutError(f"{sheet.where(start.row)}: there is no header above this row.")
    columns = [Column(at, f"{sheet.column_word} {at + 1}") for at in range(width) if at not in dates]
    return Header(start.row, dates, tuple(columns), has_labels=False)


def _named_beside_dates(sheet: Sheet, start: Start, dates: tuple[int, ...], width: int) -> tuple[Column, ...]:
    """Return the series of Bloomberg's BDH formulas that each stand to the right of their security's name."""
    if dates[0] == 0:
        return ()
    first = sheet.row(start.row).cells
    names = {position + 1: ticker_in(cell_at(first, position - 1)) for position in dates}
    if not all(name and not is_number(name) for name in names.values()):
        return ()
    below = np.arange(start.row + 1, len(sheet))
    unused = [position for position in range(width) if position not in dates and position not in names]
    if len(below) == 0 or sheet.block(below, unused).unique().to_pylist() != [""]:
        return ()
    return tuple(Column(position, name or "", ticker=name) for position, name in names.items())
