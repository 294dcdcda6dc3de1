"""Millions of number cells to floats at once."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.tables.numbers import Spelling, is_missing, spelling
from riskcop.tables.sheet import TEXT

_COMMON_GAPS = pa.array(["", "NA", "null", "#N/A", "#N/A N/A"], TEXT)
_SHAPE = bytes.maketrans(b"012345678", b"9" * 9)


@dataclass(frozen=True)
class Numbers:
    """Cells as written, NaN where they are missing or ``unreadable``. All four arrays have one length."""

    values: Floats
    unreadable: Booleans
    percent: Booleans
    currency: Integers
    """A position in ``currencies``, counted from 1; 0 for a cell with no sign."""
    currencies: tuple[str, ...] = ()


def read_numbers(cells: pa.Array, mark: str) -> Numbers:
    values = _plain_floats(cells) if mark == "." else None
    if values is None:
        return _by_shape(cells, mark)
    nowhere = np.zeros(len(cells), dtype=bool)
    return Numbers(values, nowhere, nowhere, np.zeros(len(cells), dtype=np.int8))


def _plain_floats(cells: pa.Array) -> Floats | None:
    values = np.full(len(cells), np.nan)
    step = 2**16
    try:
        for first in range(0, len(cells), step):
            piece = cells[first : first + step]
            present = pc.invert(pc.is_in(piece, _COMMON_GAPS))
            floats = piece.filter(present).cast(pa.float64()).to_numpy()
            values[first : first + step][present.to_numpy(zero_copy_only=False)] = floats
    except pa.ArrowInvalid:
        return None
    return values


def _by_shape(cells: pa.Array, mark: str) -> Numbers:
    """Work out each spelling once, in Python, and apply it to all the cells that share it."""
    _, offsets, text = cells.buffers()
    blurred = pa.py_buffer(text.to_pybytes().translate(_SHAPE))
    shapes = pa.Array.from_buffers(
        TEXT, len(cells), [None, offsets, blurred], offset=cells.offset
    ).dictionary_encode()
    codes = shapes.indices.to_numpy()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    values = np.full(len(cells), np.nan)
    unreadable, percent = np.zeros((2, len(cells)), dtype=bool)
    currency = np.zeros(len(cells), dtype=np.int8)
    currencies: dict[str, int] = {}
    for shape, members in zip(shapes.dictionary.to_pylist(), groups, strict=False):
        found = spelling(shape, mark)
        if found is None:
            unreadable[members] = not is_missing(shape)
            continue
        values[members] = _floats(cells.take(members), shape, found)
        percent[members] = found.percent
        if found.currency:
            currency[members] = currencies.setdefault(found.currency, len(currencies) + 1)
    return Numbers(values, unreadable, percent, currency, tuple(currencies))


def _floats(cells: pa.Array, shape: str, found: Spelling) -> Floats:
    width = len(shape.encode())
    letters = np.frombuffer(cells.buffers()[2], dtype=np.uint8, count=len(cells) * width).reshape(-1, width)
    kept = letters.take([len(shape[:position].encode()) for position in found.kept], axis=1)
    kept[kept == ord(",")] = ord(".")
    offsets = np.arange(len(cells) + 1, dtype=np.int64) * len(found.kept)
    digits = pa.Array.from_buffers(TEXT, len(cells), [None, pa.py_buffer(offsets), pa.py_buffer(kept)])
    return digits.cast(pa.float64()).to_numpy() * (-1 if found.negative else 1)
