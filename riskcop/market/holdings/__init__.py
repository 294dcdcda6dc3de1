"""Brokers' files read as positions.

``read_statement`` turns a file into lots, and ``match_holdings`` sums them by the tickers of the prices.
``value_book`` goes on to weights.
"""

from riskcop.market.holdings.files.reading import read_statement
from riskcop.market.holdings.positions import Holdings, match_holdings
from riskcop.market.holdings.settings import HoldingsSettings
from riskcop.market.holdings.statement import Statement
from riskcop.market.holdings.summary import HoldingsSummary, summarise
from riskcop.market.holdings.valuation import Book, value_book

__all__ = [
    "Book",
    "Holdings",
    "HoldingsSettings",
    "HoldingsSummary",
    "Statement",
    "match_holdings",
    "read_statement",
    "summarise",
    "value_book",
]
