"""Array types, and the check that turns a user's table of numbers into one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskcop.errors import InputError, some_of

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]
Seed = int | np.random.SeedSequence | np.random.Generator | None


def labelled_matrix(table: Any, name: str) -> tuple[Floats, list[Any] | None]:
    """Return an array or DataFrame as finite floats, with its column labels if it has any."""
    labels = _labels(table.columns) if hasattr(table, "columns") else None
    try:
        values = np.asarray(table.to_numpy() if hasattr(table, "to_numpy") else table, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers: {error}.") from None
    if values.ndim != 2 or 0 in values.shape:
        raise InputError(f"{name} must be a table with a column for each asset; its shape is {values.shape}.")
    if labels is not None and len(set(labels)) < len(labels):
        repeated = dict.fromkeys(label for label in labels if labels.count(label) > 1)
        raise InputError(f"{name} has more than one column named {some_of(repeated)}.")
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        where = f"row {table.index[row]}, {labels[column]}" if labels else f"row {row}, column {column}"
        raise InputError(f"{name}, {where}: the value is {values[row, column]}. Every value must be finite.")
    return values, labels


def _labels(columns: Any) -> list[Any]:
    # Iterating over an index of strings costs a twentieth of a small solve.
    return list(columns.tolist() if hasattr(columns, "tolist") else columns)
