"""Parquet files to cells."""

import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskcop.errors import InputError
from riskcop.tables import limits
from riskcop.tables.sheet import TEXT, Sheet, assemble, trimmed

# The metadata is JSON that the writer chose, so damage there can raise nearly anything.
_DAMAGE = (pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError, OverflowError)


def read_parquet(content: bytes, name: str) -> Sheet:
    """Return the column names as line 1 and the records below, with a stored pandas index first."""
    try:
        table = _read_table(content, name)
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(table.num_columns), key=lambda column: table.field(column).name not in index)
        names = [re.sub(r"^__index_level_\d+__$", "", table.field(column).name) for column in order]
        periods = _period_frequencies(table.schema)
        columns = [_as_text(table.column(at), periods.get(table.field(at).name)) for at in order]
        by_column = pa.chunked_array([chunk for each in columns for chunk in each.chunks], TEXT)
        by_column.validate(full=True)
    except _DAMAGE as error:
        raise InputError(f"{name} cannot be read as a Parquet table: {error}. Write it again.") from None
    count = table.num_rows
    by_row = np.arange(count * len(names)).reshape(len(names), count).T.ravel()
    parts = [trimmed(pa.array(names, TEXT)), trimmed(by_column.combine_chunks().take(by_row))]
    return assemble(name, parts, np.full(count + 1, len(names)), np.arange(1, count + 2), None)


def _read_table(content: bytes, name: str) -> pa.Table:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    count, width = file.metadata.num_rows, file.metadata.num_columns
    limits.check_limit(name, count, limits.MAX_ROWS, "rows")
    limits.check_limit(name, width, limits.MAX_COLUMNS, "columns")
    limits.check_limit(name, count * width, limits.MAX_CELLS, "cells")
    return file.read()


def _period_frequencies(schema: pa.Schema) -> dict[str, str]:
    """Return the frequency of each column of pandas periods, which are stored as counts from 1970."""
    frequencies = {}
    for column in (schema.pandas_metadata or {}).get("columns", []):
        if period := re.fullmatch(r"period\[(.+)\]", str(column.get("numpy_type"))):
            frequencies[column.get("field_name", column["name"])] = period[1]
    for field in schema:
        # Arrow knows the type only once pandas has registered it.
        if getattr(field.type, "extension_name", None) == "pandas.period":
            frequencies[field.name] = field.type.freq
        elif (field.metadata or {}).get(b"ARROW:extension:name") == b"pandas.period":
            frequencies[field.name] = json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
    return frequencies


def _as_text(column: pa.ChunkedArray, frequency: str | None) -> pa.ChunkedArray:
    if frequency and not pa.types.is_temporal(column.type):
        column = _last_days(column, frequency)
    return pc.fill_null(column.cast(TEXT), "")


def _last_days(periods: pa.ChunkedArray, frequency: str) -> pa.ChunkedArray:
    import pandas as pd

    not_a_time = np.iinfo(np.int64).min
    counts = pc.fill_null(periods.cast(pa.int64()), not_a_time).to_numpy()
    known = counts != not_a_time
    days = np.full(len(counts), np.datetime64("NaT"), dtype="datetime64[D]")
    if frequency == "B":
        # pandas is retiring periods of business days, but old files have them.
        days[known] = np.busday_offset("1970-01-01", counts[known], roll="forward")
    else:
        last = pd.PeriodIndex.from_ordinals(counts[known], freq=frequency).asfreq("D", how="end")
        days[known] = last.asi8.view("datetime64[D]")
    return pa.chunked_array([pa.array(days, from_pandas=True)])
