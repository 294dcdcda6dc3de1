"""Telling a file's dated rows from its notes, footers, repeated headers and further tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from riskcop.arrays import Booleans, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.layout.parts import Cells, Header, LayoutError
from riskcop.market.files.limits import MAX_DATES
from riskcop.market.files.vocabulary import role_of
from riskcop.tables import Sheet, fold, is_missing, is_number
from riskcop.tables.dates import Days, read_dates
from riskcop.tables.limits import check_limit
from riskcop.tables.words import quoted

_UNSPLIT_ROW = re.compile(r"[\d./-]{6,10}[;,\t| ]+[-$\d][\d.,]*([;,\t| ]|$)")


@dataclass(frozen=True)
class Body:
    """The rows of a sheet that hold data, and the date of each."""

    rows: Integers
    days: Days
    warnings: tuple[str, ...] = ()


def read_bodies(sheet: Sheet, header: Header, order: str | None) -> dict[int, Body]:
    """Return the dated rows of each date column."""
    rows = np.arange(header.first_row, len(sheet))
    rows = rows[~sheet.is_blank(rows)]
    cells = sheet.block(rows, header.date_columns).dictionary_encode()
    check_limit(sheet.name, len(cells.dictionary), MAX_DATES, "different dates or times")
    distinct, warnings = read_dates(cells.dictionary.to_pylist(), order, sheet.where_is, "data.date_order")
    days = distinct[cells.indices.to_numpy()].reshape(len(rows), len(header.date_columns))
    bodies = {}
    for block, date_column in enumerate(header.date_columns):
        own = [column.position for column in header.dated_by(date_column)]
        keep, notes = _Sifter(sheet, header, rows, days[:, block], date_column, own).sift()
        bodies[date_column] = Body(rows[keep], days[keep, block], (*warnings, *notes))
    return bodies


def dates_repeat(days: Days) -> bool:
    """Return whether dates come more than once as a rule, as in a long file, and not by a slip."""
    return 0 < len(pd.unique(days.astype(np.int64))) <= 0.75 * len(days)


@dataclass(frozen=True)
class _Sifter:
    sheet: Sheet
    header: Header
    rows: Integers
    days: Days
    date_column: int
    columns: list[int]

    def sift(self) -> tuple[Booleans, list[str]]:
        """Return which rows are data, and warnings about others that might have been."""
        dated = ~np.isnat(self.days)
        last = np.flatnonzero(dated)[-1] if dated.any() else -1
        skipped, warnings = [], []
        for at in np.flatnonzero(~dated).tolist():
            label, values = self._cells(at)
            row = self.rows[at]
            if is_missing(label) and all(map(is_missing, values)):
                continue
            if self._is_header(at, label, values):
                if self._starts_another_table(at):
                    dated[at:] = False
                    warnings.append(
                        f"{self.sheet.where(row)}: another table begins here, and only the first was read."
                    )
                    break
            elif any(map(is_number, values)) or _UNSPLIT_ROW.match(label):
                if at < last or label[:1].isdigit() or self._ends_with_year(label):
                    raise InputError(self._not_a_date(row, label))
                skipped.append(self.sheet.lines[row])
            elif at < last or (label[:1].isdigit() and len(label) <= 10):
                skipped.append(self.sheet.lines[row])
        if skipped:
            warnings.append(
                f"{self.sheet.name}: left out for having no date: {self.sheet.line_word} {some_of(skipped)}."
            )
        return dated, warnings

    def _cells(self, at: int) -> tuple[str, list[str]]:
        label, *values = self.sheet.block(
            self.rows[at : at + 1], [self.date_column, *self.columns]
        ).to_pylist()
        return label, values

    def _ends_with_year(self, label: str) -> bool:
        return len(label) < 20 and re.search(r"\d\W+\d{4}$", label) is not None

    def _not_a_date(self, row: int, label: str) -> str:
        if not label:
            return (
                f"{self.sheet.where(row)}: the row has numbers but no date. Add the date, or remove the row."
            )
        return f"{self.sheet.where(row)}: {quoted(label)} is not a date. Correct it, or remove the row."

    def _repeats_header(self, at: int) -> bool:
        return _folded(self.sheet.row(self.rows[at]).cells) in map(_folded, self.header.rows[-3:])

    def _is_header(self, at: int, label: str, values: list[str]) -> bool:
        words = [cell for cell in values if not is_missing(cell)]
        if self._repeats_header(at):
            return bool(words) or role_of(label) is not None
        followed = at + 1 < len(self.rows) and any(map(is_number, self._cells(at + 1)[1]))
        is_labels = role_of(label) == "date" or (not label and not any(map(is_number, words)))
        return bool(words) and followed and is_labels

    def _starts_another_table(self, at: int) -> bool:
        """A repeated header continues the table, unless it follows a title and the dates start again."""
        after = at + 1
        while after < len(self.rows) and self._repeats_header(after):
            after += 1
        if after == len(self.rows):
            return False
        if np.isnat(self.days[after]):
            return True
        titled = at > 0 and np.isnat(self.days[at - 1]) and not self._repeats_header(at - 1)
        if self._repeats_header(at):
            is_long = any(column.role in ("ticker", "permno") for column in self.header.columns)
            return bool(titled and not is_long and self.days[after] in self.days[:at])
        if not titled:
            raise LayoutError(
                f"{self.sheet.where(self.rows[at])}: a second header, unlike the first, is among the prices. "
                "Put each table in a file of its own."
            )
        return True


def _folded(cells: Cells) -> list[str]:
    return [fold(cell) for cell in cells if cell]


def check_widths(sheet: Sheet, header: Header, rows: Integers, used: Sequence[int]) -> list[str]:
    """Refuse rows whose cells may have slipped into the wrong columns. ``used`` holds those that are read."""
    named = max([*header.date_columns, *(column.position for column in header.columns if column.label)]) + 1
    widths = sheet.widths(rows)
    _refuse_long_rows(sheet, rows[widths > named], named, first=rows[:1])
    needed = named if header.names_fields else max(used) + 1
    short = (widths < needed) & (widths > header.date_columns[0] + 1)
    # Some programs leave off empty cells at the end, but then for a run of rows, as when a listing is late.
    padded = np.concatenate([[False], short, [False]])
    if (alone := short & ~padded[:-2] & ~padded[2:]).any():
        row = rows[np.argmax(alone)]
        raise InputError(
            f"{sheet.where(row)}: the row has {len(sheet.row(row).cells)} cells, but the header has {named}. "
            "The file may be cut short; for a gap, leave an empty cell."
        )
    lacking = rows[short & (widths <= max(used))]
    if len(lacking) == 0:
        return []
    lines = some_of(sheet.lines[lacking], 3)
    return [
        f"{sheet.name}: line {lines} have fewer cells than the header; those at the end were taken as gaps."
    ]


def _refuse_long_rows(sheet: Sheet, rows: Integers, named: int, first: Integers) -> None:
    if len(rows) == 0:
        return
    extra = range(named, int(sheet.widths(rows).max()))
    cells = sheet.block(rows, extra)
    filled = pc.index(pc.equal(cells, ""), False).as_py()
    if filled < 0:
        return
    row, column = divmod(filled, len(extra))
    advice = " A number with a comma in it needs quotes." if sheet.delimiter == "," else ""
    # If the very first row is too long, the fault is more likely the header's.
    refusal = LayoutError if rows[row] in first else InputError
    raise refusal(
        f"{sheet.where(rows[row])}: {quoted(cells[filled].as_py())} is in {sheet.column_word} {extra[column] + 1}, "
        f"but the header names only {named}. Name the {sheet.column_word}, or correct the row.{advice}"
    )
