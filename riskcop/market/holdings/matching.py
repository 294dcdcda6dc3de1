"""A statement's lots matched to the strategy's tickers, and summed."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal

from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.market.currency import common_currency, is_same_currency
from riskcop.market.holdings.statement import Lot, Statement
from riskcop.market.money import ZERO, plain
from riskcop.tables import fold
from riskcop.tables.numbers import CURRENCIES

_SHARE_CLASS = re.compile(r"[A-Za-z]+[-./ ][A-Ca-c]")


@dataclass(frozen=True)
class Holdings:
    """Shares, or weights as written. ``outside`` is by the file's symbols, and the rest by the data's tickers."""

    amounts: dict[str, Decimal]
    cash: Decimal
    outside: dict[str, Decimal]
    stated_prices: dict[str, Decimal]
    warnings: tuple[str, ...]


def match_holdings(
    statement: Statement, tickers: Collection[str], currencies: Mapping[str, str], cash: Decimal | None = None
) -> Holdings:
    """Sum the lots of each ticker. ``currencies`` are those of the prices, and ``cash`` replaces the file's."""
    amounts: dict[str, Decimal] = {}
    outside: dict[str, Decimal] = {}
    matched: list[tuple[str, Lot]] = []
    balances, warnings = [], list(statement.warnings)
    for lot in statement.lots:
        ticker = _ticker(lot, tickers, currencies)
        if lot.is_cash and ticker and cash is None:
            raise InputError(
                f"{lot.where}: {lot.symbol} could be cash or shares, as the data has that ticker. Name the cash "
                "row Cash balance; for shares, give --cash."
            )
        if lot.amount is None:
            warnings += [] if lot.is_cash and cash is not None else _without_amount(lot, ticker, tickers)
        elif ticker:
            amounts[ticker] = amounts.get(ticker, ZERO) + lot.amount
            matched.append((ticker, lot))
        elif lot.is_cash:
            balances.append(lot)
        else:
            outside[lot.symbol] = outside.get(lot.symbol, ZERO) + lot.amount
    _check_currencies(matched, balances if cash is None else [], currencies)
    if respelt := {
        f"{lot.symbol} as {name}" for name, lot in matched if name.casefold() != lot.symbol.casefold()
    }:
        warnings.append(f"{statement.name}: read {some_of(sorted(respelt), 100)}.")
    outside = {symbol: amount for symbol, amount in outside.items() if amount}
    return Holdings(
        amounts={ticker: amounts[ticker] for ticker in tickers if amounts.get(ticker)},
        cash=sum((lot.amount or ZERO for lot in balances), ZERO) if cash is None else cash,
        outside=outside,
        stated_prices={ticker: lot.price for ticker, lot in matched if lot.price},
        warnings=(*warnings, *_outside_warnings(outside, [name for name in tickers if name not in amounts])),
    )


def _ticker(lot: Lot, tickers: Collection[str], currencies: Mapping[str, str]) -> str | None:
    """Allow for letter case, for BRK.B as BRK-B, and for VOD as VOD.L where both are priced in pounds."""
    if lot.symbol in tickers:
        return lot.symbol
    symbol = lot.symbol.casefold()
    candidates = [ticker for ticker in tickers if ticker.casefold() == symbol] or [
        ticker
        for ticker in tickers
        if (_SHARE_CLASS.fullmatch(ticker) and fold(ticker) == fold(symbol))
        or (
            ticker.casefold().rpartition(".")[0] == symbol != ""
            and lot.currency not in (None, "$")
            and ticker in currencies
            and is_same_currency(lot.currency or "", currencies[ticker])
        )
    ]
    if len(candidates) > 1:
        raise InputError(
            f"{lot.where}: {lot.symbol} could be {' or '.join(candidates)}. Write it as one of them."
        )
    return candidates[0] if candidates else None


def _without_amount(lot: Lot, ticker: str | None, tickers: Collection[str]) -> list[str]:
    """Tell a title or footer from a holding that has lost its number."""
    words = re.split(r"[\s,;|:]+", lot.symbol)
    run_together = len(words) < 4 and re.search(r"\d", lot.symbol) and words[0].upper() in {*tickers, "CASH"}
    if ticker or lot.is_cash or run_together:
        raise InputError(f"{lot.where}: {lot.symbol} has no amount in its column. Give one, or 0.")
    return (
        [f"{lot.where}: {lot.symbol} has no amount, and is left out."]
        if lot.symbol and len(words) == 1
        else []
    )


def _check_currencies(
    matched: list[tuple[str, Lot]], balances: list[Lot], currencies: Mapping[str, str]
) -> None:
    # The currency of an asset that is not held counts only where all assets share it.
    if len(set(currencies.values())) > 1:
        currencies = {ticker: currencies[ticker] for ticker, _ in matched if ticker in currencies}
    stated = {f"{lot.symbol} ({lot.where})": lot.currency for _, lot in matched if lot.currency}
    common_currency({**currencies, **stated})
    stated |= {f"the cash ({lot.where})": lot.currency for lot in balances if lot.currency and lot.amount}
    common_currency({**currencies, **stated}, "Give the cash that can be spent with --cash.")


def _outside_warnings(outside: dict[str, Decimal], unheld: list[str]) -> list[str]:
    if not outside:
        return []
    listed = some_of((f"{symbol} ({plain(amount)})" for symbol, amount in outside.items()), 100)
    hints = [f" For {symbol}:{hint}" for symbol in outside if (hint := _near_miss(symbol, unheld))]
    return [
        f"Held outside the strategy, so left alone and not counted in value or risk: {listed}.{''.join(hints)}"
    ]


def _near_miss(symbol: str, unheld: list[str]) -> str:
    if symbol.upper() in CURRENCIES.values():
        return " If it is cash, name its row CASH."
    stem = symbol.partition(".")[0].casefold().lstrip("0")
    alike = [ticker for ticker in unheld if ticker.partition(".")[0].casefold().lstrip("0") == stem]
    return f" Did you mean {alike[0]}?" if alike else did_you_mean(symbol, unheld)
