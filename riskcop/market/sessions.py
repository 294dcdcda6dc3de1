"""The session that prices must reach, the exchange on which a ticker trades, and the days on which that is open."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import pandas as pd

from riskcop.errors import InputError, did_you_mean
from riskcop.market import clock
from riskcop.market.currency import major_currency
from riskcop.market.market import Market

NEW_YORK = "XNYS"
ALWAYS_OPEN = "24/7"
# Euronext closes on just those days on which the European Central Bank publishes no rates.
RATES = "XPAR"

# Yahoo's suffixes, with the codes of exchange_calendars.
_BY_SUFFIX = {
    "AS": "XAMS", "AT": "ASEX", "AX": "XASX", "BA": "XBUE", "BD": "XBUD", "BK": "XBKK", "BO": "XBOM", "BR": "XBRU",
    "CO": "XCSE", "DE": "XETR", "F": "XFRA", "HE": "XHEL", "HK": "XHKG", "IC": "XICE", "IR": "XDUB", "IS": "XIST",
    "JK": "XIDX", "JO": "XJSE", "KL": "XKLS", "KQ": "XKRX", "KS": "XKRX", "L": "XLON", "LS": "XLIS", "MC": "XMAD",
    "MI": "XMIL", "MX": "XMEX", "NS": "XBOM", "NZ": "XNZE", "OL": "XOSL", "PA": "XPAR", "PR": "XPRA", "SA": "BVMF",
    "SI": "XSES", "SN": "XSGO", "SR": "XSAU", "SS": "XSHG", "ST": "XSTO", "SW": "XSWX", "SZ": "XSHG", "T": "XTKS",
    "TA": "XTAE", "TO": "XTSE", "TW": "XTAI", "V": "XTSE", "VI": "XWBO", "WA": "XWAR",
}  # fmt: skip
# Longer than any closure that the calendars know, and enough to recognise an exchange by its holidays.
_LOOK_BACK = timedelta(days=370)
_FEWEST_HOLIDAYS = 3
_SHARE_OF_STRAY_GAPS = 0.25
_NEW_YORK_TIME = ZoneInfo("America/New_York")


@dataclass(frozen=True)
class Span:
    """The session that the prices must reach, and the last date that may be used.

    They differ only by default, on New York's calendar: the data may hold a day on which New York was closed.
    """

    session: date
    last: date


def decision_span(as_of: date | None, calendar: str | None) -> Span:
    """Return the dates on which to decide now, or as of an earlier day."""
    now = clock.now()
    if as_of and as_of > now.date() + timedelta(days=1):
        raise InputError(f"--as-of {as_of} is in the future.")
    if calendar:
        # Even New Zealand closes after midnight UTC, so no later session than today's can have ended.
        closes = closing_times(_known_calendar(calendar), min(as_of or date.max, now.date()))
        session = closes[closes <= now].index[-1].date()
        return Span(session, session)
    session = clock.last_completed_session(as_of)
    yesterday = now.astimezone(_NEW_YORK_TIME).date() - timedelta(days=1)
    return Span(session, max(session, min(as_of or yesterday, yesterday)))


def exchange_of(ticker: str, market: Market) -> str | None:
    """Return the code of the ticker's calendar, where its type, suffix, currency or past holidays tell."""
    if market.instruments.get(ticker) == "CRYPTOCURRENCY":
        return ALWAYS_OPEN
    name, _, suffix = ticker.upper().rpartition(".")
    if name and suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    is_in_dollars = major_currency(market.currencies.get(ticker, "")) == "USD"
    if is_in_dollars and ticker in market.instruments:
        return NEW_YORK
    # A file's prices may only have been taken to be in dollars, so their own holidays come first.
    absent = _days_without_a_close(market.closes[ticker])
    if len(absent) < _FEWEST_HOLIDAYS:
        return NEW_YORK if is_in_dollars else None
    new_york_was_open = absent.isin(closing_times(NEW_YORK, absent[-1].date()).index)
    return NEW_YORK if new_york_was_open.mean() < _SHARE_OF_STRAY_GAPS else None


@lru_cache(maxsize=64)
def closing_times(calendar: str, day: date) -> pd.Series:
    """Return the time of each close in the year up to ``day``, by session."""
    import exchange_calendars

    try:
        return exchange_calendars.get_calendar(calendar, start=day - _LOOK_BACK, end=day).closes
    except (ValueError, OverflowError, exchange_calendars.errors.CalendarError) as error:
        raise InputError(
            f"The calendar {calendar} cannot place {day}. Upgrade exchange_calendars, or leave out --calendar. "
            f"({error})"
        ) from None


def last_open_day(calendar: str | None, day: date) -> date | None:
    """Return the last session on or before ``day``, ended or not. Some calendars cover only certain years."""
    try:
        return None if calendar is None else closing_times(calendar, day).index[-1].date()
    except InputError:
        return None


def _known_calendar(calendar: str) -> str:
    import exchange_calendars

    if calendar.upper() not in (names := exchange_calendars.get_calendar_names()):
        raise InputError(
            f"There is no calendar {calendar}.{did_you_mean(calendar, names)} Give an exchange's code, such as "
            "XLON, XETR or XTKS, or 24/7."
        )
    return calendar.upper()


def _days_without_a_close(closes: pd.Series) -> pd.DatetimeIndex:
    """Return the gaps in the year up to the last close."""
    priced = closes.dropna().index
    if priced.empty:
        return priced
    year = closes.loc[max(priced[0], priced[-1] - _LOOK_BACK) : priced[-1]]
    return year.index[year.isna()]
