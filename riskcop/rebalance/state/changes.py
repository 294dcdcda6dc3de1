"""What differs between the inputs of a recorded decision and those of this run."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from riskcop.errors import some_of
from riskcop.market.money import decimal, plain
from riskcop.rebalance.inputs.gathering import RebalanceInputs
from riskcop.rebalance.state.records import DecisionRecord
from riskcop.strategy import Strategy

# Every setting bears on a decision unless it is listed here, so that a new key counts from its first day.
_OTHER_COMMANDS = {"stress", "limits", "replay", "monitor", "simulation.bootstrap"}
# Where prices and rates lie, and how they are spelt, does not matter: the values themselves are compared.
_READING = {
    "tickers", "files", "rates", "start", "end", "price", "holds", "date_order", "decimal_mark", "encoding",
    "sheet", "columns", "header_row", "transpose",
}  # fmt: skip
_NO_BEARING = {"format", "name", *_OTHER_COMMANDS, *(f"data.{key}" for key in _READING)}
# Yahoo's answers to equal requests differ in the seventh digit. A cent in 1,000 is ten times that.
_ROUNDING = 5e-6


def changes(
    recorded: DecisionRecord, prices: pd.DataFrame, inputs: RebalanceInputs, settings: Mapping[str, Any]
) -> list[str]:
    """Return a sentence for each difference. With none, the recorded decision stands."""
    found = list(_changed_settings(recorded.strategy, settings))
    table = inputs.market.table
    if moved := sorted(set(prices.columns) ^ set(table.columns)):
        return [*found, f"The assets differ by {some_of(moved)}."]
    if recorded.closes.keys() != inputs.quotes.closes.keys():
        return [*found, "The assets that can be ordered have changed."]
    return [
        *found,
        *_changed_holdings(recorded, inputs),
        *_changed_rates(recorded, inputs),
        *_changed_prices(recorded, prices, inputs),
    ]


def _changed_settings(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    """A key that the recording release did not have counts as having had its default."""
    defaults = Strategy().model_dump(mode="json")
    for section in (section for section in new if section not in _NO_BEARING):
        for key, value in new[section].items():
            was = old.get(section, {}).get(key, defaults[section][key])
            if _stated(was) != _stated(value) and f"{section}.{key}" not in _NO_BEARING:
                yield f"{section}.{key} was {_shown(was)}, and is {_shown(value)}."


def _stated(value: Any) -> Any:
    """Drop the unset keys of nested tables, such as a group's, which a later release may add to."""
    if not isinstance(value, dict):
        return value
    return {key: _stated(inner) for key, inner in value.items() if inner is not None}


def _shown(value: Any) -> str:
    return "unset" if value is None else str(_stated(value))


def _changed_holdings(recorded: DecisionRecord, inputs: RebalanceInputs) -> Iterator[str]:
    before, now = recorded.before, inputs.holdings
    differing = [
        f"{ticker} from {plain(shares)} to {plain(now.amounts.get(ticker, 0 * shares))}"
        for ticker, shares in before.shares.items()
        if shares != now.amounts.get(ticker, 0)
    ]
    if differing:
        applied = all(
            shares == now.amounts.get(ticker, 0) for ticker, shares in recorded.after.shares.items()
        )
        yield (
            "The holdings are those that its orders lead to, so they have been carried out."
            if applied
            else f"The shares held have changed: {some_of(differing)}."
        )
    # Cash in another currency moves with the last digit of its rate.
    leeway = decimal(_ROUNDING) * sum(map(abs, now.foreign_cash.values()))
    if abs(before.cash - now.cash) > leeway:
        yield f"The cash was {plain(before.cash)}, and is {plain(now.cash)}."


def _changed_rates(recorded: DecisionRecord, inputs: RebalanceInputs) -> Iterator[str]:
    rates = inputs.quotes.rates
    moved = [
        f"{currency} from {plain(rate)} to {plain(rates[currency].value)}"
        for currency, rate in recorded.rates.items()
        if currency in rates and abs(rates[currency].value / rate - 1) > _ROUNDING
    ]
    if moved:
        yield f"The exchange rates have changed: {some_of(moved)}."


def _changed_prices(recorded: DecisionRecord, prices: pd.DataFrame, inputs: RebalanceInputs) -> Iterator[str]:
    closes = [
        f"{ticker} from {plain(close)} to {plain(inputs.quotes.closes[ticker])}"
        for ticker, close in recorded.closes.items()
        if abs(inputs.quotes.closes[ticker] / close - 1) > _ROUNDING
    ]
    if closes:
        yield f"The closes have changed: {some_of(closes)}."
    table = inputs.market.table[prices.columns]
    if len(dates := prices.index.symmetric_difference(table.index)):
        yield f"The dates of the prices differ by {some_of(dates.date, 3)}."
        return
    # A later dividend or split rescales a whole adjusted series, which changes no return.
    old, new = prices.to_numpy(), table.to_numpy()
    ratios = new / old
    revised = (np.abs(ratios / np.nanmedian(ratios, axis=0) - 1) > _ROUNDING) | (
        np.isnan(old) != np.isnan(new)
    )
    firsts = [
        f"{prices.columns[column]} (first on {prices.index[revised[:, column].argmax()]:%Y-%m-%d})"
        for column in np.flatnonzero(revised.any(axis=0))
    ]
    if firsts:
        yield f"The price history has changed for {some_of(firsts)}."
