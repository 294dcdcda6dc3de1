"""A user's table made ready for a run, with a record of where it came from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from riskcop.errors import InputError, did_you_mean
from riskcop.market.files.frames import checked_table
from riskcop.market.history import History
from riskcop.market.settings import DataSettings
from riskcop.market.suspects import suspect_warnings


@dataclass(frozen=True)
class Provenance:
    source: str
    is_sample: bool
    sha256: str


@dataclass(frozen=True)
class Inputs:
    history: History
    provenance: Provenance
    warnings: tuple[str, ...]


def prepare_inputs(prices: Any, data: DataSettings) -> Inputs:
    """Check the table, and apply the strategy's tickers and dates to it, however it was loaded."""
    table = checked_table(prices, data.holds)
    attrs = table.attrs
    table = table.loc[data.start and pd.Timestamp(data.start) : data.end and pd.Timestamp(data.end)]
    if data.tickers:
        table = table[[_column(ticker, list(table.columns)) for ticker in data.tickers]]
    if table.empty:
        raise InputError("The prices have no row between data.start and data.end.")
    history = History(table)
    provenance = Provenance(attrs["source"], bool(attrs.get("sample")), history.sha256())
    return Inputs(history, provenance, (*attrs["warnings"], *suspect_warnings(table)))


def _column(ticker: str, columns: list[str]) -> str:
    matches = (
        [ticker] if ticker in columns else [name for name in columns if name.casefold() == ticker.casefold()]
    )
    if len(matches) != 1:
        raise InputError(
            f"data.tickers names {ticker}, which is not in the prices.{did_you_mean(ticker, columns)}"
        )
    return matches[0]
