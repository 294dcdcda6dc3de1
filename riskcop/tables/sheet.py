"""A file's cells as text, held in one Arrow array so that millions of them stay small and quick."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskcop.arrays import Booleans, Integers
from riskcop.tables import limits

TEXT = pa.large_string()
# Spaces of every width, and the invisible marks that text copied from the web carries.
_PADDING = " \t\r\n\x1a\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202a\u202b\u202c\u202f\u3000\ufeff"


@dataclass(frozen=True)
class Row:
    """Trimmed cells, and the line of the file on which they begin."""

    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Sheet:
    """Rows of trimmed text cells, of any lengths.

    Row ``i`` is ``cells[starts[i]:starts[i + 1]]`` and begins on line ``lines[i]`` of the file. One empty
    cell follows the last row, to stand for every cell that a short row lacks.
    """

    name: str
    cells: pa.Array
    starts: Integers
    lines: Integers
    delimiter: str | None = None
    """None for a workbook or Parquet file, whose numbers are written here with a decimal point."""
    warnings: tuple[str, ...] = ()
    title: str | None = None
    """The sheet's name in a workbook."""
    is_transposed: bool = False
    """If so, the rows are the file's columns, and ``lines`` holds their numbers."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def line_word(self) -> str:
        """What a row is in the file."""
        return "column" if self.is_transposed else "line"

    @property
    def column_word(self) -> str:
        """What a column is in the file."""
        return "line" if self.is_transposed else "column"

    @property
    def is_empty(self) -> bool:
        """Whether no cell holds anything."""
        return bool(self._offsets[self.starts[-1]] == 0)

    @property
    def _offsets(self) -> Integers:
        """The byte at which each cell's text begins."""
        return np.frombuffer(self.cells.buffers()[1], dtype=np.int64)

    def row(self, index: int) -> Row:
        """Return a row by its position, from 0."""
        cells = self.cells[self.starts[index] : self.starts[index + 1]]
        return Row(int(self.lines[index]), tuple(cells.to_pylist()))

    def rows(self) -> Iterator[Row]:
        """Yield the rows that are not wholly empty."""
        return (row for row in map(self.row, range(len(self))) if any(row.cells))

    def widths(self, rows: Integers) -> Integers:
        """Return the number of cells in each of these rows."""
        return self.starts[rows + 1] - self.starts[rows]

    def is_blank(self, rows: Integers) -> Booleans:
        """Return which of these rows have only empty cells."""
        offsets = self._offsets
        return offsets[self.starts[rows + 1]] == offsets[self.starts[rows]]

    def block(self, rows: Integers, columns: Sequence[int]) -> pa.Array:
        """Return the cells of these rows and columns, row after row."""
        return self.cells.take(self._positions(rows, columns).ravel())

    def where(self, row: int) -> str:
        """Return a row's place in the file, for a message."""
        return f"{self.name}, {self.line_word} {self.lines[row]}"

    def where_is(self, cell: str) -> str:
        """Return the place of the first cell with this text."""
        position = pc.index(self.cells, pa.scalar(cell, TEXT)).as_py()
        if position < 0:
            return self.name
        return self.where(int(np.searchsorted(self.starts, position, "right")) - 1)

    def transposed(self, rows: Integers, columns: Sequence[int]) -> "Sheet":
        """Return these columns as rows, in this order. Each row becomes the column with its line's number."""
        height, width = len(columns), int(self.lines[rows].max())
        limits.check_limit(self.name, height * width, limits.MAX_CELLS, "cells")
        positions = np.full((height, width), len(self.cells) - 1)
        positions[:, self.lines[rows] - 1] = self._positions(rows, columns).T
        cells = self.cells.take(positions.ravel())
        turned = assemble(self.name, [cells], np.full(height, width), np.array(columns) + 1, self.delimiter)
        return replace(turned, warnings=self.warnings, title=self.title, is_transposed=True)

    def _positions(self, rows: Integers, columns: Sequence[int]) -> Integers:
        limits.check_limit(self.name, len(rows) * len(columns), limits.MAX_CELLS, "cells")
        wanted = np.asarray(columns, dtype=np.int64)
        positions = self.starts[rows][:, None] + wanted
        widths = self.widths(rows)
        if positions.size and wanted.max() >= widths.min():
            positions[wanted >= widths[:, None]] = len(self.cells) - 1
        return positions


def preview(sheet: Sheet, most_rows: int = 5, most_cells: int = 8) -> str:
    """Return the first rows that hold anything, numbered and with bars between their cells, for a message."""
    lines = []
    for row in islice(sheet.rows(), most_rows):
        cells = list(row.cells)
        while not cells[-1]:
            cells.pop()
        shown = [repr(cell[:21] + "..." if len(cell) > 24 else cell)[1:-1] for cell in cells[:most_cells]]
        if len(cells) > most_cells:
            shown.append(f"and {len(cells) - most_cells:,} more")
        lines.append(f"{row.line:>5}: {' | '.join(shown)}")
    return "\n".join(lines)


def trimmed(cells: pa.Array) -> pa.Array:
    """Return cells without the spaces and invisible marks around them."""
    return pc.utf8_trim(cells, _PADDING)


def assemble(
    name: str, parts: list[pa.Array], widths: Integers, lines: Integers, delimiter: str | None
) -> Sheet:
    """Return the sheet whose rows have these widths and, end to end, the trimmed cells in ``parts``."""
    cells = pa.concat_arrays([*parts, pa.array([""], TEXT)])
    return Sheet(name, cells, np.concatenate([[0], np.cumsum(widths, dtype=np.int64)]), lines, delimiter)


def _text_array(cells: list[str]) -> pa.Array:
    return pa.array(cells, TEXT)


def from_rows(
    name: str,
    rows: Iterable[tuple[int, Sequence[object]]],
    delimiter: str | None,
    as_text: Callable[[list[Any]], pa.Array] = _text_array,
) -> Sheet:
    """Return the sheet of (line, cells) pairs, keeping few of them as Python strings at a time."""
    parts, widths, lines = [], [], []
    remaining = iter(rows)
    while batch := list(islice(remaining, 256)):
        parts.append(trimmed(as_text(list(chain.from_iterable(cells for _, cells in batch)))))
        widths += [len(cells) for _, cells in batch]
        lines += [line for line, _ in batch]
    return assemble(name, parts, np.array(widths, dtype=np.int64), np.array(lines, dtype=np.int64), delimiter)
