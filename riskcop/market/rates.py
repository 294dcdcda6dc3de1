"""Exchange rates, from files or from Yahoo: the worth in the base currency of one of each other currency."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

import pandas as pd

from riskcop.errors import DataUnavailableError, InputError, some_of
from riskcop.market.currency import major_currency, minor_places, standard_code
from riskcop.market.files.reading import read_market
from riskcop.market.market import Market
from riskcop.market.settings import DataSettings
from riskcop.market.yahoo.download import download_market

# Downloads go through the dollar, so that one series for each currency serves every base.
_DOLLAR = "USD"
_QUOTED_IN_DOLLARS = {"EUR", "GBP", "AUD", "NZD"}
# Before the first price, so that a price dated on a weekend or a month's start finds its rate.
_LEAD_IN = timedelta(days=10)
# The endings are Yahoo's and Bloomberg's, and those of the files of Stooq and Investing.com.
_PAIR = re.compile(r"([A-Z]{3})[/_.: -]?([A-Z]{3})(?:=X| Curncy|_[dwm]| Historical Data)?", re.IGNORECASE)
_YAHOO_SHORT_PAIR = re.compile(r"([A-Za-z]{3})=X", re.IGNORECASE)
_CODE = re.compile(r"[A-Za-z]{3}")


@dataclass(frozen=True)
class Rate:
    """The worth in the base currency of one of another, as quoted on ``date``."""

    value: Decimal
    date: date


@dataclass(frozen=True)
class _Pair:
    """``quotes`` holds units of ``price_currency`` for one of ``currency``."""

    currency: str
    price_currency: str
    quotes: pd.Series

    def inverted(self) -> "_Pair":
        return _Pair(self.price_currency, self.currency, 1 / self.quotes)


def load_rates(
    data: DataSettings, currencies: Collection[str], start: date, end: date, *, for_trading: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """Return a column of ``data.currency`` for one of each major currency, up to ``end``; and warnings."""
    base = data.currency or _DOLLAR
    if data.rates:
        quoted = _read(data, end)
    else:
        quoted = _download({base, *currencies} - {_DOLLAR}, start - _LEAD_IN, end, for_trading)
    pairs = _pairs(quoted, data.rates_base)
    rates = {}
    for currency in currencies:
        rate = _cross(pairs, currency, base)
        if rate is None:
            raise InputError(_no_rate(quoted, currency, base, data.rates_base))
        rates[currency] = rate
    return pd.DataFrame(rates).sort_index(), [f"Exchange rates: {warning}" for warning in quoted.warnings]


def latest_rates(market: Market, data: DataSettings, currencies: Iterable[str]) -> dict[str, Rate]:
    """Return by major currency the last rate on or before the market's last date. The base itself has 1.

    A rate that was quoted directly keeps its digits; an inverse or a cross is rounded to twelve.
    """
    day = market.table.index[-1]
    wanted = list(dict.fromkeys(map(major_currency, currencies)))
    columns = dict(market.rates.items())
    if others := [currency for currency in wanted if currency != market.currency and currency not in columns]:
        if not market.currency:
            raise InputError(f"There is no rate for {some_of(others)}. Set data.currency to convert them.")
        columns |= dict(load_rates(data, others, day.date() - _LEAD_IN, day.date())[0].items())
    latest = {}
    for currency in wanted:
        quotes = (
            pd.Series(1.0, [day]) if currency == market.currency else columns[currency].loc[:day].dropna()
        )
        if quotes.empty:
            raise DataUnavailableError(
                f"There is no rate of {currency} in {market.currency} up to {day.date()}."
            )
        latest[currency] = Rate(Decimal(f"{quotes.iloc[-1]:.12g}"), quotes.index[-1].date())
    return latest


def _read(data: DataSettings, end: date) -> Market:
    """Rates often come from elsewhere than the prices, so the prices' spelling only settles a doubt."""
    files = DataSettings(files=data.rates, end=end)
    try:
        return read_market(files)
    except InputError:
        spelling = data.model_dump(include={"date_order", "decimal_mark", "encoding"})
    try:
        return read_market(files.model_copy(update=spelling))
    except InputError as error:
        raise InputError(f"data.rates: {error}") from None


def _download(currencies: Collection[str], start: date, end: date, for_trading: bool) -> Market:
    downloads = [_against_dollar(currency, start, end, for_trading) for currency in sorted(currencies)]
    table = pd.concat([download.table for download in downloads], axis=1, sort=True)
    warnings = [warning for download in downloads for warning in download.warnings]
    # Yahoo keeps single precision, and sends 1.0713 as 1.0713000297546387.
    return Market(table.map(lambda rate: float(f"{rate:.7g}")), source="Yahoo").with_warnings(warnings)


def _against_dollar(currency: str, start: date, end: date, for_trading: bool) -> Market:
    """Ask for the pair as dealers quote it, which keeps the most digits; failing that, for its inverse."""
    symbols = [f"{currency}{_DOLLAR}=X", f"{_DOLLAR}{currency}=X"]
    failures = []
    for symbol in symbols if currency in _QUOTED_IN_DOLLARS else reversed(symbols):
        request = DataSettings(tickers=(symbol,), start=start, end=end, price="close")
        try:
            return download_market(request, for_trading=for_trading)
        except DataUnavailableError as error:
            failures.append(error)
    raise DataUnavailableError(
        f"data.currency needs the exchange rate of {currency}. {failures[0]}\n"
        "To use rates of your own, set data.rates."
    )


def _pairs(quoted: Market, rates_base: str | None) -> list[_Pair]:
    """Return every column that is a rate, in both directions; those as quoted come first."""
    pairs = []
    for name, column in quoted.table.items():
        codes, quotes = _codes(str(name).strip(), rates_base), column.dropna()
        if codes is None or quotes.empty:
            continue
        if (quotes <= 0).any():
            raise InputError(
                f"{quoted.source}, {quotes.idxmin().date()}, {name}: the rate is 0. Put in that day's rate."
            )
        one, price = map(standard_code, codes)
        in_major_units = quotes * 10.0 ** (minor_places(one) - minor_places(price))
        pairs.append(_Pair(major_currency(one), major_currency(price), in_major_units))
    return pairs + [pair.inverted() for pair in pairs]


def _codes(name: str, rates_base: str | None) -> tuple[str, str] | None:
    """Return the currency that a column prices, and the one that it prices it in."""
    if match := _PAIR.fullmatch(name):
        return match[1], match[2]
    if match := _YAHOO_SHORT_PAIR.fullmatch(name):
        return _DOLLAR, match[1]
    return (rates_base, name) if rates_base and _CODE.fullmatch(name) else None


def _cross(pairs: list[_Pair], currency: str, base: str) -> pd.Series | None:
    """Return the rate by the shortest chain of pairs. It exists on the dates on which all of them do."""
    worth: dict[str, pd.Series | None] = {base: None}
    reached = [base]
    for known in reached:
        for pair in pairs:
            if pair.price_currency == known and pair.currency not in worth:
                onward = worth[known]
                worth[pair.currency] = pair.quotes if onward is None else (pair.quotes * onward).dropna()
                reached.append(pair.currency)
    return worth.get(currency)


def _no_rate(quoted: Market, currency: str, base: str, rates_base: str | None) -> str:
    names = [str(name) for name in quoted.table.columns]
    if not rates_base and any(_CODE.fullmatch(name) for name in names):
        advice = (
            "Columns that are single codes need data.rates_base: the currency for one of which they give the units, "
            'such as "EUR" for the rates of the European Central Bank.'
        )
    else:
        advice = f"Add a column {currency}{base}, or correct data.currencies."
    return (
        f"data.rates: {quoted.source} gives no rate of {currency} in {base}, directly or through another currency. "
        f"It has {some_of(names)}. {advice}"
    )
