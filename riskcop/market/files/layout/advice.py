"""The refusal of a layout: the first lines as they were seen, and keys that have been tried on the sheet."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from riskcop.arrays import Integers
from riskcop.errors import InputError
from riskcop.market.files.layout.across import row_of_dates, turned
from riskcop.market.files.layout.fields import best
from riskcop.market.files.layout.locating import Start, locate_data
from riskcop.market.files.layout.one_asset import FieldTest
from riskcop.market.files.layout.parts import Cells, Column, LayoutError, cell_at
from riskcop.market.files.layout.samples import are_times, encoded, sample_cells
from riskcop.market.files.layout.stated import Stated
from riskcop.market.files.vocabulary import role_of
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet, is_number, preview
from riskcop.tables.dates import Days
from riskcop.tables.stamps import read_stamp

Keys = dict[str, Any]
"""Values for keys of ``[data]``."""

_NO_KEYS: Keys = {"transpose": None, "header_row": None, "columns": {}}
_EXAMPLE: Keys = {"header_row": 1, "columns": {"date": 1, "price": 2}}
_COLUMNS_TRIED = 30


def refusal(
    sheet: Sheet, data: DataSettings, error: LayoutError, read: Callable[[DataSettings], object]
) -> str:
    """Return the whole message for a layout that was not understood. ``read`` tries other settings."""
    seen = with_first_lines(str(error), sheet) + "\n"
    stated = [key for key, unset in _NO_KEYS.items() if getattr(data, key) not in (unset, False)]
    stated += ["header_row"] if data.header_row == 0 else []
    keys = _keys_that_read(sheet, data, read, may_be_none=bool(stated))
    if keys is None:
        return (
            f"{seen}No keys were found that read it as it is. Other layouts are described with data.columns, "
            f"data.header_row and data.transpose, as in:\n{as_toml(_EXAMPLE)}"
        )
    dropped = _named([key for key in stated if key not in keys])
    if not keys:
        return f"{seen}It can be read without {dropped}."
    without = f", and without {dropped}" if dropped else ""
    return f"{seen}It can be read with {_named(list(keys))}{without}, most likely as:\n{as_toml(keys)}"


def with_first_lines(message: str, sheet: Sheet) -> str:
    """Return a refusal with the top of the sheet below it."""
    return f"{message}\nIts first lines, as they were split:\n{preview(sheet)}"


def as_toml(keys: Keys) -> str:
    """Return keys as indented lines of a strategy file."""
    return "\n".join(["    [data]", *(f"    {key} = {_toml_value(value)}" for key, value in keys.items())])


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml_value(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _named(keys: list[str]) -> str:
    return " and ".join(f"data.{key}" for key in keys)


def _keys_that_read(
    sheet: Sheet, data: DataSettings, read: Callable[[DataSettings], object], may_be_none: bool
) -> Keys | None:
    """Return the first keys that read the sheet, or else the first that leave only a fault in its values."""
    nearly = None
    for keys in _candidates(sheet, data, may_be_none):
        try:
            read(data.model_copy(update=_NO_KEYS | keys))
        except LayoutError:
            continue
        except InputError:
            nearly = keys if nearly is None else nearly
        else:
            return keys
    return nearly


def _candidates(sheet: Sheet, data: DataSettings, may_be_none: bool) -> Iterator[Keys]:
    if may_be_none:
        yield {}
    if row_of_dates(sheet) is not None:
        yield {"transpose": True}
        down, stated = turned(sheet, Stated())
        if guess := _guess(down, [stated], data):
            yield from ({"transpose": True} | keys for keys in guess.keys(for_transposed=True))
    stated_dates = [
        Stated(date=number) for number in range(1, _COLUMNS_TRIED) if _could_be_dates(sheet, number)
    ]
    if guess := _guess(sheet, [Stated(), *stated_dates], data):
        yield from guess.keys(for_transposed=False)


def _could_be_dates(sheet: Sheet, number: int) -> bool:
    """Return whether a column holds numbers that could be dates. Years and day numbers must be in order."""
    cells = sheet.block(np.arange(min(len(sheet), 40)), [number - 1]).to_pylist()
    stamps = [stamp for cell in cells if "." not in cell and (stamp := read_stamp(cell))]
    if len({cell for cell in cells if read_stamp(cell)}) < 2 or len(stamps) < sum(map(is_number, cells)):
        return False
    days = [stamp.day for stamp in stamps if stamp.day]
    in_order = days in (sorted(days), sorted(days, reverse=True))
    return in_order or all(stamp.style == "digits" for stamp in stamps)


@dataclass(frozen=True)
class _Guess:
    """A sheet's likeliest layout. ``price`` is None where each column seems to be an asset."""

    header_line: int
    labels: Cells
    date: int
    ticker: int | None
    price: int | None

    def keys(self, for_transposed: bool) -> Iterator[Keys]:
        """Yield ways to state the layout, the shortest first."""
        positions = {"date": self.date, "ticker": self.ticker, "price": self.price}
        columns = {role: self._name(position) for role, position in positions.items() if position is not None}
        ways = (
            [{"columns": columns}] if self.price is not None else [{}, {"columns": {"date": columns["date"]}}]
        )
        for way in ways:
            if way and self.header_line:
                yield way
            if not (self.header_line and for_transposed):
                yield {"header_row": self.header_line} | way

    def _name(self, position: int) -> str | int:
        label = cell_at(self.labels, position)
        return label if label and label.isprintable() and self.labels.count(label) == 1 else position + 1


def _guess(sheet: Sheet, ways: list[Stated], data: DataSettings) -> _Guess | None:
    for stated in ways:
        try:
            return _guess_from(sheet, locate_data(sheet, stated), data)
        except LayoutError:
            continue
    return None


def _guess_from(sheet: Sheet, start: Start, data: DataSettings) -> _Guess:
    line, labels = _likeliest_header(sheet, start)
    rows, days = _dated_rows(sheet, start)
    positions = [at for at in range(min(len(start.sample), _COLUMNS_TRIED)) if at != start.date_column]
    columns = [Column(at, cell_at(labels, at), role_of(cell_at(labels, at))) for at in positions]
    samples = sample_cells(sheet, rows, columns)
    ticker = _likeliest_ticker(sheet, rows, days, samples)
    if ticker is not None:
        first_asset = encoded(sheet, rows, ticker)[0] == 0
        rows, days = rows[first_asset], days[first_asset]
    numeric = [column for column, cells in samples.items() if column != ticker and any(map(is_number, cells))]
    if not numeric:
        raise LayoutError
    fields = FieldTest(sheet, rows, days, [replace(each, label=each.label or "?") for each in numeric])
    named = best(numeric, "adjusted", "close", "value") if data.holds == "prices" else best(numeric, "return")
    is_one_series = (
        ticker or named or len(numeric) == 1 or best(numeric, "volume", "high") or fields.sign(False)
    )
    price = (named or fields.likeliest_close() or numeric[-1]).position if is_one_series else None
    return _Guess(line, labels, start.date_column, None if ticker is None else ticker.position, price)


def _likeliest_header(sheet: Sheet, start: Start) -> tuple[int, Cells]:
    """Return the line and cells of the nearest row above the data that labels most of its columns; or 0."""
    needed = sum(map(bool, start.sample)) / 2
    for row in range(start.row - 1, -1, -1):
        cells = sheet.row(row).cells
        if sum(map(bool, cells)) >= needed and any(cells[1:]):
            return int(sheet.lines[row]), cells
    return 0, ()


def _dated_rows(sheet: Sheet, start: Start) -> tuple[Integers, Days]:
    """Return the rows that have a date, and those dates under any order of day and month that fits."""
    rows = np.arange(start.row, len(sheet))
    codes, cells = encoded(sheet, rows, Column(start.date_column, ""))
    stamps = [read_stamp(cell) for cell in cells]
    open_stamps = [stamp for stamp in stamps if stamp and stamp.readings]
    order = next(
        (each for each in ("dmy", "mdy") if all(each in stamp.readings for stamp in open_stamps)), "ymd"
    )
    distinct = [None if stamp is None else stamp.day or stamp.readings.get(order) for stamp in stamps]
    days = np.array(distinct, dtype="datetime64[D]")[codes]
    return rows[~np.isnat(days)], days[~np.isnat(days)]


def _likeliest_ticker(
    sheet: Sheet, rows: Integers, days: Days, samples: dict[Column, list[str]]
) -> Column | None:
    """Return the column with the fewest values of those that tell apart the rows of each date."""
    day_codes, distinct_days = pd.factorize(days.astype(np.int64))
    if len(distinct_days) == len(days):
        return None
    counts = {}
    for column, cells in samples.items():
        if column.role not in (None, "ticker", "permno", "name") or are_times(cells):
            continue
        codes, names = encoded(sheet, rows, column)
        tells_apart = len(pd.unique(day_codes * len(names) + codes)) == len(rows)
        if tells_apart and 1 < len(names) <= len(rows) / 2:
            counts[column] = len(names)
    return min(counts, key=lambda column: (counts[column], column.role is None), default=None)
