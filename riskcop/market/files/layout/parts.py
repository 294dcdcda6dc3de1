"""The parts of a layout, and the refusal of one."""

from dataclasses import dataclass

from riskcop.errors import InputError
from riskcop.market.files.vocabulary import Role

Cells = tuple[str, ...]


class LayoutError(InputError):
    """A sheet's layout was not understood. ``advice`` adds its first lines and the keys that would read it."""


@dataclass(frozen=True)
class Column:
    """A column other than the dates. ``position`` counts from 0."""

    position: int
    label: str
    role: Role | None = None
    """None in a wide table, whose label is the ticker; and for a field that is not known."""
    ticker: str | None = None
    currency: str | None = None
    is_stated: bool = False
    """Whether ``data.columns`` names it as the price."""


@dataclass(frozen=True)
class Header:
    """Where a sheet's data begin, and what the rows above say of each column."""

    first_row: int
    date_columns: tuple[int, ...]
    """More than one where each series brings its own dates, as from Bloomberg's BDH."""
    columns: tuple[Column, ...]
    """All the others."""
    rows: tuple[Cells, ...] = ()
    """The rows above the data that hold anything, titles included."""
    has_labels: bool = True
    """If not, the columns are labelled by their numbers."""

    @property
    def names_fields(self) -> bool:
        """Whether labels are fields such as Close, and not tickers."""
        return any(column.role for column in self.columns)

    def dated_by(self, date_column: int) -> list[Column]:
        """Return the columns from this column of dates to the next. The first also has those on its left."""
        start = -1 if date_column == self.date_columns[0] else date_column
        later = [each for each in self.date_columns if each > date_column]
        end = later[0] if later else float("inf")
        return [column for column in self.columns if start < column.position < end]


def cell_at(cells: Cells, position: int) -> str:
    """Return a row's cell, which is empty beyond the row's end."""
    return cells[position] if position < len(cells) else ""
