"""Tables as an Excel workbook, in which users' text stays text."""

import io
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import pandas as pd

from riskcop.report.shared.tables import rows


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table, without its index. Fractional numbers are shown as percentages, except in the ``plain`` columns."""

    name: str
    table: pd.DataFrame
    plain: Collection[str] = ()


def workbook(sheets: Iterable[Sheet], as_of: date) -> bytes:
    """Return an .xlsx file of the sheets that have rows."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        # Dated by the data, not the clock, so that the same result gives the same bytes.
        book.set_properties({"created": datetime(max(as_of.year, 1980), as_of.month, 1)})
        for sheet in sheets:
            if not sheet.table.empty:
                _add_sheet(book, sheet.name, sheet.table, sheet.plain)
    return buffer.getvalue()


def _add_sheet(book: Any, name: str, table: pd.DataFrame, plain: Collection[str]) -> None:
    sheet, (header, *body) = book.add_worksheet(name), rows(table)
    bold, percent = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "0.000%"})
    sheet.freeze_panes(1, 1)
    for column, label in enumerate(header):
        _write_text(sheet, 0, column, str(label), bold)
        widest, style = len(str(label)), None if label in plain else percent
        for row, cells in enumerate(body, start=1):
            cell = cells[column]
            if isinstance(cell, str):
                _write_text(sheet, row, column, cell)
                widest = max(widest, len(cell))
            elif isinstance(cell, int):
                sheet.write_number(row, column, cell)
            elif isinstance(cell, float) and math.isfinite(cell):
                sheet.write_number(row, column, cell, style)
        sheet.set_column(column, column, min(max(widest + 2, 11), 80))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    """Write text as it is. ``write`` would run a formula, and ``write_string`` takes <r>...</r> for its own XML."""
    text = text.encode(errors="replace").decode()
    if text.startswith("<r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
