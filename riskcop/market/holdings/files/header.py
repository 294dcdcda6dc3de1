"""A header row of a holdings file: which column holds what."""

import re
from dataclasses import dataclass

from riskcop.errors import InputError
from riskcop.market.holdings.files import words
from riskcop.market.holdings.settings import HoldingsColumns
from riskcop.tables import Row, fold, is_number

AMOUNTS = ("shares", "weight", "value")
"""The roles that can size a position. The first one that a table has is used."""


@dataclass(frozen=True)
class Header:
    row: Row
    columns: dict[str, int]
    """The position of each role's column."""

    @property
    def amount(self) -> str:
        """The role that sizes a position."""
        return next(role for role in AMOUNTS if role in self.columns)

    @property
    def names(self) -> tuple[str, ...]:
        """The headings, folded."""
        return tuple(map(bare_heading, self.row.cells))

    def heading(self, column: int) -> str:
        return cell_at(self.row, column) or f"column {column + 1}"

    def key_for(self, role: str, column: int) -> str:
        """Return the setting that would give a column a role, for a message."""
        heading = cell_at(self.row, column)
        return f"holdings.columns.{role} = " + (f'"{heading}"' if heading else str(column + 1))


def cell_at(row: Row, column: int | None) -> str:
    return row.cells[column] if column is not None and column < len(row.cells) else ""


def bare_heading(cell: str) -> str:
    """Return a heading without its unit: "Value in EUR" and "Value ($)" both give "value"."""
    if words.currency_in(cell) and len(cell) > 3:
        cell = re.sub(r"\b(?i:in |en )?[A-Z]{3}\W*$", "", cell)
    return fold(words.without_brackets(cell))


def read_header(row: Row, given: HoldingsColumns, file: str) -> Header | None:
    """Return the row's columns, if it heads positions and has every column that is ``given``."""
    columns = {}
    for role, wanted in given.named().items():
        column = wanted - 1 if isinstance(wanted, int) else _column_headed(wanted, row, file)
        if column is None:
            return None
        columns[role] = column
    names = [bare_heading(cell) for cell in row.cells]
    # In "Symbol/ISIN" the first word says enough.
    names = [
        name if name in words.KNOWN_HEADINGS else _symbol_heading(cell)
        for name, cell in zip(names, row.cells, strict=True)
    ]
    for role, headings in words.HEADINGS.items():
        free = [
            column for column, name in enumerate(names) if name in headings and column not in columns.values()
        ]
        if free and role not in columns:
            columns[role] = min(free, key=lambda column: headings.index(names[column]))
    # Alone, an amount may be shares or money. Beside a price and a value, it is shares.
    if "amount" in names and {"price", "value"} <= columns.keys():
        columns.setdefault("shares", names.index("amount"))
    if given.weight and not given.shares:
        columns.pop("shares", None)
    elif given.value and not given.weight and "shares" not in columns:
        columns.pop("weight", None)
    if "ticker" not in columns or columns.keys().isdisjoint(AMOUNTS):
        return None
    header = Header(row, columns)
    if header.amount not in given.named():
        _refuse_twin(header, file)
    return header


def _symbol_heading(cell: str) -> str:
    first = fold(cell.partition("/")[0])
    return first if first in words.HEADINGS["ticker"] else ""


def _column_headed(heading: str, row: Row, file: str) -> int | None:
    exact = [column for column, cell in enumerate(row.cells) if cell == heading]
    found = exact or [column for column, cell in enumerate(row.cells) if cell and fold(cell) == fold(heading)]
    if len(found) > 1:
        raise InputError(
            f"{file}, line {row.line}: {len(found)} columns are headed {heading}. In holdings.columns, give "
            f"the number of the right one, such as {found[0] + 1}."
        )
    return found[0] if found else None


def _refuse_twin(header: Header, file: str) -> None:
    role = header.amount
    column = header.columns[role]
    if header.names.count(header.names[column]) > 1:
        raise InputError(
            f"{file}, line {header.row.line}: two columns hold the {role}. Give the number of the right one, "
            f"such as holdings.columns.{role} = {column + 1}."
        )


def picked_cells(row: Row, header: Header, file: str) -> dict[str, str]:
    """Return a row's cells by role."""
    width = max((column + 1 for column, cell in enumerate(header.row.cells) if cell), default=len(row.cells))
    width = max(width, max(header.columns.values()) + 1)
    if any(map(is_number, row.cells[width:])) and is_number(row.cells[width - 1]):
        raise InputError(
            f"{file}, line {row.line}: the row has more numbers than the header has columns. "
            "Put a number that holds a comma in quotes, or write it without one."
        )
    cells = {role: cell_at(row, column) for role, column in header.columns.items()}
    if is_number(cells.get("weight", "")) and "%" in header.heading(header.columns["weight"]):
        cells["weight"] = cells["weight"].rstrip("%") + "%"
    return cells
