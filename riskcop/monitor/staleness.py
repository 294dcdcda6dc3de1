"""Whether the prices of what is held reach the last completed trading day."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

import pandas as pd

from riskcop.errors import DataUnavailableError, some_of
from riskcop.market import Market, detect_frequency
from riskcop.market.sessions import exchange_of, last_open_day

_LONG_WEEKEND = 4


def refuse_stale_prices(market: Market, held: Iterable[str], session: date) -> None:
    """Refuse a holding whose last price is older than ``session``, unless a holiday or its frequency explains it."""
    # A table of returns has no closes, and its gaps show holidays just as well.
    market = replace(market, closes=market.table)
    dates = {ticker: market.table[ticker].dropna().index for ticker in held}
    stale = {
        ticker: priced[-1].date()
        for ticker, priced in dates.items()
        if len(priced) and priced[-1].date() < session and not _is_excused(ticker, priced, market, session)
    }
    if not stale:
        return
    last = market.table.index[-1].date()
    if last < session:
        raise DataUnavailableError(
            f"Stale prices: they end on {last}, and the last completed trading day is {session}. Try again once they "
            "are updated; if their exchange was closed, name it with --calendar. To check the book at the old prices, "
            f"give --as-of {last}."
        )
    listed = some_of((f"{ticker} (last on {day})" for ticker, day in stale.items()), 20)
    raise DataUnavailableError(
        f"Stale prices: there is none on {session} for {listed}, which the book holds. Try again later, or check an "
        "earlier date with --as-of."
    )


def _is_excused(ticker: str, priced: pd.DatetimeIndex, market: Market, session: date) -> bool:
    last, frequency = priced[-1].date(), detect_frequency(priced)
    if not frequency.unit.endswith("day"):
        return (session - last).days <= 365 / frequency.periods_per_year + _LONG_WEEKEND
    if due := last_open_day(exchange_of(ticker, market), session):
        return last >= due
    # Without a calendar, the check itself judges a gap by the asset's earlier ones, if other assets have traded.
    return market.table.index[-1].date() >= session
