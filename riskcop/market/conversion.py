"""Prices in one currency. They are converted before returns are taken, so exchange rates are part of the risk."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskcop.errors import InputError, some_of
from riskcop.market.calendars.periods import DAY, named_period, period_of, usual_steps
from riskcop.market.currency import (
    exchange_currency,
    is_same_currency,
    is_shared_sign,
    major_currency,
    minor_places,
)
from riskcop.market.market import Market
from riskcop.market.rates import load_rates
from riskcop.market.settings import DataSettings

# A month's end may be a Sunday after Good Friday.
_DAYS_A_RATE_SERVES_A_SLOW_SERIES = 4


def convert(market: Market, units: dict[str, str], data: DataSettings, for_trading: bool) -> Market:
    """Return the market in ``data.currency``, given the ``units`` that are known. No ticker is converted twice."""
    base, table = data.currency or "", market.table
    own, warnings = _every_unit(list(table.columns), units, base)
    converted_before = dict.fromkeys(market.currencies, market.currency) if market.currency else {}
    present = {ticker: unit for ticker, unit in (own | converted_before).items() if unit and unit != base}
    foreign = sorted({major_currency(unit) for unit in present.values()} - {base})
    rates = market.rates if market.currency == base else pd.DataFrame()
    if foreign:
        rates, more = load_rates(
            data, foreign, table.index[0].date(), table.index[-1].date(), for_trading=for_trading
        )
        warnings += more
    if present:
        factors = _factors(market, present, rates, data)
        warnings += _missing_rate_warnings(table, factors, present, base)
        market = _multiplied(market, factors)
    if market.table.empty:
        raise InputError(f"No price has an exchange rate on its date. {' '.join(warnings)}")
    return replace(market, currency=base, currencies=own, rates=rates).with_warnings(warnings)


def _every_unit(tickers: list[str], units: dict[str, str], base: str) -> tuple[dict[str, str], list[str]]:
    """Take a ticker of unknown currency to be in the base, unless its sign or its exchange says otherwise."""
    unknown = [ticker for ticker in tickers if ticker not in units or is_shared_sign(units[ticker])]
    hints = {ticker: units.get(ticker) or exchange_currency(ticker) for ticker in unknown}
    doubtful = {ticker: hint for ticker, hint in hints.items() if hint and not _may_be(hint, base)}
    if doubtful:
        ticker, hint = next(iter(doubtful.items()))
        example = "" if is_shared_sign(hint) else f', as in {{ "{ticker}" = "{hint}" }}'
        raise InputError(
            f"The currency of {some_of(doubtful)} is not stated, and may well not be {base}. "
            f"Give it in data.currencies{example}."
        )
    warning = (
        f"The prices of {some_of(unknown)} are taken to be in {base}. If they are not, set data.currencies."
    )
    own = {ticker: base if ticker in hints else units[ticker] for ticker in tickers}
    return own, [warning] if unknown else []


def _may_be(hint: str, base: str) -> bool:
    """Pence are not pounds here: a guess between them would misprice orders a hundredfold."""
    return is_same_currency(hint, base) and minor_places(hint) == 0


def _factors(market: Market, units: dict[str, str], rates: pd.DataFrame, data: DataSettings) -> pd.DataFrame:
    """Return the worth in the base of each ticker's unit on each date; NaN where there is no rate."""
    dates, steps = market.table.index, usual_steps(market.table[list(units)])
    on_dates: dict[tuple[str, float], pd.Series] = {}
    factors = {}
    for ticker, unit in units.items():
        currency, step = major_currency(unit), steps[ticker]
        if currency == data.currency:
            rate = pd.Series(1.0, dates)
        else:
            if (currency, step) not in on_dates:
                on_dates[currency, step] = _on_dates(rates[currency].dropna(), dates, step, data)
            rate = on_dates[currency, step]
            if ticker in market.delistings:
                # No later price will make up for a gap on this date.
                rate = rate.where(dates != market.delistings[ticker], rate.ffill())
        factors[ticker] = rate / 10 ** minor_places(unit)
    return pd.DataFrame(factors)


def _on_dates(rate: pd.Series, dates: pd.DatetimeIndex, price_step: float, data: DataSettings) -> pd.Series:
    """Return the rate for prices that are usually ``price_step`` days apart. Friday's serves the weekend."""
    rate_period, price_period = period_of(usual_steps(rate.to_frame()).iloc[0]), period_of(price_step)
    if rate_period is DAY:
        days_since_friday = np.maximum(dates.day_of_week - 4, 0)
        oldest = days_since_friday if price_period is DAY else _DAYS_A_RATE_SERVES_A_SLOW_SERIES
        quoted_on = rate.index.to_series().reindex(dates, method="ffill")
        age = (dates.to_series() - quoted_on).dt.days
        return rate.reindex(dates, method="ffill").where(age.to_numpy() <= oldest)
    measured = max(price_period.days, named_period(data.frequency or "daily").days)
    if measured < rate_period.days:
        raise InputError(
            f"data.rates has one rate of {rate.name} a {rate_period.noun}, and the prices are "
            f"{price_period.adjective}. Give {price_period.adjective} rates, or set data.frequency to match them."
        )
    by_period = rate.groupby(rate.index.to_period(rate_period.code)).last()
    return by_period.reindex(dates.to_period(rate_period.code)).set_axis(dates)


def _multiplied(market: Market, factors: pd.DataFrame) -> Market:
    levels = market.levels()[factors.columns]
    # What is worth nothing needs no rate.
    converted = (levels * factors).mask(levels == 0, 0.0)
    if market.holds == "returns":
        # The first return has no earlier date on which to read a rate.
        converted = converted / converted.ffill().shift() - 1
    table = market.table.copy()
    table[factors.columns] = converted
    return market.restated(table.dropna(how="all"))


def _missing_rate_warnings(
    table: pd.DataFrame, factors: pd.DataFrame, units: dict[str, str], base: str
) -> list[str]:
    lost = table[factors.columns].notna() & factors.isna()
    warnings, gaps = [], []
    for currency in sorted(set(map(major_currency, units.values()))):
        tickers = [ticker for ticker, unit in units.items() if major_currency(unit) == currency]
        days = table.index[lost[tickers].any(axis=1)]
        if days.empty:
            continue
        covered = table.index[factors[tickers].notna().any(axis=1)]
        if covered.empty:
            raise InputError(
                f"There is no rate of {currency} in {base} on any date of the prices, which run from "
                f"{table.index[0].date()} to {table.index[-1].date()}. Give rates for those dates in data.rates."
            )
        start, end = covered[0], covered[-1]
        if days[0] < start:
            warnings.append(
                f"The rate of {currency} in {base} begins on {start.date()}, so the earlier prices of "
                f"{some_of(tickers)} are not used."
            )
        if days[-1] > end:
            warnings.append(
                f"The rate of {currency} in {base} is stale: it ends on {end.date()}, so the later prices of "
                f"{some_of(tickers)} count as missing until it is brought up to date."
            )
        between = days[(days > start) & (days < end)].date
        if len(between) == 1:
            gaps.append(f"{currency} on {between[0]}")
        elif len(between) > 1:
            gaps.append(f"{currency} on {len(between):,} dates from {between[0]} to {between[-1]}")
    if gaps:
        warnings.append(
            f"There is no rate in {base} for {some_of(gaps)}. Prices in that currency have a gap there."
        )
    return warnings
