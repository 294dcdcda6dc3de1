"""Workbooks and Parquet files to cells, with numbers written so that they read back exactly."""

import io
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.tables import limits
from riskcop.tables.sheet import TEXT, Sheet, assemble, from_rows, trimmed

_DIMENSION = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]+)(\d+)"')


def read_workbook(content: bytes, name: str, sheet: str | None, key: str | None) -> Sheet:
    """Return the named sheet, or else the first visible one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(
                f"{name} has no sheet {sheet!r}; it has {some_of(book.sheet_names)}."
                + did_you_mean(sheet, book.sheet_names)
            )
        visible = [each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
        pages = [book.get_sheet_by_name(each) for each in ([sheet] if sheet else visible)]
        tables = [page for page in pages if page.width > 1 and page.height > 1] or pages
        values = tables[0].to_python(skip_empty_area=False) if tables else []
    except CalamineError as error:
        raise InputError(
            f"{name} cannot be read as a workbook: {error}. Save it again, with no password."
        ) from None
    found = from_rows(name, ((line, list(map(_text, row))) for line, row in enumerate(values, 1)), None)
    if len(tables) < 2:
        return found
    choice = f" Choose another with {key}." if key else ""
    others = some_of(page.name for page in tables[1:])
    return replace(found, warnings=(f"{name}: sheet {tables[0].name} was read, and not {others}.{choice}",))


def check_workbook_size(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a sheet whose far corner is in use, as every cell up to there would be built."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            with archive.open(member) as file:
                corner = _DIMENSION.search(file.read(4096))
            if corner:
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
                limits.check_limit(name, columns * int(corner[2]), limits.MAX_WORKBOOK_CELLS, "cells")


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    return value.isoformat() if isinstance(value, date | datetime) else str(value)


def read_parquet(content: bytes, name: str) -> Sheet:
    """Return the column names as line 1 and the records below, with a stored pandas index first."""
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        count, width = file.metadata.num_rows, file.metadata.num_columns
        limits.check_limit(name, count, limits.MAX_ROWS, "rows")
        limits.check_limit(name, width, limits.MAX_COLUMNS, "columns")
        limits.check_limit(name, count * width, limits.MAX_CELLS, "cells")
        table = file.read()
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(table.num_columns), key=lambda column: table.field(column).name not in index)
        names = [re.sub(r"^__index_level_\d+__$", "", table.field(column).name) for column in order]
        chunks = [chunk for column in order for chunk in _column_text(table.column(column)).chunks]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read as a Parquet table: {error}. Write it again.") from None
    by_row = np.arange(count * len(names)).reshape(len(names), count).T.ravel()
    parts = [pa.array(names, TEXT), pa.chunked_array(chunks, TEXT).combine_chunks().take(by_row)]
    return assemble(
        name, list(map(trimmed, parts)), np.full(count + 1, len(names)), np.arange(1, count + 2), None
    )


def _column_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.fill_null(column.cast(TEXT), "")
