"""Tickers to a table, from the cache where it is current and otherwise from Yahoo."""

import re
from datetime import date, timedelta

import pandas as pd

from riskcop.errors import DataUnavailableError, InputError, some_of
from riskcop.market import clock
from riskcop.market.market import Market, currency_warnings, describe
from riskcop.market.settings import DataSettings
from riskcop.market.suspects import find_suspects
from riskcop.market.yahoo import cache, symbols
from riskcop.market.yahoo import client as yahoo
from riskcop.market.yahoo.bars import Bars

_DEFAULT_START = date(2000, 1, 1)


def download_market(data: DataSettings, *, for_trading: bool = False) -> Market:
    """Return the tickers' prices. For trading, the cache serves only a sound bar on the last session."""
    _check_request(data)
    start = data.start or min(_DEFAULT_START, (data.end or date.max) - timedelta(days=3653))
    found, warnings = _gather(data, start, for_trading)
    span = slice(pd.Timestamp(start), data.end and pd.Timestamp(data.end))
    table = (
        pd.DataFrame({ticker: bars.prices[data.price] for ticker, bars in found.items()})
        .sort_index()
        .loc[span]
    )
    closes = pd.DataFrame({ticker: bars.traded_closes() for ticker, bars in found.items()}).reindex(
        table.index
    )
    currencies = {ticker: bars.currency for ticker, bars in found.items() if bars.currency}
    for ticker, bars in found.items():
        warnings += symbols.reuse_warnings(bars.symbol)
        if len(unusable := table.index[table[ticker] <= 0]):
            days = some_of(unusable.date, 3)
            warnings.append(
                f"{ticker}: Yahoo's price is not positive on {days}, so the table has a gap there."
            )
    source = "Yahoo Finance, " + (
        "adjusted closes" if data.price == "adjusted" else "closes adjusted for splits only"
    )
    warnings += currency_warnings(currencies)
    return Market(
        table=describe(table.where(table > 0), source=source, holds="prices", warnings=warnings),
        closes=closes.where(closes > 0).rename_axis("date"),
        close_basis="Yahoo's closes, with later splits undone.",
        currencies=currencies,
    )


def _check_request(data: DataSettings) -> None:
    if data.holds != "prices":
        raise InputError(
            f'data.holds is "{data.holds}", but a download gives prices. Remove it, or give files.'
        )
    if data.start and data.start > clock.now().date():
        raise InputError(f"data.start is {data.start}, which is in the future.")
    asked = [ticker.upper() for ticker in data.tickers]
    if repeated := [ticker for ticker in data.tickers if asked.count(ticker.upper()) > 1]:
        raise InputError(f"data.tickers: {some_of(repeated)} name the same symbol. Keep one.")
    # A symbol becomes part of a web address.
    if odd := [symbol for symbol in asked if not re.fullmatch(r"[A-Z0-9^][A-Z0-9.=&^_-]{0,31}", symbol)]:
        raise InputError(
            "\n".join(f"{symbol!r} is not a Yahoo symbol.{symbols.hint(symbol)}" for symbol in odd)
        )


def _gather(data: DataSettings, start: date, for_trading: bool) -> tuple[dict[str, Bars], list[str]]:
    stored = {symbol: cache.load(symbol) for symbol in map(str.upper, data.tickers)}
    results: dict[str, Bars | yahoo.Failure] = {
        symbol: bars
        for symbol, bars in stored.items()
        if bars
        and cache.is_current(bars, start, data.end)
        and _has_prices(bars, start, data.end)
        and (not for_trading or _ends_soundly(bars, data.end))
    }
    warnings = []
    if wanted := [symbol for symbol in stored if symbol not in results]:
        fetched = yahoo.fetch(wanted, start)
        results |= fetched
        warnings = _store([bars for bars in fetched.values() if isinstance(bars, Bars)])
    found, causes = {}, {}
    for ticker in data.tickers:
        result = results[ticker.upper()]
        if isinstance(result, Bars) and _has_prices(result, start, data.end):
            found[ticker] = result
        else:
            causes[ticker] = _cause(ticker.upper(), result, start, data.end)
    if causes:
        raise DataUnavailableError(_failure_report(causes, len(data.tickers)))
    return found, warnings


def _has_prices(bars: Bars, start: date, end: date | None) -> bool:
    return not bars.prices.loc[pd.Timestamp(start) : end and pd.Timestamp(end)].empty


def _ends_soundly(bars: Bars, end: date | None) -> bool:
    session = pd.Timestamp(clock.last_completed_session(end))
    recent = bars.prices.loc[:session].tail(60)
    if session not in recent.index or not (recent.loc[session] > 0).all():
        return False
    return all(suspect.date != session.date() for suspect in find_suspects(recent))


def _store(downloads: list[Bars]) -> list[str]:
    try:
        for bars in downloads:
            cache.store(bars)
    except OSError as error:
        return [
            f"The price cache cannot be written ({error.strerror}), so the next run will download again. "
            "Set RISKCOP_CACHE_DIR to a folder that can."
        ]
    return []


def _cause(symbol: str, result: Bars | yahoo.Failure, start: date, end: date | None) -> str:
    if isinstance(result, yahoo.Failure):
        return f"{result.cause}.{symbols.hint(symbol) if result.unknown else ''}"
    first = "" if result.prices.empty else f"; its prices begin on {result.prices.index[0].date()}"
    return f"Yahoo has no finished bar from {start} to {end or result.through}{first}.{symbols.hint(symbol)}"


def _failure_report(causes: dict[str, str], asked: int) -> str:
    by_cause: dict[str, list[str]] = {}
    for ticker, cause in causes.items():
        by_cause.setdefault(cause, []).append(ticker)
    lines = [f"  {', '.join(tickers)}: {cause}" for cause, tickers in by_cause.items()]
    return "\n".join([f"The download failed for {len(causes)} of {asked} tickers.", *lines])
