"""The time, and the New York trading days that have ended by then."""

from datetime import UTC, date, datetime
from functools import cache

import pandas as pd

from riskcop.errors import InputError


def now() -> datetime:
    """Return the time in UTC. Every decision about finished bars and the cache reads the clock here."""
    return datetime.now(UTC)


def last_completed_session(as_of: date | None = None) -> date:
    """Return the last New York Stock Exchange session that has closed, on or before ``as_of``."""
    moment = now()
    day = min(as_of or date.max, moment.date())
    if day.year < 1971:
        raise InputError(f"The trading calendar begins in 1971, so it cannot place {day}.")
    closes = _closing_times(day.year // 10 * 10)
    return closes[closes <= moment].loc[: pd.Timestamp(day)].index[-1].date()


@cache
def _closing_times(decade: int) -> pd.Series:
    import exchange_calendars

    return exchange_calendars.get_calendar(
        "XNYS", start=f"{decade - 1}-12-01", end=f"{decade + 9}-12-31"
    ).closes
