"""A statement's lots matched to the tickers of the prices, and summed."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal, localcontext

from riskcop.errors import InputError
from riskcop.market.currency import major_currency, minor_places
from riskcop.market.holdings import symbols
from riskcop.market.holdings.exchange import Exchange, exchange_for
from riskcop.market.holdings.sorting import refuse_missing_suffix, refuse_unread_positions, sort_lots
from riskcop.market.holdings.statement import Lot, Statement
from riskcop.market.holdings.warnings import (
    foreign_cash_warnings,
    minor_unit_warnings,
    outside_warnings,
    respelt_warnings,
    total_warnings,
)
from riskcop.market.market import Market
from riskcop.market.money import EXACT, ZERO
from riskcop.market.quotes import traded_price
from riskcop.market.settings import DataSettings


@dataclass(frozen=True)
class Holdings:
    """Shares, values or weights as written. Money is in the account's currency, never in a minor unit."""

    amounts: dict[str, Decimal]
    """By the tickers of the prices."""
    cash: Decimal
    outside: dict[str, Decimal]
    """What has no prices, by the file's symbols."""
    stated_prices: dict[str, Decimal]
    warnings: tuple[str, ...]
    currency: str | None = None
    foreign_cash: dict[str, Decimal] = field(default_factory=dict)
    """The part of ``cash`` that is held in each other currency."""
    closes: dict[str, Decimal] = field(default_factory=dict)
    """The last close of each position in shares."""
    hints: str = ""
    """Sentences on the keys that might bring ``outside`` in."""


def match_holdings(
    statement: Statement, market: Market, data: DataSettings, cash: Decimal | None = None
) -> Holdings:
    """Sum the lots of each ticker. ``cash`` replaces the file's, and ``data`` tells where exchange rates are."""
    refuse_unread_positions(statement, market)
    lots = sort_lots(statement, market, cash_is_given=cash is not None)
    tickers = list(market.table.columns)
    if statement.unit == "weights":
        exchange = Exchange(None, {})
    else:
        exchange = exchange_for(lots.positions, lots.balances if cash is None else [], market, data)
    with localcontext(EXACT):

        def money(lot: Lot) -> Decimal:
            amount = lot.amount or ZERO
            return amount if statement.unit == "weights" else exchange.converted(amount, lot.currency)

        in_shares = statement.unit == "shares"
        amounts = _summed((ticker, lot.amount if in_shares else money(lot)) for ticker, lot in lots.positions)
        outside = _summed((lot.label, lot.amount) for lot in lots.outside)
        balances = _summed(
            (major_currency(lot.currency or ""), money(lot)) for lot in lots.balances if cash is None
        )
        closes = _last_closes(amounts, market, data, exchange) if in_shares else {}
        stated_prices = {
            ticker: _stated_price(ticker, lot, closes.get(ticker), market, exchange)
            for ticker, lot in lots.positions
            if lot.price
        }
    unheld = [ticker for ticker in tickers if ticker not in amounts]
    left = [lot for lot in {lot.label: lot for lot in lots.outside}.values() if lot.label in outside]
    refuse_missing_suffix(statement, lots, left, unheld)
    hints = "".join(symbols.hint(lot, unheld, statement.settings) for lot in left[:20])
    foreign_cash = {currency: amount for currency, amount in balances.items() if currency in exchange.rates}
    warnings = [
        *statement.warnings,
        *lots.warnings,
        *respelt_warnings(statement, lots.positions),
        *minor_unit_warnings(statement, lots, market),
        *foreign_cash_warnings(foreign_cash, exchange),
        *total_warnings(statement, lots, closes, exchange),
        *outside_warnings(outside, hints),
    ]
    return Holdings(
        amounts={ticker: amounts[ticker] for ticker in tickers if ticker in amounts},
        cash=sum(balances.values(), ZERO) if cash is None else cash,
        outside=outside,
        stated_prices=stated_prices,
        warnings=tuple(warnings),
        currency=exchange.currency,
        foreign_cash=foreign_cash,
        closes=closes,
        hints=hints,
    )


def _summed(amounts: Iterable[tuple[str, Decimal | None]]) -> dict[str, Decimal]:
    """Return the sum for each name, unless it is 0."""
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for name, amount in amounts:
        sums[name] += amount or ZERO
    return {name: total for name, total in sums.items() if total}


def _last_closes(
    amounts: dict[str, Decimal], market: Market, data: DataSettings, exchange: Exchange
) -> dict[str, Decimal]:
    closes = {}
    for ticker in amounts:
        if ticker in market.closes and (day := market.closes[ticker].last_valid_index()) is not None:
            unit = market.currencies.get(ticker)
            price = traded_price(
                market.closes[ticker][day], unit, downloaded=not data.files and bool(data.tickers)
            )
            closes[ticker] = exchange.converted(price, unit and major_currency(unit))
    return closes


def _stated_price(
    ticker: str, lot: Lot, close: Decimal | None, market: Market, exchange: Exchange
) -> Decimal:
    """Return the file's price in the account's currency. With no unit, it is in that of the ticker's quotes."""
    quoted = market.currencies.get(ticker)
    unit = lot.price_currency or lot.currency or quoted
    written = lot.price or ZERO
    price = exchange.converted(written, unit)
    if close is None or not minor_places(unit):
        return price
    # Without its minor unit, the price would be a hundred times as much.
    in_major_units = price.scaleb(minor_places(unit))
    if abs(in_major_units - close) >= abs(price - close):
        return price
    if quoted is None:
        raise InputError(
            f"{lot.where}: {lot.label} is priced in {unit}, and its prices, which name no currency, seem to be too. "
            f'Set data.currencies = {{ "{ticker}" = "{unit}" }}, and likewise for the other tickers.'
        )
    return price if lot.price_currency or lot.currency else in_major_units
