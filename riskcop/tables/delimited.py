"""Delimited text to cells."""

import csv
import io
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskcop.errors import InputError
from riskcop.tables import limits
from riskcop.tables.sheet import TEXT, Sheet, assemble, from_rows, trimmed

_DECLARED = re.compile(rb'"?sep=([^\n])"?[,;\t ]*(?=\n)', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
# Excel's guard for a text cell, ="0700", bare or quoted once more.
_GUARDED = r'^="(.*)"$'


def split_text(text: bytes, name: str) -> Sheet:
    """Return the cells of UTF-8 text."""
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if text[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"{", b"[{")):
        raise InputError(
            f"{name} holds a web page, XML or JSON, not a table; a failed download often does. "
            "Export it again as CSV or Excel."
        )
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1].decode(), text[declared.end() :]
    else:
        delimiter = _find_delimiter(text)
    rows = text.count(b"\n")
    limits.check_limit(name, rows, limits.MAX_ROWS, "rows")
    limits.check_limit(name, text.count(delimiter.encode()) + rows, limits.MAX_CELLS, "cells")
    sheet = _split_plainly(text, name, delimiter) if delimiter != " " else None
    return sheet or from_rows(name, _quoted_rows(text, name, delimiter), delimiter)


def _find_delimiter(text: bytes) -> str:
    """Return the character that splits most lines. Commas come last, as numbers hold them too."""
    sample = _QUOTED.sub("0", text[:500_000].decode(errors="ignore"))
    lines = [line.strip(" \t,;") for line in sample.split("\n", 300)[:300]]
    # Titles say little about it, and seldom hold a digit.
    lines = [line for line in lines if re.search(r"\d", line)] or lines
    # A tab after a comma is padding.
    tabbed = [line for line in lines if "\t" in line]
    counts = {"\t": sum(re.search(r"[^,;\t]\t+[^,;\t]", line) is not None for line in tabbed)}
    counts |= {mark: sum(mark in line for line in lines) for mark in ";|,"}
    most = max(counts.values())
    if 4 * most < sum(" " in line for line in lines):
        return " "
    return next(mark for mark, count in counts.items() if 2 * count > most) if most else ","


def _split_plainly(text: bytes, name: str, delimiter: str) -> Sheet | None:
    """Split at every delimiter, which is quick; or return None if quotes make that wrong."""
    parts, widths = [], []
    for piece in _pieces(text):
        lines = pc.split_pattern(pa.array([piece], pa.large_binary()).view(TEXT), "\n").values
        rows = pc.split_pattern(lines, delimiter)
        widths.append(np.diff(rows.offsets.to_numpy()))
        limits.check_limit(name, int(widths[-1].max()), limits.MAX_COLUMNS, "columns")
        cells = rows.values
        if b'"' in piece:
            enclosed = pc.and_(pc.starts_with(cells, '"'), pc.ends_with(cells, '"'))
            enclosed = pc.and_(enclosed, pc.greater(pc.binary_length(cells), 1))
            if 2 * enclosed.true_count != piece.count(b'"'):
                return None
            cells = pc.ascii_trim(cells, '"')
        parts.append(trimmed(cells))
    every = np.concatenate(widths)
    return assemble(name, parts, every, np.arange(1, len(every) + 1), delimiter)


def _pieces(text: bytes) -> Iterator[bytes]:
    """Yield whole lines a megabyte at a time, so that the working copies stay small."""
    start = 0
    while (end := text.find(b"\n", start + 2**20)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


def _quoted_rows(text: bytes, name: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    guarded = b'="' in text
    line = 1
    try:
        for cells in reader:
            # An unclosed quote swallows the rows after it, where a real cell's further lines are prose.
            if reader.line_num > line and any(_holds_rows(cell, delimiter) for cell in cells):
                raise csv.Error
            yield line, [re.sub(_GUARDED, r"\1", cell) for cell in cells] if guarded else cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line}: a quotation mark is not closed. Close or remove it."
        ) from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    return re.search(rf"\n[^\n ]*{re.escape(delimiter)}-?[\d$]", cell) is not None
