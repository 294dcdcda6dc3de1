"""A user's table made ready for a run, with a record of where it came from."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from riskcop.errors import InputError
from riskcop.market.boundary import as_market
from riskcop.market.calendars.periods import at_frequency, at_shared_frequency
from riskcop.market.currency import major_currency
from riskcop.market.history import History
from riskcop.market.market import table_digest
from riskcop.market.restating import restate
from riskcop.market.settings import DataSettings
from riskcop.market.suspects import Suspect, market_suspects, summarise_suspects
from riskcop.market.tickers import require_tickers


@dataclass(frozen=True)
class Provenance:
    """Where a run's prices came from, and a digest by which to recognise them."""

    source: str
    is_sample: bool
    sha256: str


@dataclass(frozen=True)
class Inputs:
    """The market of a run."""

    history: History
    provenance: Provenance
    currency: str | None
    """What the prices have been converted to, if anything."""
    currencies: dict[str, str]
    """Each ticker's own major currency, where known."""
    table_warnings: tuple[str, ...]
    suspects: tuple[Suspect, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of a run that uses every date."""
        return self.warnings_since(self.history.dates[0])

    def warnings_since(self, start: date | pd.Timestamp) -> tuple[str, ...]:
        """Return the warnings about the table, without the suspect prices before ``start``."""
        first_day = pd.Timestamp(start).date()
        used = [suspect for suspect in self.suspects if suspect.date >= first_day]
        return (*self.table_warnings, *summarise_suspects(used))


def prepare_inputs(prices: Any, data: DataSettings) -> Inputs:
    """Check a table or take a Market, and apply to it whatever of ``[data]`` has not been applied yet."""
    market = as_market(prices, data.holds).between(data.start, data.end)
    if data.tickers:
        tickers = require_tickers(data.tickers, market.table.columns, "data.tickers")
        market = market.select(list(tickers.values()))
    if market.table.empty:
        raise InputError("The prices have no row between data.start and data.end.")
    market = restate(market, data)
    if data.frequency:
        market = at_frequency(market, data.frequency)
    provenance = Provenance(market.source, market.is_sample, table_digest(market.table.dropna(how="all")))
    if not data.frequency:
        market = at_shared_frequency(market)
    return Inputs(
        history=History(market),
        provenance=provenance,
        currency=market.currency,
        currencies={ticker: major_currency(unit) for ticker, unit in market.currencies.items()},
        table_warnings=market.warnings,
        suspects=tuple(market_suspects(market)),
    )
