"""Cells as prices or returns, with each vendor's codes for a gap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.layout.parts import Column, Header, cell_at
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet, find_decimal_mark, fold
from riskcop.tables.columns import Numbers, concatenate, read_numbers
from riskcop.tables.numbers import is_error_value, not_a_number, shown_mark
from riskcop.tables.words import quoted

_CELLS_AT_ONCE = 2**17
_CRSP_PRICES = {"prc", "dlyprc", "mthprc"}
_CRSP_RETURNS = {"ret", "retx", "dlyret", "dlyretx", "mthret", "mthretx"}
_CRSP_GAPS = (-44, -55, -66, -77, -88, -99)
_FRENCH_GAPS = (-99.99, -999)
_INFINITIES = ("Infinity", "-Infinity")


@dataclass(frozen=True)
class Quotes:
    """Prices, or returns as fractions, with a row and a column for each that was read."""

    values: Floats
    currencies: dict[str, Booleans]
    """Which cells, row after row, carry each currency's sign."""
    marked_percent: bool = False
    """Whether the cells carried % signs, which leaves no doubt about their unit."""


@dataclass(frozen=True)
class CellReader:
    """Reads columns in some rows of a sheet, and adds to ``warnings``. ``where`` names a row and column."""

    sheet: Sheet
    header: Header
    data: DataSettings
    rows: Integers
    where: Callable[[int, int], str]
    warnings: list[str]

    def read(self, columns: Sequence[Column]) -> Quotes:
        """Return the columns' numbers, or refuse the first cell that is not of the kind that they hold."""
        is_crsp = self._is_crsp(columns)
        numbers, mark = self._numbers(columns, letters_are_gaps=is_crsp)
        numbers = self._without_failed_cells(numbers, columns)
        self._refuse(
            numbers.unreadable,
            columns,
            lambda cell: f"{not_a_number(cell, mark)} Correct it, or leave it empty for a gap.",
        )
        values = (self._prices if self.data.holds == "prices" else self._returns)(numbers, columns, is_crsp)
        return Quotes(
            values.reshape(len(self.rows), len(columns)), numbers.currencies, bool(numbers.percent.any())
        )

    def factors(self, column: Column) -> Floats:
        """Return CRSP's and Compustat's cumulative factors for splits or dividends; NaN where unknown."""
        values = self._numbers([column], letters_are_gaps=False)[0].values
        return np.where((values > 0) & (values < np.inf), values, np.nan)

    def _prices(self, numbers: Numbers, columns: Sequence[Column], is_crsp: bool) -> Floats:
        advice = 'For returns, set data.holds = "percent_returns".'
        if numbers.percent.any() and (~numbers.percent & (numbers.values > 0)).sum() > 1:
            advice = "Correct it, or choose the columns of prices with data.tickers."
        self._refuse(numbers.percent, columns, lambda cell: f"{quoted(cell)} is not a price. {advice}")
        return self._crsp_prices(numbers.values) if is_crsp else numbers.values

    def _returns(self, numbers: Numbers, columns: Sequence[Column], is_crsp: bool) -> Floats:
        advice = 'For prices, set data.holds = "prices".'
        if numbers.percent.any() or (numbers.values < 0).any():
            advice = "Correct it, or choose the columns of returns with data.tickers."
        for signed in numbers.currencies.values():
            self._refuse(signed, columns, lambda cell: f"{quoted(cell)} is not a return. {advice}")
        values = self._without_gap_codes(numbers.values, is_crsp)
        if numbers.percent.any():
            self._refuse(
                ~numbers.percent & (np.abs(values) > 0),
                columns,
                lambda cell: f"{quoted(cell)} has no % sign, but other returns do. Write them all alike.",
            )
        return values / 100 if numbers.percent.any() or self.data.holds == "percent_returns" else values

    def _refuse(self, faulty: Booleans, columns: Sequence[Column], problem: Callable[[str], str]) -> None:
        if faulty.any():
            row, column = divmod(int(np.argmax(faulty)), len(columns))
            cell = cell_at(self.sheet.row(self.rows[row]).cells, columns[column].position)
            raise InputError(f"{self.where(row, column)}: {problem(cell)}")

    def _numbers(self, columns: Sequence[Column], letters_are_gaps: bool) -> tuple[Numbers, str]:
        """Return the cells' numbers and the decimal mark, working on a few rows at a time to spare memory."""
        positions = [column.position for column in columns]
        batches = np.array_split(self.rows, len(self.rows) * len(columns) // _CELLS_AT_ONCE + 1)
        mark = (
            self.data.decimal_mark
            or shown_mark(self.sheet.block(batches[0], positions)[:2000])
            or find_decimal_mark(self.sheet, self.sheet.block(self.rows, positions), "data.decimal_mark")
        )
        blocks = (self.sheet.block(batch, positions) for batch in batches)
        if letters_are_gaps:
            blocks = (pc.replace_substring_regex(cells, r"^\.?[A-Z]$", "") for cells in blocks)
        return concatenate([read_numbers(cells, mark) for cells in blocks]), mark

    def _without_failed_cells(self, numbers: Numbers, columns: Sequence[Column]) -> Numbers:
        """Make gaps of a spreadsheet's error values, and of the Infinity that Yahoo's adjustment can give."""
        doubtful = np.flatnonzero(numbers.unreadable | np.isinf(numbers.values))
        if len(doubtful) == 0:
            return numbers
        cells = self.sheet.block(self.rows, [column.position for column in columns]).take(doubtful)
        cells = cells.dictionary_encode()
        texts, codes = cells.dictionary.to_pylist(), cells.indices.to_numpy()
        is_adjusted = np.array([column.role == "adjusted" for column in columns])[doubtful % len(columns)]
        is_infinity = np.array([text in _INFINITIES for text in texts])[codes] & is_adjusted
        failed = np.array([is_error_value(text) for text in texts])[codes] | is_infinity
        if not failed.any():
            return numbers
        values, unreadable = numbers.values.copy(), numbers.unreadable.copy()
        values[doubtful[failed]], unreadable[doubtful[failed]] = np.nan, False
        place = self.where(*divmod(int(doubtful[failed][0]), len(columns)))
        seen = some_of((quoted(texts[code]) for code in np.unique(codes[failed])), 3)
        remedy = ' data.price = "close" reads the plain closes instead.' if is_infinity.any() else ""
        if np.isnan(values).all() and not unreadable.any():
            raise InputError(f"{place}: every value is {seen} or missing.{remedy or ' Correct them.'}")
        self.warnings.append(f"{place}: {seen} was taken as a gap, in {failed.sum():,} of the cells.{remedy}")
        return replace(numbers, values=values, unreadable=unreadable)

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
