"""Tickers to a table, from the cache where it is current and otherwise from Yahoo."""

import re
from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from riskcop.errors import DataUnavailableError, InputError, some_of
from riskcop.market import clock
from riskcop.market.market import Market, with_date_index
from riskcop.market.settings import DataSettings
from riskcop.market.suspects import find_suspects
from riskcop.market.yahoo import cache, symbols
from riskcop.market.yahoo import client as yahoo
from riskcop.market.yahoo.bars import Bars
from riskcop.market.yahoo.events import Restated, missing_dividends, restate

_DEFAULT_START = date(2000, 1, 1)


def download_market(data: DataSettings, *, for_trading: bool = False) -> Market:
    """Return the tickers' prices. For trading, the cache serves only a sound bar on the last session."""
    _check_request(data)
    start = data.start or min(_DEFAULT_START, (data.end or date.max) - timedelta(days=3653))
    found, warnings = _gather(data, start, for_trading)
    restated = {ticker: restate(bars) for ticker, bars in found.items()}
    span = slice(pd.Timestamp(start), data.end and pd.Timestamp(data.end))
    table = pd.DataFrame({ticker: one.prices[data.price] for ticker, one in restated.items()})
    table = table.sort_index().loc[span]
    closes = pd.DataFrame({ticker: _known_closes(one) for ticker, one in restated.items()}).reindex(
        table.index
    )
    for ticker, bars in found.items():
        warnings += symbols.reuse_warnings(bars.symbol)
        warnings += _split_warnings(ticker, bars, restated[ticker], table[ticker].dropna().index)
        if data.price == "adjusted":
            warnings += _dividend_warnings(ticker, bars, table.index)
        if len(unusable := table.index[table[ticker] <= 0]):
            days = some_of(unusable.date, 3)
            warnings.append(
                f"{ticker}: Yahoo's price is not positive on {days}, so the table has a gap there."
            )
    instruments = {
        ticker: bars.instrument or symbols.instrument_by_spelling(bars.symbol)
        for ticker, bars in found.items()
    }
    adjustment = "adjusted closes" if data.price == "adjusted" else "closes adjusted for splits only"
    return Market(
        table=with_date_index(table.where(table > 0)),
        closes=with_date_index(closes.where(closes > 0)),
        close_basis="Yahoo's closes, with later splits undone.",
        currencies={ticker: bars.currency for ticker, bars in found.items() if bars.currency},
        source=f"Yahoo Finance, {adjustment}",
        warnings=tuple(warnings),
        instruments={ticker: kind for ticker, kind in instruments.items() if kind},
    )


def _known_closes(restated: Restated) -> pd.Series:
    """No close is better than one that may be wrong by a split's ratio."""
    closes = restated.traded_closes
    return closes.loc[pd.Timestamp(max(restated.unconfirmed)) :] if restated.unconfirmed else closes


def _split_warnings(ticker: str, bars: Bars, restated: Restated, dates: pd.DatetimeIndex) -> Iterator[str]:
    for day, ratio in bars.splits.items():
        if day <= dates[0].date():
            continue
        listed = f"{ticker}: Yahoo lists a split of {ratio:g} for 1 on {day}"
        if day in restated.repaired:
            yield f"{listed}, but had not applied it rightly to the earlier prices. They have been corrected."
        elif day in restated.unconfirmed:
            yield f"{listed}, and its prices do not show whether it is applied. No earlier close can price an order."


def _dividend_warnings(ticker: str, bars: Bars, dates: pd.DatetimeIndex) -> Iterator[str]:
    missing = [
        f"{day} ({paid:.2%} of the price)"
        for day, paid in missing_dividends(bars).items()
        if dates[0].date() < day <= dates[-1].date()
    ]
    if missing:
        yield (
            f"{ticker}: Yahoo's adjusted prices lack the dividend that it lists on {some_of(missing, 3)}, so the "
            "return of that day is too low by as much. If that matters, give corrected prices in data.files."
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
    recent = bars.prices.loc[: end and pd.Timestamp(end)].tail(60)
    if session not in recent.index or not (recent.loc[session] > 0).all():
        return False
    if any(day > session.date() for day in restate(bars).unconfirmed):
        return False
    return all(suspect.date < session.date() for suspect in find_suspects(recent))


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
