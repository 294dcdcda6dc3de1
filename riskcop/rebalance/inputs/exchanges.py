"""The exchange on which a ticker trades, and the days on which it is open."""

from datetime import date, timedelta
from functools import lru_cache

import pandas as pd

from riskcop.errors import InputError
from riskcop.market import Market
from riskcop.market.currency import major_currency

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


def exchange_of(ticker: str, market: Market) -> str | None:
    """Return the code of the ticker's calendar, where its type, suffix, currency or past holidays tell."""
    if market.instruments.get(ticker) == "CRYPTOCURRENCY":
        return ALWAYS_OPEN
    name, _, suffix = ticker.upper().rpartition(".")
    if name and suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    is_in_dollars = major_currency(market.currencies.get(ticker, "")) == "USD"
    return NEW_YORK if is_in_dollars or _keeps_new_yorks_holidays(market.closes[ticker]) else None


@lru_cache(maxsize=64)
def closing_times(calendar: str, day: date) -> pd.Series:
    """Return the time of each close in the year up to ``day``, by session."""
    import exchange_calendars

    try:
        return exchange_calendars.get_calendar(calendar, start=day - _LOOK_BACK, end=day).closes
    except ValueError as error:
        raise InputError(f"The calendar {calendar} cannot place {day}: {error}") from None


def last_open_day(calendar: str | None, day: date) -> date | None:
    """Return the last session on or before ``day``, ended or not. Some calendars cover only certain years."""
    try:
        return None if calendar is None else closing_times(calendar, day).index[-1].date()
    except InputError:
        return None


def _keeps_new_yorks_holidays(closes: pd.Series) -> bool:
    priced = closes.dropna().index
    if priced.empty:
        return False
    year = closes.loc[max(priced[0], priced[-1] - _LOOK_BACK) : priced[-1]]
    absent = year.index[year.isna()]
    if len(absent) < _FEWEST_HOLIDAYS:
        return False
    return bool(absent.isin(closing_times(NEW_YORK, priced[-1].date()).index).mean() < 0.25)
