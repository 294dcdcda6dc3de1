"""Market data: downloads, files and the bundled sample, each as one clean table."""

from riskcop.market.boundary import as_market, checked_table
from riskcop.market.clock import last_completed_session
from riskcop.market.frequency import Frequency, detect_frequency
from riskcop.market.loading import (
    download_prices,
    load_and_warn,
    load_data,
    load_market,
    load_table,
    read_prices,
    sample_prices,
)
from riskcop.market.market import Market
from riskcop.market.settings import DataSettings
from riskcop.market.suspects import (
    Suspect,
    find_suspects,
    market_suspects,
    summarise_suspects,
    suspect_warnings,
)

__all__ = [
    "DataSettings",
    "Frequency",
    "Market",
    "Suspect",
    "as_market",
    "checked_table",
    "detect_frequency",
    "download_prices",
    "find_suspects",
    "last_completed_session",
    "load_and_warn",
    "load_data",
    "load_market",
    "load_table",
    "market_suspects",
    "read_prices",
    "sample_prices",
    "summarise_suspects",
    "suspect_warnings",
]
