"""Between a Market and the DataFrames of the public functions, whose ``attrs`` carry the rest of it."""

from typing import Any

import pandas as pd

from riskcop.errors import InputError
from riskcop.market.files.frames import checked_frame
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
    if market.delistings:
        table.attrs["delistings"] = {ticker: f"{day:%Y-%m-%d}" for ticker, day in market.delistings.items()}
    return table


def as_market(prices: Any, holds: str) -> Market:
    """Return a checked Market for any DataFrame or array. A Market is returned as it is."""
    if isinstance(prices, Market):
        return prices
    attrs = prices.attrs if isinstance(prices, pd.DataFrame) else {}
    table, warnings = _checked(prices, holds, attrs.get("holds"))
    currencies, delistings = attrs.get("currencies"), attrs.get("delistings", {})
    if not isinstance(currencies, dict):
        # Users keep attrs of their own, and "currency" alone does not say that riskcop converted the table.
        currencies = {}
    return Market(
        table,
        currencies={ticker: unit for ticker, unit in currencies.items() if ticker in table},
        holds="prices" if holds == "prices" else "returns",
        source=str(attrs.get("source", "A table passed from Python")),
        is_sample=attrs.get("sample") is True,
        currency=attrs.get("currency") if currencies else None,
        delistings={ticker: pd.Timestamp(day) for ticker, day in delistings.items() if ticker in table},
    ).with_warnings([*attrs.get("warnings", ()), *warnings])


def checked_table(table: Any, holds: str) -> pd.DataFrame:
    """Return a new, clean table, or raise InputError. Checking a clean table again changes nothing."""
    return as_frame(as_market(table, holds))


def _checked(prices: Any, holds: str, held_before: str | None) -> tuple[pd.DataFrame, list[str]]:
    if held_before != "returns" or holds in ("prices", "returns"):
        return checked_frame(prices, holds)
    try:
        return checked_frame(prices, "returns")
    except InputError as error:
        skipped = "divided by 100" if holds == "percent_returns" else "turned into simple returns"
        raise InputError(
            f"{error} It was not {skipped}, as its attrs say that riskcop has done so; if you have scaled it "
            "since, clear them."
        ) from None
