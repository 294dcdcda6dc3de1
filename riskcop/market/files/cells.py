"""Chosen cells of a file as prices or returns, with each vendor's codes for a gap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.errors import InputError
from riskcop.market.files.header import Column, Header
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet, find_decimal_mark, fold
from riskcop.tables.columns import Numbers, concatenate, read_numbers
from riskcop.tables.numbers import not_a_number, shown_mark
from riskcop.tables.words import quoted

_CELLS_AT_ONCE = 2**17
_CRSP_PRICES = {"prc", "dlyprc", "mthprc"}
_CRSP_RETURNS = {"ret", "retx", "dlyret", "dlyretx", "mthret", "mthretx"}
_CRSP_GAPS = (-44, -55, -66, -77, -88, -99)
_FRENCH_GAPS = (-99.99, -999)


@dataclass
class CellReader:
    """Reads the numbers of one file, and gathers what there is to say about them."""

    sheet: Sheet
    header: Header
    data: DataSettings
    warnings: list[str] = field(default_factory=list)
    marked_percent: bool = False
    """Whether the cells carried % signs, which leaves no doubt about their unit."""

    def read(
        self, rows: Integers, columns: Sequence[Column], ticker_at: Callable[[int, int], str]
    ) -> tuple[Floats, dict[str, Booleans]]:
        """Return the checked values, returns as fractions, and which cells carry each currency's sign."""

        def where(row: int, column: int) -> str:
            return f"{self.sheet.where(rows[row])}, {ticker_at(row, column)}"

        def refuse(faulty: Booleans, problem: Callable[[str], str]) -> None:
            if faulty.any():
                row, column = divmod(int(np.argmax(faulty)), len(columns))
                cell = self.sheet.row(rows[row]).cells[columns[column].position]
                raise InputError(f"{where(row, column)}: {problem(cell)}")

        is_crsp = self._is_crsp(columns)
        numbers, mark = self._numbers(rows, columns, letters_are_gaps=is_crsp)
        refuse(
            numbers.unreadable,
            lambda cell: f"{not_a_number(cell, mark)} Correct it, or leave it empty for a gap.",
        )
        if self.data.holds == "prices":
            refuse(
                numbers.percent,
                lambda cell: (
                    f'{quoted(cell)} is not a price. For returns, set data.holds = "percent_returns".'
                ),
            )
            values = self._crsp_prices(numbers.values) if is_crsp else numbers.values
        else:
            for signed in numbers.currencies.values():
                refuse(
                    signed,
                    lambda cell: f'{quoted(cell)} is not a return. For prices, set data.holds = "prices".',
                )
            values = self._without_gap_codes(numbers.values, is_crsp)
            self.marked_percent = bool(numbers.percent.any())
            if self.marked_percent:
                bare = ~numbers.percent & (np.abs(values) > 0)
                refuse(
                    bare,
                    lambda cell: f"{quoted(cell)} has no % sign, but other returns do. Write them all alike.",
                )
            if self.marked_percent or self.data.holds == "percent_returns":
                values = values / 100
        return values.reshape(len(rows), len(columns)), numbers.currencies

    def factors(self, rows: Integers, column: Column) -> Floats:
        """Return the cumulative split factors that CRSP and Compustat divide prices by; NaN if unknown."""
        values = self._numbers(rows, [column], letters_are_gaps=False)[0].values
        return np.where(values > 0, values, np.nan)

    def _numbers(
        self, rows: Integers, columns: Sequence[Column], letters_are_gaps: bool
    ) -> tuple[Numbers, str]:
        """Return the cells' numbers and the decimal mark, working on a few rows at a time to spare memory."""
        positions = [column.position for column in columns]
        batches = np.array_split(rows, len(rows) * len(columns) // _CELLS_AT_ONCE + 1)
        mark = (
            self.data.decimal_mark
            or shown_mark(self.sheet.block(batches[0], positions)[:2000])
            or find_decimal_mark(self.sheet, self.sheet.block(rows, positions), "data.decimal_mark")
        )
        blocks = (self.sheet.block(batch, positions) for batch in batches)
        if letters_are_gaps:
            blocks = (pc.replace_substring_regex(cells, r"^\.?[A-Z]$", "") for cells in blocks)
        return concatenate([read_numbers(cells, mark) for cells in blocks]), mark

    def _is_crsp(self, columns: Sequence[Column]) -> bool:
        labels = {fold(column.label) for column in columns if column.role}
        if self.data.holds == "prices":
            return bool(labels & _CRSP_PRICES)
        marks = {fold(column.label) for column in self.header.columns} & {"permno", "lpermno", *_CRSP_PRICES}
        return bool(labels & _CRSP_RETURNS and (marks or any(each.label == "RET" for each in columns)))

    def _crsp_prices(self, values: Floats) -> Floats:
        if count := int((values < 0).sum()):
            self.warnings.append(
                f"{self.sheet.name}: CRSP marks the middle of bid and ask with a minus sign. "
                f"It was removed from {count:,} of the prices."
            )
        return np.where(values == 0, np.nan, np.abs(values))

    def _without_gap_codes(self, values: Floats, is_crsp: bool) -> Floats:
        coded = np.isin(values, _CRSP_GAPS if is_crsp else _FRENCH_GAPS)
        if not coded.any():
            return values
        self.warnings.append(
            f"{self.sheet.name}: {values[coded][0]:g} is a code for a missing return. "
            f"Such codes were taken as gaps, {int(coded.sum()):,} in all."
        )
        return np.where(coded, np.nan, values)
