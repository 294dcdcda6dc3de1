"""Millions of number cells to floats at once."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskcop.arrays import Booleans, Floats
from riskcop.tables.numbers import Spelling, is_missing, spelling
from riskcop.tables.sheet import TEXT

_COMMON_GAPS = pa.array(["", "NA", "null", "#N/A", "#N/A N/A"], TEXT)
_SHAPE = bytes.maketrans(b"012345678", b"9" * 9)


@dataclass(frozen=True)
class Numbers:
    """Cells as written, NaN where they are missing or ``unreadable``."""

    values: Floats
    unreadable: Booleans
    percent: Booleans
    currencies: dict[str, Booleans]
    """Which cells carry each currency's sign."""


def read_numbers(cells: pa.Array, mark: str) -> Numbers:
    """Return the numbers in cells whose decimal mark is ``mark``."""
    values = _plain_floats(cells) if mark == "." else None
    if values is None:
        return _by_shape(cells, mark)
    nowhere = np.zeros(len(cells), dtype=bool)
    return Numbers(values, nowhere, nowhere, {})


def concatenate(parts: list[Numbers]) -> Numbers:
    """Return the parts end to end."""
    currencies = {
        currency: np.concatenate(
            [part.currencies.get(currency, np.zeros_like(part.percent)) for part in parts]
        )
        for currency in dict.fromkeys(currency for part in parts for currency in part.currencies)
    }
    return Numbers(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.unreadable for part in parts]),
        np.concatenate([part.percent for part in parts]),
        currencies,
    )


def _plain_floats(cells: pa.Array) -> Floats | None:
    is_gap = pc.is_in(cells, _COMMON_GAPS)
    if is_gap.true_count:
        cells = pc.if_else(is_gap, pa.scalar(None, TEXT), cells)
    try:
        # A failed cast is slow, so a few cells go first.
        cells[:50].cast(pa.float64())
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None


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
    currencies: dict[str, Booleans] = defaultdict(lambda: np.zeros(len(cells), dtype=bool))
    for shape, members in zip(shapes.dictionary.to_pylist(), groups, strict=False):
        found = spelling(shape, mark)
        if found is None:
            unreadable[members] = not is_missing(shape)
            continue
        values[members] = _floats(cells.take(members), shape, found)
        unreadable[members] = np.isnan(values[members])
        percent[members] = found.percent
        if found.currency:
            currencies[found.currency][members] = True
    return Numbers(values, unreadable, percent, dict(currencies))


def _floats(cells: pa.Array, shape: str, found: Spelling) -> Floats:
    width = len(shape.encode())
    letters = np.frombuffer(cells.buffers()[2], dtype=np.uint8, count=len(cells) * width).reshape(-1, width)
    kept = letters.take([len(shape[:position].encode()) for position in found.kept], axis=1)
    kept[kept == ord(",")] = ord(".")
    offsets = np.arange(len(cells) + 1, dtype=np.int64) * len(found.kept)
    digits = pa.Array.from_buffers(TEXT, len(cells), [None, pa.py_buffer(offsets), pa.py_buffer(kept)])
    values = digits.cast(pa.float64()).to_numpy() * (-1 if found.negative else 1)
    return np.where(kept[:, 0] == ord("0"), np.nan, values) if found.grouped else values
