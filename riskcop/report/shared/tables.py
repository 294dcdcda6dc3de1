"""Tables as rows and as CSV files."""

from collections.abc import Iterator, Mapping

import pandas as pd

from riskcop.output import csv_text


def level_name(confidence: float) -> str:
    """Return a level as it stands in a column's or a file's name: 95, 97.5."""
    return f"{100 * confidence:.12g}"


def csv_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    """Return each table as the bytes of a CSV file, under the same name."""
    return {name: csv_text(rows(table)).encode(errors="replace") for name, table in tables.items()}


def rows(table: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """Yield the header and then each row, without the index. Columns may share a name, as a ticker can be any word."""
    yield tuple(table.columns)
    columns = [
        column.dt.strftime("%Y-%m-%d") if column.dtype.kind == "M" else column for _, column in table.items()
    ]
    yield from zip(*(column.tolist() for column in columns), strict=True)


def labelled(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the table with its index as a first column of this name."""
    return table.reset_index(names=name, allow_duplicates=True)
