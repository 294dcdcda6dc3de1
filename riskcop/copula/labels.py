"""Match arguments to a copula's columns, and put the columns' labels on its results."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.errors import InputError, did_you_mean, some_of

MAX_DEGREE = 1_000_000


def _is_keyed(value: Any) -> bool:
    """Tell a mapping or a Series from a plain sequence."""
    return isinstance(value, Mapping) or (hasattr(value, "items") and getattr(value, "ndim", 0) == 1)


def _numbers(values: Any, name: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers: {error}.") from None


@dataclass(frozen=True)
class Columns:
    """The columns of the data: a DataFrame's labels, or the positions 0, 1, ... of an array."""

    names: tuple[Any, ...]
    labelled: bool

    def degrees(self, given: Any) -> Integers:
        """Return a degree for each column from one number, a sequence or a mapping."""
        if isinstance(given, str | bool) or given is None:
            raise InputError(f"degrees is {given!r}. Give whole numbers, or let ECBC.fit choose them.")
        values = self._spread(given, "degrees", default=None)
        valid = (values >= 1) & (values <= MAX_DEGREE) & (values == np.floor(values))
        self._require(valid, values, "degrees", f"a whole number from 1 to {MAX_DEGREE:,}")
        return values.astype(np.int64)

    def box(self, lower: Any, upper: Any) -> tuple[Floats, Floats]:
        """Return both corners of a box in the unit cube; a bound left out does not bind."""
        low = self._spread({} if lower is None else lower, "lower", default=0.0)
        high = self._spread({} if upper is None else upper, "upper", default=1.0)
        for name, corner in (("lower", low), ("upper", high)):
            self._require((corner >= 0) & (corner <= 1), corner, name, "a quantile from 0 to 1")
        self._require(low <= high, low, "lower", "at most the upper bound")
        return low, high

    def points(self, given: Any) -> Floats:
        """Return one point, or a table of them, as rows in the columns' order."""
        if _is_keyed(given):
            values = self._spread(given, "points", default=None)
        else:
            values = _numbers(given, "points")
            if self.labelled and hasattr(given, "columns"):
                values = values[:, np.argsort(self._positions(list(given.columns), "points", every=True))]
        if values.ndim not in (1, 2) or values.shape[-1] != len(self.names):
            raise InputError(f"points has shape {values.shape}. Each needs {len(self.names)} coordinates.")
        table = np.atleast_2d(values)
        outside = ~((table >= 0) & (table <= 1))
        if outside.any():
            row, column = np.argwhere(outside)[0]
            raise InputError(
                f"points, row {row}, {self._describe(column)}: the value is {table[row, column]:g}. "
                "A copula takes quantiles from 0 to 1, not observations."
            )
        return values

    def vector(self, values: Any) -> Any:
        if not self.labelled:
            return values
        import pandas as pd

        return pd.Series(values, index=pd.Index(self.names))

    def table(self, values: Floats) -> Any:
        if not self.labelled:
            return values
        import pandas as pd

        return pd.DataFrame(values, columns=pd.Index(self.names), copy=False)

    def square(self, values: Floats) -> Any:
        table = self.table(values)
        return table.set_axis(table.columns) if self.labelled else table

    def _spread(self, given: Any, name: str, default: float | None) -> Floats:
        count = len(self.names)
        if _is_keyed(given):
            keys, entries = [key for key, _ in given.items()], [entry for _, entry in given.items()]
            positions = self._positions(keys, name, every=default is None)
            numbers = _numbers(entries, name)
            if numbers.ndim != 1:
                raise InputError(f"{name} must give one number for each column that it names.")
            values = np.full(count, default, dtype=np.float64)
            values[positions] = numbers
            return values
        values = _numbers(given, name)
        if values.shape not in ((), (count,)):
            raise InputError(f"{name} has shape {values.shape}. Give one number for each of {count} columns.")
        return np.broadcast_to(values, count)

    def _positions(self, keys: list[Any], name: str, every: bool) -> list[int]:
        position = {label: index for index, label in enumerate(self.names)}
        if unknown := [key for key in keys if key not in position]:
            hint = did_you_mean(str(unknown[0]), map(str, self.names)) if self.labelled else ""
            raise InputError(f"{name} names {some_of(unknown)}; the columns are {some_of(self.names)}.{hint}")
        named = set(keys)
        if len(named) < len(keys):
            raise InputError(f"{name} names {max(keys, key=keys.count)} more than once.")
        if every and (missing := [label for label in self.names if label not in named]):
            raise InputError(f"{name} has no value for {some_of(missing)}. Give one for every column.")
        return [position[key] for key in keys]

    def _require(self, valid: Any, values: Floats, name: str, rule: str) -> None:
        if not valid.all():
            column = int(np.argmin(valid))
            where = f"{name}, {self._describe(column)}"
            raise InputError(f"{where}: the value is {values[column]:g}. It must be {rule}.")

    def _describe(self, column: int) -> str:
        return str(self.names[column]) if self.labelled else f"column {column}"
