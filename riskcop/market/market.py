"""Prices together with what an order needs to know about them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcop.errors import some_of


@dataclass(frozen=True)
class Market:
    table: pd.DataFrame
    """What the model is fitted on."""
    closes: pd.DataFrame
    """The closes that really traded each day; all NaN where the table holds returns."""
    close_basis: str
    """A sentence that says what ``closes`` holds."""
    currencies: dict[str, str]
    """By ticker, where known. London's pence are "GBp"."""


def describe(
    table: pd.DataFrame, *, source: str, holds: str, warnings: Iterable[str], sample: bool = False
) -> pd.DataFrame:
    """Give a table its axis names and the attributes that travel with it."""
    table.index = pd.DatetimeIndex(table.index, freq=None, name="date").as_unit("us")
    table.columns.name = None
    table.attrs = {
        "source": source,
        "sample": sample,
        "holds": "prices" if holds == "prices" else "returns",
        "warnings": tuple(dict.fromkeys(warnings)),
    }
    return table


def without_empty_dates(table: pd.DataFrame, name: str, holds: str) -> tuple[pd.DataFrame, list[str]]:
    """Drop dates on which nothing traded. Weekends, and the first date of returns, need no warning."""
    empty = np.isnan(table.to_numpy()).all(axis=1)
    if not empty.any():
        return table, []
    notable = empty & (table.index.day_of_week < 5)
    notable[0] &= holds == "prices"
    dates = some_of(table.index[notable].date, 3)
    return table[~empty], [f"{name}: left out for having no values: {dates}."] if dates else []


def currency_warnings(currencies: dict[str, str]) -> list[str]:
    # Pence and pounds have the same returns.
    groups: dict[str, list[str]] = {}
    for ticker, currency in currencies.items():
        groups.setdefault("GBP" if currency == "GBp" else currency, []).append(ticker)
    if len(groups) < 2:
        return []
    listed = "; ".join(f"{currency}: {some_of(tickers, 4)}" for currency, tickers in groups.items())
    return [
        f"The prices are in different currencies ({listed}). Each return is in its own currency, so the "
        "risk leaves out exchange rates. Convert the prices to one currency to include them."
    ]
