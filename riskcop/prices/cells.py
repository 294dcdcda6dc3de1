"""Chosen cells of a file as prices or returns, with each vendor's codes for a gap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow.compute as pc

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.errors import InputError
from riskcop.prices.header import Column, Header
from riskcop.prices.settings import DataSettings
from riskcop.prices.values import check_values
from riskcop.tables import Sheet, find_decimal_mark, fold
from riskcop.tables.columns import Numbers, read_numbers
from riskcop.tables.numbers import not_a_number
from riskcop.tables.words import quoted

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
    ) -> tuple[Floats, Numbers]:
        """Return a row of checked values for each row, returns as fractions; and how they were written."""

        def where(row: int, column: int) -> str:
            return f"{self.sheet.where(rows[row])}, {ticker_at(row, column)}"

        cells = self.sheet.block(rows, [column.position for column in columns])
        is_crsp = self._is_crsp(columns)
        if is_crsp:
            cells = pc.replace_substring_regex(cells, r"^\.?[A-Z]$", "")
        mark = self.data.decimal_mark or find_decimal_mark(self.sheet, cells, "data.decimal_mark")
        numbers = read_numbers(cells, mark)

        def refuse(faulty: Booleans, problem: Callable[[str], str]) -> None:
            if faulty.any():
                at = int(np.argmax(faulty))
                raise InputError(f"{where(*divmod(at, len(columns)))}: {problem(cells[at].as_py())}")

        refuse(
            numbers.unreadable,
            lambda cell: f"{not_a_number(cell, mark)} Correct it, or leave it empty for a gap.",
        )
        values = numbers.values
        if self.data.holds == "prices":
            refuse(
                numbers.percent,
                lambda cell: (
                    f'{quoted(cell)} is not a price. For returns, set data.holds = "percent_returns".'
                ),
            )
            values = self._crsp_prices(values) if is_crsp else values
        else:
            refuse(
                numbers.currency > 0,
                lambda cell: f'{quoted(cell)} is not a return. For prices, set data.holds = "prices".',
            )
            values = self._without_gap_codes(values, is_crsp)
            if numbers.percent.any():
                self.marked_percent = True
                bare = ~numbers.percent & (np.abs(values) > 0)
                refuse(
                    bare,
                    lambda cell: f"{quoted(cell)} has no % sign, but other returns do. Write them all alike.",
                )
            if self.marked_percent or self.data.holds == "percent_returns":
                values = values / 100
        values = values.reshape(len(rows), len(columns))
        check_values(values, self.data.holds, where)
        return values, numbers

    def factors(self, rows: Integers, column: Column) -> Floats:
        """Return the cumulative split factors that CRSP and Compustat divide prices by; theirs is 0 if unknown."""
        cells = self.sheet.block(rows, [column.position])
        mark = self.data.decimal_mark or find_decimal_mark(self.sheet, cells, "data.decimal_mark")
        values = read_numbers(cells, mark).values
        return np.where(values > 0, values, np.nan)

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
