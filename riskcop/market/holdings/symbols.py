"""Matching the symbols of a holdings file to the tickers of the prices."""

import re
from collections.abc import Collection

from riskcop.errors import InputError, did_you_mean
from riskcop.market.currency import is_same_currency, is_shared_sign
from riskcop.market.holdings.settings import HoldingsSettings
from riskcop.market.holdings.statement import Lot
from riskcop.market.market import Market
from riskcop.market.tickers import find_ticker
from riskcop.tables import fold
from riskcop.tables.numbers import CURRENCIES

_SHARE_CLASS = re.compile(r"[A-Za-z]+[-./ ][A-Ca-c]")
# US money-market funds have five letters, and end in XX.
_MONEY_FUND = re.compile(
    r"\b[A-Z]{3}XX\b|(?i:money market|money fund|sweep|deposit|\bcash\b|liquidity|geldmarkt)"
)


def wanted_ticker(lot: Lot, settings: HoldingsSettings) -> str:
    """Return a lot's symbol as ``holdings.aliases`` or ``holdings.suffix`` would have it."""
    for name in filter(None, (lot.symbol, lot.name)):
        if alias := find_ticker(name, settings.aliases):
            return settings.aliases[alias]
    if lot.symbol and settings.suffix and not lot.symbol.casefold().endswith(settings.suffix.casefold()):
        return lot.symbol + settings.suffix
    return lot.symbol


def ticker_of(lot: Lot, market: Market, settings: HoldingsSettings) -> str | None:
    """Allow for letter case, for BRK.B as BRK-B, and for VOD as VOD.L where both are priced in pounds."""
    if lot.is_surely_cash:
        return None
    tickers = list(market.table.columns)
    wanted = wanted_ticker(lot, settings)
    is_aliased = wanted not in (lot.symbol, lot.symbol + (settings.suffix or ""))
    # An account may also hold listings that have no suffix, or another one.
    for symbol in filter(None, [wanted] if is_aliased else dict.fromkeys([wanted, lot.symbol])):
        if ticker := find_ticker(symbol, tickers):
            return ticker
        candidates = [
            ticker
            for ticker in tickers
            if (_SHARE_CLASS.fullmatch(ticker) and fold(ticker) == fold(symbol))
            or (_stem(ticker) == symbol.casefold() and _is_quoted_in(ticker, lot.currency, market))
        ]
        if len(candidates) > 1:
            raise InputError(
                f"{lot.where}: {symbol} could be {' or '.join(candidates)}. Say which in holdings.aliases."
            )
        if candidates:
            return candidates[0]
    return None


def _stem(ticker: str) -> str:
    return ticker.casefold().rpartition(".")[0]


def _is_quoted_in(ticker: str, currency: str | None, market: Market) -> bool:
    if currency is None or is_shared_sign(currency) or ticker not in market.currencies:
        return False
    return is_same_currency(currency, market.currencies[ticker])


def suffixed_twin(symbol: str, tickers: Collection[str]) -> str | None:
    """Return the ticker that is the symbol with an exchange's suffix, if there is one."""
    return next((ticker for ticker in tickers if _stem(ticker) == symbol.casefold() != ""), None)


def may_be_cash(lot: Lot) -> bool:
    """Return whether a position looks like a money-market fund or a currency."""
    is_currency = lot.symbol.upper() in CURRENCIES.values()
    return is_currency or lot.price == 1 or _MONEY_FUND.search(f"{lot.symbol} {lot.name}") is not None


def hint(lot: Lot, unheld: Collection[str], settings: HoldingsSettings) -> str:
    """Return a sentence, with its leading space, on how a holding outside the strategy might belong in it."""
    label = lot.label
    if may_be_cash(lot):
        return f' {label} may be cash; if it is, set holdings.cash = ["{label}"].'
    wanted = wanted_ticker(lot, settings)
    if wanted != lot.symbol:
        return f" {label} was looked for as {wanted}.{did_you_mean(wanted, unheld)}"
    if twin := suffixed_twin(label, unheld):
        return f' For {label}: Did you mean {twin}? Then set holdings.suffix = "{twin[len(label) :]}".'
    stem = label.partition(".")[0].casefold().lstrip("0")
    alike = [ticker for ticker in unheld if ticker.partition(".")[0].casefold().lstrip("0") == stem]
    near = f" Did you mean {alike[0]}?" if alike else did_you_mean(label, unheld)
    return f" For {label}:{near} Then name it in holdings.aliases." if near else ""
