"""Writing files whole or not at all, with users' text kept as text."""

import csv
import io
import math
import os
import uuid
from collections.abc import Iterable
from pathlib import Path

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_atomically(path: Path, content: bytes) -> None:
    """Replace ``path`` in one step, so that a crash leaves the old file or the new one."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        write_durably(draft, content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_durably(path: Path, content: bytes) -> None:
    """Write a new file, and wait until it is on the disk."""
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return rows as CSV. NaN is an empty cell; text that a spreadsheet would run gets a leading ``'``."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return value
