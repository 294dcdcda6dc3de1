"""Assets that stop: telling a halt or an end from a holiday, and what a holder earns at the end."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans
from riskcop.market.market import Market

# The longest exchange holidays close a market for about seven sessions. A longer silence is a halt.
LONGEST_HOLIDAY = 10


def has_stopped(priced: Booleans) -> bool:
    """Tell a halt or an end from a holiday by one asset's past alone: it well outlasts all its gaps."""
    rows = np.flatnonzero(priced)
    if len(rows) == 0:
        return False
    silence = len(priced) - 1 - rows[-1]
    gaps = np.diff(rows, prepend=rows[0] - 1) - 1
    # A monthly fund among daily rows is silent for a month at a time.
    longest_usual = max(LONGEST_HOLIDAY, 2 * np.median(gaps))
    return bool(silence > max(1, min(1.5 * gaps.max(), longest_usual)))


def with_delistings(market: Market, delisting_return: float | Mapping[str, float]) -> Market:
    """Return the market with each asset's delisting return on the date after its last price.

    One number serves only for the assets that have stopped, as the last rows may be a holiday for others.
    """
    table, delistings = market.table.copy(), dict(market.delistings)
    for position, ticker in enumerate(table.columns):
        priced = table[ticker].notna().to_numpy()
        if ticker in delistings or priced[-1] or not priced.any():
            continue
        if isinstance(delisting_return, Mapping):
            earned = delisting_return.get(ticker)
        else:
            earned = delisting_return if has_stopped(priced) else None
        last_row = int(np.flatnonzero(priced)[-1])
        last_value = table.iloc[last_row, position]
        if earned is None or last_value == market.total_loss:
            continue
        table.iloc[last_row + 1, position] = last_value * (1 + earned) if market.holds == "prices" else earned
        delistings[ticker] = pd.Timestamp(table.index[last_row + 1])
    return replace(market.restated(table), delistings=delistings)
