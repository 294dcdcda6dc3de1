"""What today's weights would have lost in past crises."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from riskcop.errors import some_of
from riskcop.market.history import LONGEST_HOLIDAY, History
from riskcop.strategy import Strategy
from riskcop.strategy.monitoring import ReplayDates
from riskcop.study.proxies import NoProxyError, filled_returns

# Each runs from a close of the S&P 500 before its fall to the lowest close of that fall.
WELL_KNOWN = {
    "Autumn 2008": ReplayDates(start=date(2008, 9, 12), end=date(2008, 11, 20)),
    "Summer 2011": ReplayDates(start=date(2011, 7, 22), end=date(2011, 10, 3)),
    "March 2020": ReplayDates(start=date(2020, 2, 19), end=date(2020, 3, 23)),
    "Bear market of 2022": ReplayDates(start=date(2022, 1, 3), end=date(2022, 10, 12)),
}


@dataclass(frozen=True, eq=False)
class Replay:
    """Some weights, bought at the close of ``start`` and held without trading to the close of ``end``."""

    name: str
    start: pd.Timestamp
    """The last date with prices up to the one asked for, as is ``end``."""
    end: pd.Timestamp
    loss: float
    """As a fraction of value; negative for a gain."""
    proxied: tuple[str, ...]
    """The tickers that did not yet exist, whose returns come from a regression on those that did."""
    losses: pd.Series
    """Each position's part of ``loss``. The rest is interest on cash."""


def replay_crises(
    history: History, strategy: Strategy, weights: pd.Series
) -> tuple[tuple[Replay, ...], list[str]]:
    """Return the strategy's replays, or else the well-known ones that the prices cover; and warnings."""
    held = weights[weights != 0]
    replays, warnings = [], []
    for name, dates in (strategy.replay or WELL_KNOWN).items():
        start, end = (
            history.dates.searchsorted([pd.Timestamp(dates.start), pd.Timestamp(dates.end)], "right") - 1
        )
        if start < 0 or start == end or _ends_before(history, dates.end):
            if strategy.replay:
                warnings.append(
                    f"The replay {name} is left out: the prices, from {history.dates[0]:%Y-%m-%d} to "
                    f"{history.dates[-1]:%Y-%m-%d}, do not cover {dates.start} to {dates.end}."
                )
            continue
        try:
            replays.append(_replay(name, history, strategy, held, start, end))
        except NoProxyError as error:
            warnings.append(f"The replay {name} is left out. {error}")
            continue
        silent = history.silence[np.ix_([start, end], history.columns(held.index))].max(axis=0)
        if halted := some_of(held.index[silent > LONGEST_HOLIDAY]):
            warnings.append(
                f"In the replay {name}, {halted} had no price at one end, and counts at its last one."
            )
    return tuple(replays), warnings


def _ends_before(history: History, day: date) -> bool:
    """A table that ends on a Friday covers that weekend."""
    return bool(np.busday_offset(day, 0, roll="backward") > np.datetime64(history.dates[-1].date()))


def _replay(name: str, history: History, strategy: Strategy, held: pd.Series, start: int, end: int) -> Replay:
    filled = filled_returns(history, history.columns(held.index), start, end)
    losses = -held * (np.prod(1 + filled.returns, axis=0) - 1)
    cash_return = strategy.portfolio.cash_return(end - start, history.frequency.periods_per_year)
    return Replay(
        name=name,
        start=history.dates[start],
        end=history.dates[end],
        loss=float(losses.sum() - (1 - held.sum()) * cash_return),
        proxied=tuple(held.index[filled.is_proxied.any(axis=0)]),
        losses=losses,
    )
