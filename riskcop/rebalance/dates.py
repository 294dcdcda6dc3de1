"""The date of a decision, and whether the prices reach it."""

from dataclasses import replace
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from riskcop.errors import DataUnavailableError, InputError, did_you_mean, some_of
from riskcop.market import DataSettings, Market, clock, detect_frequency

_NEW_YORK = ZoneInfo("America/New_York")
# Longer than any closure of an exchange that the calendars know.
_LOOK_BACK = timedelta(days=90)


def decision_span(as_of: date | None, calendar: str | None) -> tuple[date, date]:
    """Return the session that the prices must reach, and the last date that may be used.

    They differ only by default, on New York's calendar: the data may hold a day on which New York was closed.
    """
    now = clock.now()
    if as_of and as_of > now.date() + timedelta(days=1):
        raise InputError(f"--as-of {as_of} is in the future.")
    if calendar:
        session = _last_session(calendar, as_of or date.max)
        return session, session
    session = clock.last_completed_session(as_of)
    yesterday = now.astimezone(_NEW_YORK).date() - timedelta(days=1)
    return session, max(session, min(as_of or yesterday, yesterday))


def _last_session(calendar: str, as_of: date) -> date:
    import exchange_calendars

    names, now = exchange_calendars.get_calendar_names(), clock.now()
    if calendar.upper() not in names:
        raise InputError(
            f"There is no calendar {calendar}.{did_you_mean(calendar, names)} Give an exchange's code, such as "
            "XLON, XETR or XTKS, or 24/7."
        )
    day = min(as_of, now.date() + timedelta(days=1))
    try:
        closes = exchange_calendars.get_calendar(calendar.upper(), start=day - _LOOK_BACK, end=day).closes
    except ValueError as error:
        raise InputError(f"The calendar {calendar} cannot place {day}: {error}") from None
    return closes[closes <= now].index[-1].date()


def through_decision_date(market: Market, session: date, data: DataSettings) -> Market:
    """Return the market up to its last date, from ``session`` on, with every price. Refuse stale prices."""
    table = market.table
    priced = table.notna() & market.closes.notna()
    complete = table.index[priced.all(axis=1)]
    if len(complete) and complete[-1].date() >= session:
        return replace(market, table=table.loc[: complete[-1]], closes=market.closes.loc[: complete[-1]])
    due = priced.loc[pd.Timestamp(session) :]
    if not due.any(axis=None):
        raise DataUnavailableError(_all_stale(table, session, data))
    missing = list(table.columns[~due.iloc[int(due.sum(axis=1).argmax())]])
    lasts = {ticker: table.index[priced[ticker]].max() for ticker in missing}
    listed = (
        f"{ticker} ({'none' if pd.isna(last) else f'last on {last:%Y-%m-%d}'})"
        for ticker, last in lasts.items()
    )
    raise DataUnavailableError(
        f"Stale prices: there is none on {session} for {some_of(listed, 20)}. Try again later. If it has stopped "
        f"trading, --exclude {missing[0]} goes on without it and leaves its shares alone."
    )


def _all_stale(table: pd.DataFrame, session: date, data: DataSettings) -> str:
    last, unit = table.index[-1].date(), detect_frequency(table.index).unit
    if data.end and data.end < session:
        advice = f"data.end is {data.end}; remove it."
    elif unit not in ("trading day", "day"):
        advice = f"There is one row for each {unit}, and orders need the latest close."
    else:
        advice = (
            "Try again once they are updated. If their exchange was closed that day, name it with --calendar."
        )
    return (
        f"Stale prices: they end on {last}, and the last completed trading day is {session}. {advice} "
        f"To decide on the old prices, give --as-of {last}."
    )
