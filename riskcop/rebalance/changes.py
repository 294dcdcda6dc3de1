"""What differs between the inputs of a recorded decision and those of this run."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from riskcop.errors import some_of
from riskcop.market.money import plain
from riskcop.rebalance.decision import Decision
from riskcop.rebalance.situation import Situation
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
    recorded: Decision, prices: pd.DataFrame, situation: Situation, settings: Mapping[str, Any]
) -> list[str]:
    """Return a sentence for each difference. With none, the recorded decision stands."""
    found = list(_changed_settings(recorded.strategy, settings))
    table = situation.market.table
    if moved := sorted(set(prices.columns) ^ set(table.columns)):
        return [*found, f"The assets differ by {some_of(moved)}."]
    return [*found, *_changed_holdings(recorded, situation), *_changed_prices(recorded, prices, situation)]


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


def _changed_holdings(recorded: Decision, situation: Situation) -> Iterator[str]:
    before, now = recorded.before, situation.holdings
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
    if before.cash != now.cash:
        yield f"The cash was {plain(before.cash)}, and is {plain(now.cash)}."


def _changed_prices(recorded: Decision, prices: pd.DataFrame, situation: Situation) -> Iterator[str]:
    closes = [
        f"{ticker} from {plain(close)} to {plain(situation.closes[ticker])}"
        for ticker, close in recorded.closes.items()
        if abs(situation.closes[ticker] / close - 1) > _ROUNDING
    ]
    if closes:
        yield f"The closes have changed: {some_of(closes)}."
    table = situation.market.table[prices.columns]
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
