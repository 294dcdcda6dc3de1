"""The column that says long or short, or buy or sell, whatever its heading."""

import re
from dataclasses import dataclass

from riskcop.errors import InputError
from riskcop.market.holdings.files import words
from riskcop.market.holdings.files.blocks import Block
from riskcop.market.holdings.files.header import bare_heading, cell_at
from riskcop.market.holdings.files.words import Side
from riskcop.tables import fold, is_missing, is_number
from riskcop.tables.words import quoted

# These mean a side only in a column of sides.
_SIGNS = {"+": Side.LONG, "1": Side.LONG, "+1": Side.LONG, "-1": Side.SHORT, "K": Side.BUY, "V": Side.SELL}
# A column such as "Is short" or "Short quantity" answers a question, in place of naming a side.
_ASKS_IF_SHORT = re.compile("(is)?(short|sell|sold)(flag|position|sale|quantity|qty|shares)?")
_YES, _NO = ("true", "yes", "y", "x", "1"), ("false", "no", "n", "0", "")
# These headings may be about something else, so they count only if their cells say long or short.
_LOOSE_HEADINGS = ("type", "position", "pos", "positiontype")


@dataclass(frozen=True)
class SideColumn:
    column: int
    sides: frozenset[Side | None]
    """What its cells say; None stands for a word that is not understood."""
    is_certain: bool
    """Whether the heading or the strategy says that this is the side."""


def find_side_column(block: Block) -> SideColumn | None:
    """Return the column that gives the side, by the strategy, its heading or its cells."""
    header = block.header
    assert header is not None
    found = []
    for column in block.other_columns():
        name = header.names[column] if column < len(header.names) else ""
        cells = block.column(column)
        given = header.columns.get("side") == column
        if given or (name in words.SIDE_HEADINGS and cells):
            side = SideColumn(column, frozenset(_side(cell, name) for cell in cells), is_certain=True)
            if given:
                return side
            found.append(side)
        elif _ASKS_IF_SHORT.fullmatch(name) and any(fold(cell).strip("0") not in _NO for cell in cells):
            found.append(SideColumn(column, frozenset(_side(cell, name) for cell in cells), is_certain=True))
        elif not words.NOT_A_SIDE.search(name) and _reads_as_sides(cells):
            sides = frozenset(_side(cell, name) if cell == "+" else words.side_of(cell) for cell in cells)
            found.append(SideColumn(column, sides, is_certain=name in _LOOSE_HEADINGS and None not in sides))
    if (names := header.columns.get("name")) is not None:
        sides = frozenset(map(words.side_of, block.column(names)))
        found += [SideColumn(names, sides, is_certain=False)] if Side.SELL in sides else []
    # A column of trades matters most, as it makes the table something else than positions.
    return max(found, key=lambda one: (Side.SELL in one.sides, one.is_certain), default=None)


def _reads_as_sides(cells: list[str]) -> bool:
    """A single letter is a side only among other sides."""
    stated = [cell for cell in cells if words.side_of(cell) or cell == "+"]
    return any(len(cell) > 2 or not cell.isascii() for cell in stated) or 0 < len(stated) == len(cells)


def _side(cell: str, heading: str) -> Side | None:
    if _ASKS_IF_SHORT.fullmatch(heading) and fold(cell) in (*_YES, *_NO):
        return Side.SHORT if fold(cell) in _YES else Side.LONG
    return _SIGNS.get(cell) or words.side_of(cell)


def row_sides(block: Block, found: SideColumn | None, file: str) -> list[Side | None]:
    """Return each row's side, from the column or else from a title such as "Short positions"."""
    header = block.header
    assert header is not None
    sides = []
    heading = bare_heading(header.heading(found.column)) if found else ""
    for row, titles in block.rows:
        amount = cell_at(row, header.columns[header.amount])
        cell = cell_at(row, found.column) if found else ""
        if found is None or not is_number(amount) or (is_missing(cell) and cell != "-"):
            is_short = len(titles.latest) > 4 and words.side_of(titles.latest) is Side.SHORT
            sides.append(Side.SHORT if is_short else None)
            continue
        side = Side.SHORT if cell == "-" and "+" in block.column(found.column) else _side(cell, heading)
        where = f"{file}, line {row.line}: {header.heading(found.column)} is {quoted(cell)}"
        is_cash = any(map(words.says_cash, row.cells)) or cell == "-"
        if side is None and found.is_certain and not is_cash:
            raise InputError(
                f"{where}, which is not long, short, buy or sell. If that column does not bear on the "
                "positions, set holdings.columns.side = false."
            )
        if side and side.is_negative and not found.is_certain and not _is_negative(amount):
            raise InputError(
                f"{where}. If that makes the position negative, set {header.key_for('side', found.column)}; "
                "if not, set holdings.columns.side = false."
            )
        sides.append(side if found.is_certain else None)
    return sides


def _is_negative(amount: str) -> bool:
    return any(sign in amount for sign in "-−–(")
