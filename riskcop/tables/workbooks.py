"""Excel and OpenDocument workbooks to cells, with numbers written so that they read back exactly."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.tables.extents import refuse_far_corner
from riskcop.tables.sheet import TEXT, Sheet, from_rows


class Workbook:
    """An open workbook. ``titles`` names its visible sheets, in their order."""

    def __init__(self, content: bytes, name: str) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self.name = name
        self._pages: dict[str, Any] = {}
        with self._refusing_damage():
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = self._book.sheets_metadata
        self.titles = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        if not self.titles:
            self.titles = self._book.sheet_names
        if not self.titles:
            raise InputError(f"{name} is empty.")

    def sheet(self, title: str, most_rows: int | None = None) -> Sheet:
        """Return the cells of a sheet, hidden or not."""
        page = self._page(title)
        with self._refusing_damage():
            values = page.to_python(skip_empty_area=False, nrows=most_rows) if page.height else []
        # One stray cell far down the sheet brings a million empty rows with it.
        filled = ((line, row) for line, row in enumerate(values, 1) if row.count("") < len(row))
        return replace(from_rows(self.name, filled, None, _texts), title=title)

    def tables(self) -> list[str]:
        """Return the titles of the visible sheets that have more than one row and column in use."""
        pages = {title: self._page(title) for title in self.titles}
        return [title for title, page in pages.items() if page.width > 1 and page.height > 1]

    def _page(self, title: str) -> Any:
        known = self._book.sheet_names
        if title not in known:
            raise InputError(
                f"{self.name} has no sheet {title!r}; it has {some_of(known)}.{did_you_mean(title, known)}"
            )
        if title not in self._pages:
            with self._refusing_damage():
                page = self._book.get_sheet_by_name(title)
            last_row, last_column = page.end or (0, 0)
            refuse_far_corner(self.name, last_row + 1, last_column + 1)
            self._pages[title] = page
        return self._pages[title]

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, SystemExit, MemoryError):
            raise
        # A panic in calamine's Rust code is no Exception, and its class cannot be imported.
        except BaseException as error:
            raise InputError(
                f"{self.name} cannot be read as a workbook: {error}. Save it again, with no password."
            ) from None


def _texts(values: list[object]) -> pa.Array:
    """Write the numbers with decimals, which are most cells, all at once, and the rest one by one."""
    numbers = np.array([value if isinstance(value, float) else np.nan for value in values])
    # From ten digits on, Arrow would write an exponent.
    has_decimals = (numbers != np.floor(numbers)) & (np.abs(numbers) < 1e9)
    others = [_text(values[position]) for position in np.flatnonzero(~has_decimals).tolist()]
    written = pa.array(numbers, mask=~has_decimals).cast(TEXT)
    return pc.replace_with_mask(written, pa.array(~has_decimals), pa.array(others, TEXT))


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, str):
        return value
    return value.isoformat() if isinstance(value, date | datetime) else str(value)
