"""Any DataFrame or array that a user passes, as a clean table."""

import pandas as pd

from riskcop.prices.market import describe
from riskcop.prices.values import check_units, check_values


def checked_table(table: pd.DataFrame, holds: str) -> pd.DataFrame:
    attrs = table.attrs
    table = table.set_axis(pd.to_datetime(table.index)).sort_index().astype(float).rename(columns=str)
    if holds == "percent_returns" and attrs.get("holds") != "returns":
        table = table / 100
    check_values(
        table.to_numpy(), holds, lambda row, column: f"{table.index[row].date()}, {table.columns[column]}"
    )
    source = attrs.get("source", "A table passed from Python")
    return describe(
        table,
        source=source,
        holds=holds,
        warnings=attrs.get("warnings", ()),
        sample=attrs.get("sample", False),
    )
