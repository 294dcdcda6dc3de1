"""The keys of ``[data]`` that change a market's values, wherever it came from. Applying them again does nothing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from riskcop.errors import InputError, some_of
from riskcop.market.calendars.endings import with_delistings
from riskcop.market.conversion import convert
from riskcop.market.currency import MIXED_CURRENCIES, is_same_currency, minor_places, mixed_currency_warnings
from riskcop.market.market import Market
from riskcop.market.settings import DataSettings
from riskcop.market.tickers import match_tickers, require_tickers

Value = TypeVar("Value")


def restate(market: Market, data: DataSettings, *, for_trading: bool = False) -> Market:
    """Return the market with its delisting returns, and in ``data.currency``."""
    _check_rates_have_a_use(data)
    # Before conversion, in which a missing rate could make an asset seem to end.
    if isinstance(data.delisting_return, Mapping):
        market, returns = _by_ticker(market, data.delisting_return, "data.delisting_return", data)
        market = with_delistings(market, returns)
    elif data.delisting_return is not None:
        market = with_delistings(market, data.delisting_return)
    market, units = _units(market, data)
    # What was said of a table as it was read need not hold for its selection, nor once it is converted.
    standing = tuple(warning for warning in market.warnings if not warning.startswith(MIXED_CURRENCIES))
    market = replace(market, warnings=standing)
    if data.currency:
        return convert(market, units, data, for_trading)
    if market.currency:
        return market
    return replace(market, currencies=units).with_warnings(mixed_currency_warnings(units))


def _check_rates_have_a_use(data: DataSettings) -> None:
    """Checked only now, as a strategy file may leave one of these keys to the command line."""
    if data.rates and not data.currency:
        raise InputError(
            'data.rates is set without currency. Name the one to convert to: data.currency = "USD".'
        )
    if data.rates_base and not data.rates:
        raise InputError("data.rates_base describes the files in data.rates, and there are none. Give them.")


def _units(market: Market, data: DataSettings) -> tuple[Market, dict[str, str]]:
    """Return each ticker's unit where it is known. ``data.currencies`` overrules the source."""
    tickers = market.table.columns
    stated = {
        ticker: data.currencies[name] for name, ticker in match_tickers(data.currencies, tickers).items()
    }
    if any(ticker not in stated and ticker not in market.currencies for ticker in tickers):
        # A name that matches nothing may be a misspelling of the ticker that is left over.
        market, stated = _by_ticker(market, data.currencies, "data.currencies", data)
    overruled = [
        f"{ticker} ({unit}, not {found})"
        for ticker, unit in stated.items()
        if (found := market.currencies.get(ticker))
        and not (is_same_currency(unit, found) and minor_places(unit) == minor_places(found))
    ]
    if overruled and market.currency:
        raise InputError(
            f"The table has been converted to {market.currency} from other currencies than data.currencies gives: "
            f"{some_of(overruled)}. Read it again with these."
        )
    if overruled:
        market = market.with_warnings(
            [f"data.currencies overrules what the source says of {some_of(overruled)}."]
        )
    return market, market.currencies | stated


def _by_ticker(
    market: Market, values: Mapping[str, Value], key: str, data: DataSettings
) -> tuple[Market, dict[str, Value]]:
    """Key a setting by the market's tickers. An unknown name is refused, unless data.tickers may have dropped it."""
    tickers = market.table.columns
    names = list(match_tickers(values, tickers) if data.tickers else values)
    if unused := [name for name in values if name not in names]:
        market = market.with_warnings([f"{key} names {some_of(unused)}, which data.tickers does not."])
    return market, {ticker: values[name] for name, ticker in require_tickers(names, tickers, key).items()}
