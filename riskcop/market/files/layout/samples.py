"""A few cells of each column, from which to tell what it holds."""

import re
from collections.abc import Sequence

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.market.files.layout.parts import Column
from riskcop.tables import Sheet, is_missing, is_number
from riskcop.tables.columns import read_numbers
from riskcop.tables.numbers import is_error_value, shown_mark
from riskcop.tables.stamps import is_written_date

_ROWS_SAMPLED = 30
_BEYOND_ANY_PRICE = 1e100
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")


def sample_cells(sheet: Sheet, rows: Integers, columns: Sequence[Column]) -> dict[Column, list[str]]:
    """Return each column's cells in rows spread over the file."""
    spread = rows[np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _ROWS_SAMPLED)).astype(int))]
    cells = sheet.block(spread, [column.position for column in columns]).to_pylist()
    return {column: cells[at :: len(columns)] for at, column in enumerate(columns)}


def sample_numbers(sheet: Sheet, rows: Integers, columns: Sequence[Column]) -> Floats:
    """Return these rows and columns as numbers, with NaN for every cell that is none."""
    cells = sheet.block(rows, [column.position for column in columns])
    values = read_numbers(cells, shown_mark(cells[:100]) or ".").values
    return np.where(np.abs(values) < _BEYOND_ANY_PRICE, values, np.nan).reshape(len(rows), len(columns))


def distinct_cells(sheet: Sheet, rows: Integers, column: Column) -> list[str]:
    """Return every different cell of a column."""
    return sheet.block(rows, [column.position]).unique().to_pylist()


def encoded(sheet: Sheet, rows: Integers, column: Column) -> tuple[Integers, list[str]]:
    """Return each row's position among a column's distinct cells, and those cells."""
    cells = sheet.block(rows, [column.position]).dictionary_encode()
    return cells.indices.to_numpy().astype(np.int64), cells.dictionary.to_pylist()


def is_text(cells: list[str]) -> bool:
    """Return whether cells hold words, and no number."""
    return not any(map(is_number, cells)) and not all(
        is_missing(cell) or is_error_value(cell) for cell in cells
    )


def are_times(cells: list[str]) -> bool:
    """Return whether cells hold dates or times of day, which tell rows apart but name no asset."""
    return all(_TIME_OF_DAY.fullmatch(cell) or is_written_date(cell) for cell in cells if cell)
