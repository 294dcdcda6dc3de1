"""The date of a decision, and whether each asset's last close is good for it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from riskcop.errors import DataUnavailableError, some_of
from riskcop.market import DataSettings, Market, clock, detect_frequency
from riskcop.market.sessions import ALWAYS_OPEN, exchange_of, last_open_day

# From a Thursday to the Monday or Tuesday of a long weekend.
_LONG_WEEKEND = 4
_FEWEST_PAST_GAPS = 3


@dataclass(frozen=True)
class Closures:
    """The assets that have no close on the decision date, each with the date of its last one."""

    on_holiday: Mapping[str, date]
    """Its exchange's calendar shows that there can be no later close, so that one prices its order."""
    presumed: Mapping[str, date]
    """It often has such gaps, but nothing shows that this one is not a late price or a halt. It is not traded."""


def through_decision_date(market: Market, session: date, data: DataSettings) -> tuple[Market, Closures]:
    """Return the market up to the decision date, and the assets that were closed then. Refuse stale prices.

    That date is the last, from ``session`` on, with every close. Without one it is the last up to ``session``.
    """
    complete = market.closes.index[market.closes.notna().all(axis=1)]
    if len(complete) and complete[-1].date() >= session:
        return market.between(None, complete[-1].date()), Closures({}, {})
    reached = market.between(None, session)
    lasts = {ticker: closes.last_valid_index() for ticker, closes in reached.closes.items()}
    any_traded = pd.Timestamp(session) in lasts.values()
    on_holiday, presumed, stale = {}, {}, {}
    for ticker, stamp in lasts.items():
        last = None if stamp is None else stamp.date()
        if last == session:
            continue
        due = last_open_day(exchange_of(ticker, reached), session)
        if last and due and last >= due:
            on_holiday[ticker] = last
        elif last and any_traded and _often_has_such_gaps(reached.closes[ticker], session, due is not None):
            presumed[ticker] = last
        else:
            stale[ticker] = last
    if stale:
        raise DataUnavailableError(
            _some_stale(stale, reached, session) if any_traded else _all_stale(market, session, data)
        )
    day = max(lasts.values()).date()
    earlier = {ticker: last for ticker, last in on_holiday.items() if last < day}
    return reached.between(None, day), Closures(earlier, presumed)


def closure_warnings(closures: Closures, day: date, accepted: Collection[str]) -> Iterator[str]:
    """Yield a sentence on the assets whose closes are older than the decision, but for those ``accepted``."""
    if closures.on_holiday:
        yield (
            f"An exchange was closed on {day}, so the last close values and prices "
            f"{_with_dates(closures.on_holiday)}. Place those orders once it is open."
        )
    if held := {ticker: last for ticker, last in closures.presumed.items() if ticker not in accepted}:
        yield (
            f"There is no close on {day} for {_with_dates(held)}, as on many earlier days. It may be "
            "a holiday, so each is valued at its last close and not traded. To trade at that close, give "
            f"--accept-price {next(iter(held))}."
        )


def _often_has_such_gaps(closes: pd.Series, session: date, exchange_was_open: bool) -> bool:
    """Tell whether the asset has lately been silent for as long while others traded, and came back.

    On a day when its exchange was open, only an asset that is not priced daily, such as a fund, has that excuse.
    """
    recent = closes.loc[pd.Timestamp(session - timedelta(days=400)) :]
    rows = np.flatnonzero(recent.notna())
    if np.count_nonzero(np.diff(rows) > 1) < _FEWEST_PAST_GAPS:
        return False
    days_apart = np.diff(recent.index[rows]) / np.timedelta64(1, "D")
    if exchange_was_open and np.median(days_apart) <= _LONG_WEEKEND:
        return False
    silent = (session - recent.index[rows[-1]].date()).days
    return bool(silent <= max(days_apart.max(), _LONG_WEEKEND))


def _with_dates(lasts: Mapping[str, date | None]) -> str:
    listed = (f"{ticker} ({f'last on {last}' if last else 'none'})" for ticker, last in lasts.items())
    return some_of(listed, 20)


def _some_stale(stale: Mapping[str, date | None], market: Market, session: date) -> str:
    opening = f"Stale prices: there is none on {session} for {_with_dates(stale)}."
    is_crypto = all(exchange_of(ticker, market) == ALWAYS_OPEN for ticker in stale)
    if is_crypto and clock.now().date() <= session:
        return f"{opening} A crypto day ends at midnight UTC, so run after that, such as at 01:30 UTC."
    return (
        f"{opening} Try again later. If it has stopped trading, --exclude {next(iter(stale))} goes on without it "
        "and leaves its shares alone."
    )


def _all_stale(market: Market, session: date, data: DataSettings) -> str:
    dates = market.table.index
    last, unit = dates[-1].date(), detect_frequency(dates).unit
    if last >= session:
        return (
            f"No close that could price an order is known for {session}. {' '.join(market.warnings)}".rstrip()
        )
    if data.end and data.end < session:
        advice = f"data.end is {data.end}; remove it."
    elif unit not in ("trading day", "day"):
        advice = (
            f"There is one row for each {unit}, and orders need the latest close: give daily prices, and let "
            "data.frequency thin them for the model."
        )
    else:
        advice = (
            "Try again once they are updated. If their exchange was closed that day, name it with --calendar."
        )
    return (
        f"Stale prices: they end on {last}, and the last completed trading day is {session}. {advice} "
        f"To decide on the old prices, give --as-of {last}."
    )
