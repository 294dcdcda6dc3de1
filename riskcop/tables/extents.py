"""How far a workbook's cells reach, found before it is opened.

calamine builds every cell up to the farthest one in use, and ends the process if memory runs out.
The size that a sheet declares is no guide: Excel often leaves it far too large.
"""

import re
import zipfile
from xml.parsers import expat

import pyarrow as pa
import pyarrow.compute as pc

from riskcop.errors import InputError
from riskcop.tables import limits

_ADDRESS = re.compile(r"([A-Za-z]*)(\d*)")
# A sheet with no address from column AAA or row 100,000 on is within the limit.
_FAR_ADDRESS = re.compile(rb"""r\s*=\s*["']([A-Za-z]*\d{6,}|[A-Za-z]{3,}\d)""")
_NEAR_COLUMNS, _NEAR_ROWS = 702, 99_999


def check_xlsx_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook in which a sheet's values span more cells than the limit."""
    for member in archive.namelist():
        if "worksheets/" in member.lower() and member.lower().endswith(".xml"):
            xml = archive.read(member)
            if _most_cells(xml) > limits.MAX_WORKBOOK_CELLS:
                _check_values_extent(xml, name)


def _most_cells(xml: bytes) -> int:
    """Return a quick upper bound, in which cells that are only formatted count too."""
    columns, rows = _NEAR_COLUMNS, _NEAR_ROWS
    for address in _far_addresses(xml):
        column, row = _position(address.decode())
        columns, rows = max(columns, column), max(rows, row)
    return columns * rows


def _far_addresses(xml: bytes) -> set[bytes]:
    # Most sheets have none, which Arrow's search finds out five times sooner than Python's.
    has_any = pc.match_substring_regex(pa.scalar(xml, pa.large_binary()), _FAR_ADDRESS.pattern).as_py()
    return set(_FAR_ADDRESS.findall(xml)) if has_any else set()


def _position(address: str) -> tuple[int, int]:
    """Return the column and row of an address such as B7, each from 1, or 0 where it gives none."""
    parts = _ADDRESS.match(address[:20])
    assert parts is not None
    column = 0
    for letter in parts[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return column, int(parts[2] or 0)


class _Extent:
    """The farthest row and column that hold a value, gathered from a sheet's XML elements."""

    def __init__(self) -> None:
        self.rows = self.columns = 0
        self._row = self._column = 0

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = _position(attributes.get("r", ""))[1] or self._row + 1, 0
        elif tag == "c":
            column, row = _position(attributes.get("r", ""))
            self._row, self._column = row or self._row, column or self._column + 1
        elif tag in ("v", "is"):
            self.rows, self.columns = max(self.rows, self._row), max(self.columns, self._column)


def _check_values_extent(xml: bytes, name: str) -> None:
    extent, parser = _Extent(), expat.ParserCreate()
    parser.StartElementHandler = extent.enter
    try:
        parser.Parse(xml, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{name} cannot be read as a workbook: {error}. Save it again.") from None
    refuse_far_corner(name, extent.rows, extent.columns)


def refuse_far_corner(name: str, rows: int, columns: int) -> None:
    """Refuse a sheet whose values reach so far."""
    if rows * columns > limits.MAX_WORKBOOK_CELLS:
        raise InputError(
            f"{name} is too large: a sheet has values as far as row {rows:,} and column {columns:,}, and the "
            f"limit is {limits.MAX_WORKBOOK_CELLS:,} cells. Clear any stray cell there, or save the table as CSV."
        )
