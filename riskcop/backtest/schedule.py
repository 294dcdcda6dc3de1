"""The rows on which a backtest decides."""

import numpy as np

from riskcop.market.history import History
from riskcop.strategy import Strategy, warmup

_CALENDAR = {"week": "W", "month": "M", "quarter": "Q"}


def decision_rows(history: History, strategy: Strategy) -> list[int]:
    """Return the scheduled rows after the warm-up. The first row of a period is known to be so on the day."""
    first, every = history.row_after(warmup(strategy)), strategy.backtest.every
    if isinstance(every, int):
        return list(range(first, len(history.dates), every))
    periods = history.dates.to_period(_CALENDAR[every])
    openings = 1 + np.flatnonzero(periods[1:] != periods[:-1])
    return [int(row) for row in openings if row >= first]
