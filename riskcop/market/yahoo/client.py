"""Asking Yahoo for daily bars through yfinance, with bounded retries."""

import atexit
import logging
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from datetime import time as time_of_day
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from riskcop.market import clock
from riskcop.market.yahoo.bars import Bars
from riskcop.market.yahoo.cache import NEW_YORK

_PAUSES = (1.0, 4.0, 15.0)
_THREADS = 4
# After this many refusals in a row, asking for the other symbols would only prolong a rate limit.
_REFUSALS = 8


@dataclass(frozen=True)
class Failure:
    cause: str
    unknown: bool = False
    """Yahoo answered that it has no such prices, which it also does when its servers fail."""
    local: bool = False
    """yfinance's own database failed."""


def fetch(symbols: Sequence[str], start: date) -> dict[str, Bars | Failure]:
    """Return each symbol's bars from ``start`` to now, or why there are none."""
    results: dict[str, Bars | Failure] = {}
    pending = list(symbols)
    with _raising_yfinance():
        for attempt, pause in enumerate((*_PAUSES, None)):
            results |= _fetch_round(pending, start)
            failures = {symbol: result for symbol, result in results.items() if isinstance(result, Failure)}
            pending = list(failures)
            if pause is None or not failures or (attempt >= 2 and all(f.unknown for f in failures.values())):
                break
            if any(failure.local for failure in failures.values()):
                _move_yfinance_database()
            time.sleep(pause)
    return results


@contextmanager
def _raising_yfinance() -> Iterator[None]:
    """Make yfinance raise rather than log, and leave it as the caller had it."""
    import yfinance

    logger = logging.getLogger("yfinance")
    before = yfinance.config.debug.hide_exceptions, logger.disabled
    yfinance.config.debug.hide_exceptions, logger.disabled = False, True
    try:
        yield
    finally:
        yfinance.config.debug.hide_exceptions, logger.disabled = before


def _move_yfinance_database() -> None:
    import yfinance

    folder = tempfile.mkdtemp(prefix="riskcop-yfinance-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    yfinance.set_tz_cache_location(folder)
    # These keep their connection to the old place.
    yfinance.cache._TzCacheManager._tz_cache = None
    yfinance.cache._CookieCacheManager._Cookie_cache = None


def _fetch_round(symbols: list[str], start: date) -> dict[str, Bars | Failure]:
    from yfinance.data import YfData

    # yfinance remembers failed replies too, and would answer a retry from memory.
    YfData.cache_get.cache_clear()
    refusals: list[Failure] = []

    def attempt(symbol: str) -> Bars | Failure:
        if len(recent := refusals[-_REFUSALS:]) == _REFUSALS:
            return recent[-1]
        result = _fetch_one(symbol, start)
        if isinstance(result, Failure) and not result.unknown:
            refusals.append(result)
        else:
            refusals.clear()
        return result

    # The first request sets up yfinance's cookie and database, which threads would race for.
    first = attempt(symbols[0])
    with ThreadPoolExecutor(_THREADS) as pool:
        return dict(zip(symbols, [first, *pool.map(attempt, symbols[1:])], strict=True))


def _fetch_one(symbol: str, start: date) -> Bars | Failure:
    import yfinance

    fetched = clock.now()
    try:
        ticker = yfinance.Ticker(symbol)
        # Always up to now, as only then are all the splits known that Yahoo has applied to Close.
        end = fetched.date() + timedelta(days=2)
        history = ticker.history(start=start.isoformat(), end=end.isoformat(), auto_adjust=False)
        if history.empty:
            return Failure("Yahoo sent no prices", unknown=True)
        return _finished_bars(symbol, history, ticker.history_metadata, start, fetched)
    except Exception as error:  # A reply of an unexpected shape can raise anything inside yfinance.
        return _failure(error)


def _failure(error: Exception) -> Failure:
    from yfinance import exceptions

    if isinstance(error, exceptions.YFRateLimitError):
        return Failure("Yahoo is limiting the rate of requests; try again in a few minutes")
    if isinstance(error, exceptions.YFTickerMissingError):
        return Failure(
            "Yahoo has no prices under this symbol (unknown or delisted), or its server failed", True
        )
    if type(error).__module__.startswith(("peewee", "sqlite3")):
        return Failure(f"yfinance's own cache failed ({error})", local=True)
    if isinstance(error, exceptions.YFDataException) or "JSONDecodeError" in type(error).__name__:
        return Failure("Yahoo is down: it sent an error page in place of prices")
    if isinstance(error, OSError):
        return Failure(
            f"Yahoo cannot be reached; check the network ({str(error).partition('. See ')[0][:120]})"
        )
    return Failure(f"Yahoo's reply was not understood ({type(error).__name__}: {str(error)[:120]})")


def _finished_bars(symbol: str, history: pd.DataFrame, metadata: Any, start: date, fetched: datetime) -> Bars:
    zone = metadata["exchangeTimezoneName"]
    through, closing_time = _finished_through(zone, metadata.get("currentTradingPeriod"), fetched)
    history = history.set_axis(history.index.tz_localize(None).normalize().as_unit("us"))
    prices = history[["Adj Close", "Close"]].set_axis(["adjusted", "close"], axis=1).astype(float)
    prices = prices.dropna(how="all").groupby(level=0).last()
    ratios, dividends = history["Stock Splits"], pd.to_numeric(history["Dividends"], errors="coerce")
    unfinished = prices["close"][(prices.index > pd.Timestamp(through)) & (prices["close"] > 0)]
    return Bars(
        symbol=symbol,
        prices=prices.loc[pd.Timestamp(start) : pd.Timestamp(through)],
        splits={day.date(): float(ratio) for day, ratio in ratios[ratios > 0].items()},
        currency=metadata.get("currency"),
        zone=zone,
        closing_time=closing_time,
        start=start,
        through=through,
        fetched=fetched,
        dividends={day.date(): float(amount) for day, amount in dividends[dividends > 0].items()},
        instrument=metadata.get("instrumentType"),
        unfinished_close=float(unfinished.iloc[-1]) if len(unfinished) else None,
    )


def _finished_through(zone: str, periods: Any, moment: datetime) -> tuple[date, time_of_day]:
    """Return the last local date whose bar is final, and the exchange's closing time."""
    today = moment.astimezone(ZoneInfo(zone)).date()
    end = (periods or {}).get("regular", {}).get("end")
    if end is None:
        close, closing_time = None, time_of_day(16) if zone == NEW_YORK else time_of_day.max
    else:
        close = pd.Timestamp(end, unit="s", tz="UTC") if isinstance(end, int) else end
        close = close.tz_convert(zone)
        closing_time = close.time()
    if close is not None and close.date() == today:
        ended = close <= moment
    elif zone == NEW_YORK:
        ended = clock.last_completed_session() == today
    else:
        ended = close is not None and close.date() > today
    return today - timedelta(days=not ended), closing_time
