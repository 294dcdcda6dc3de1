"""A user's table made ready for a run, with a record of where it came from."""

from dataclasses import dataclass
from typing import Any

from riskcop.errors import InputError
from riskcop.market.boundary import as_frame, as_market
from riskcop.market.history import History
from riskcop.market.settings import DataSettings
from riskcop.market.suspects import suspect_warnings
from riskcop.market.tickers import require_tickers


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
    market = as_market(prices, data.holds).between(data.start, data.end)
    if data.tickers:
        market = market.select(
            list(require_tickers(data.tickers, market.table.columns, "data.tickers").values())
        )
    if market.table.empty:
        raise InputError("The prices have no row between data.start and data.end.")
    table = as_frame(market)
    history = History(table)
    provenance = Provenance(market.source, market.is_sample, history.sha256())
    return Inputs(history, provenance, (*market.warnings, *suspect_warnings(table)))
