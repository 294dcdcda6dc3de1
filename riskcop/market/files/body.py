"""Telling a file's dated rows from its notes, footers, repeated headers and further tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from riskcop.arrays import Booleans, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.header import Header
from riskcop.market.files.limits import MAX_DATES
from riskcop.market.files.locating import Cells
from riskcop.market.files.vocabulary import role_of
from riskcop.tables import Sheet, fold, is_missing, is_number
from riskcop.tables.dates import Days, read_dates
from riskcop.tables.limits import check_limit
from riskcop.tables.words import quoted

_UNSPLIT_ROW = re.compile(r"[\d./-]{6,10}[;,\t| ]+[-$\d][\d.,]*([;,\t| ]|$)")


@dataclass(frozen=True)
class Body:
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
        own = [
            column.position
            for column in header.columns
            if date_column_of(header, column.position) == date_column
        ]
        keep, notes = _Sifter(sheet, header, rows, days[:, block], date_column, own).sift()
        bodies[date_column] = Body(rows[keep], days[keep, block], (*warnings, *notes))
    return bodies


def date_column_of(header: Header, position: int) -> int:
    return max((each for each in header.date_columns if each < position), default=header.date_columns[0])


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
            warnings.append(f"{self.sheet.name}: left out for having no date: line {some_of(skipped)}.")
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
        return (
            bool(words)
            and followed
            and (role_of(label) == "date" or (not label and not any(map(is_number, words))))
        )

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
            raise InputError(
                f"{self.sheet.where(self.rows[at])}: a second header, unlike the first, is among the prices. "
                "Put each table in a file of its own."
            )
        return True


def _folded(cells: Cells) -> list[str]:
    return [fold(cell) for cell in cells if cell]


def check_widths(sheet: Sheet, header: Header, rows: Integers, used: Sequence[int]) -> list[str]:
    """Refuse rows whose cells may have slipped into the wrong columns."""
    named = max([*header.date_columns, *(column.position for column in header.columns if column.label)]) + 1
    widths = sheet.widths(rows)
    long = rows[widths > named]
    extra = range(named, int(widths.max(initial=named)))
    if len(long) and (at := pc.index(pc.equal(sheet.block(long, extra), ""), False).as_py()) >= 0:
        row = long[at // len(extra)]
        advice = " A number with a comma in it needs quotes." if sheet.delimiter == "," else ""
        raise InputError(
            f"{sheet.where(row)}: {quoted(sheet.row(row).cells[extra[at % len(extra)]])} is in column "
            f"{extra[at % len(extra)] + 1}, but the header names only {named}. "
            f"Name the column, or correct the row.{advice}"
        )
    # Some programs leave off empty cells at the end, but then for a run of rows, as when a listing is late.
    short = (widths < (named if header.names_fields else max(used) + 1)) & (
        widths > header.date_columns[0] + 1
    )
    padded = np.concatenate([[False], short, [False]])
    if (alone := short & ~padded[:-2] & ~padded[2:]).any():
        row = rows[np.argmax(alone)]
        raise InputError(
            f"{sheet.where(row)}: the row has {len(sheet.row(row).cells)} cells, but the header has {named}. "
            "The file may be cut short; for a gap, leave an empty cell."
        )
    if (short := short & (widths <= max(used))).any():
        lines = some_of(sheet.lines[rows[short]], 3)
        return [
            f"{sheet.name}: line {lines} have fewer cells than the header; "
            "those at the end were taken as gaps."
        ]
    return []
