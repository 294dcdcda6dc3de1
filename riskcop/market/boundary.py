"""Between a Market and the DataFrames of the public functions, whose ``attrs`` carry the rest of it."""

from typing import Any

import pandas as pd

from riskcop.market.files.frames import checked_table
from riskcop.market.market import Market, with_date_index


def as_frame(market: Market) -> pd.DataFrame:
    """Return the table for a user. Its attrs keep it from being scaled or converted twice when it comes back."""
    table = with_date_index(market.table)
    table.attrs = {
        "source": market.source,
        "sample": market.is_sample,
        "holds": market.holds,
        "warnings": market.warnings,
    }
    if market.currencies:
        table.attrs["currencies"] = dict(market.currencies)
    if market.currency:
        table.attrs["currency"] = market.currency
    return table


def as_market(prices: Any, holds: str) -> Market:
    """Return a checked Market for any DataFrame or array. A Market is returned as it is."""
    if isinstance(prices, Market):
        return prices
    given = prices.attrs if isinstance(prices, pd.DataFrame) else {}
    table = checked_table(prices, holds)
    attrs, table.attrs = table.attrs, {}
    return Market(
        table,
        currencies={ticker: unit for ticker, unit in given.get("currencies", {}).items() if ticker in table},
        holds=attrs["holds"],
        source=attrs["source"],
        is_sample=attrs["sample"],
        warnings=attrs["warnings"],
        currency=given.get("currency"),
    )
