"""A statement's lots matched to the tickers of the prices, and summed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext

from riskcop.errors import InputError, some_of
from riskcop.market.currency import major_currency, minor_places
from riskcop.market.holdings import symbols
from riskcop.market.holdings.exchange import Exchange, exchange_for
from riskcop.market.holdings.statement import Lot, Statement
from riskcop.market.market import Market
from riskcop.market.money import EXACT, ZERO, plain
from riskcop.market.quotes import traded_price
from riskcop.market.settings import DataSettings
from riskcop.market.tickers import match_tickers, ticker_key

# A broker's total may include accrued interest and dividends.
_ROWS_TOLERANCE = Decimal("0.002")
# The file may have been exported at other prices than the last close.
_CLOSES_TOLERANCE = Decimal("0.05")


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


@dataclass
class _Sorted:
    positions: list[tuple[str, Lot]]
    balances: list[Lot]
    outside: list[Lot]
    warnings: list[str]


def match_holdings(
    statement: Statement, market: Market, data: DataSettings, cash: Decimal | None = None
) -> Holdings:
    """Sum the lots of each ticker. ``cash`` replaces the file's, and ``data`` tells where exchange rates are."""
    _refuse_unread_positions(statement, market)
    lots = _sort_lots(statement, market, cash_is_given=cash is not None)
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
    _refuse_missing_suffix(statement, lots, left, unheld)
    hints = "".join(symbols.hint(lot, unheld, statement.settings) for lot in left[:20])
    foreign_cash = {currency: amount for currency, amount in balances.items() if currency in exchange.rates}
    warnings = [
        *statement.warnings,
        *lots.warnings,
        *_respelt_warnings(statement, lots.positions),
        *_minor_unit_warnings(statement, lots, market),
        *_foreign_cash_warnings(foreign_cash, exchange),
        *_total_warnings(statement, lots, closes, exchange),
        *_outside_warnings(outside, hints),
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


def _sort_lots(statement: Statement, market: Market, cash_is_given: bool) -> _Sorted:
    lots = _Sorted([], [], [], [])
    for lot in statement.lots:
        ticker = symbols.ticker_of(lot, market, statement.settings)
        if lot.is_cash and ticker and not cash_is_given:
            raise InputError(
                f"{lot.where}: {lot.symbol} could be cash or shares, as the data has that ticker. For cash, set "
                f'holdings.cash = ["{lot.symbol}"]; for shares, give --cash.'
            )
        if lot.amount is None and lot.value and not (ticker or lot.is_cash):
            lots.outside.append(replace(lot, amount=lot.value))
        elif lot.amount is None:
            if not (lot.is_cash and cash_is_given):
                lots.warnings += _without_amount(lot, ticker, market)
        elif ticker:
            lots.positions.append((ticker, lot))
        elif lot.is_cash:
            lots.balances.append(lot)
        else:
            lots.outside.append(lot)
    return lots


def _without_amount(lot: Lot, ticker: str | None, market: Market) -> list[str]:
    """Tell a title or footer from a holding that has lost its number."""
    parts = re.split(r"[\s,;|:]+", lot.symbol)
    run_together = (
        len(parts) < 4 and re.search(r"\d", lot.symbol) and parts[0].upper() in {*market.table, "CASH"}
    )
    if ticker or lot.is_cash or run_together:
        raise InputError(f"{lot.where}: {lot.label} has no amount in its column. Give one, or 0.")
    if lot.symbol and len(parts) == 1 and not lot.is_title:
        return [f"{lot.where}: {lot.label} has no amount, and is left out."]
    return []


def _refuse_unread_positions(statement: Statement, market: Market) -> None:
    for row in statement.unread:
        for ticker in match_tickers(
            (cell for cell in row.cells if len(cell) > 1), market.table.columns
        ).values():
            raise InputError(
                f"{row.where}: {ticker} is in a table whose headings are not understood, and may be a position. "
                "In holdings.columns, name the columns of the one table to read."
            )


def _refuse_missing_suffix(
    statement: Statement, lots: _Sorted, outside: list[Lot], unheld: list[str]
) -> None:
    """Otherwise the account would count as empty, and be bought again."""
    if lots.positions:
        return
    for lot in outside:
        if (twin := symbols.suffixed_twin(lot.symbol, unheld)) and lot.currency is None:
            raise InputError(
                f"{statement.name} holds none of the tickers of the prices, but {lot.symbol} looks like {twin}. If "
                f'it is, set holdings.suffix = "{twin[len(lot.symbol) :]}", or name it in holdings.aliases.'
            )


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


def _respelt_warnings(statement: Statement, positions: list[tuple[str, Lot]]) -> list[str]:
    respelt = {
        f"{lot.symbol} as {ticker}"
        for ticker, lot in positions
        if ticker_key(ticker) != ticker_key(symbols.wanted_ticker(lot, statement.settings))
    }
    return [f"{statement.name}: read {some_of(sorted(respelt), 100)}."] if respelt else []


def _minor_unit_warnings(statement: Statement, lots: _Sorted, market: Market) -> list[str]:
    marked = [
        lot for lot in (*lots.balances, *(lot for _, lot in lots.positions)) if minor_places(lot.currency)
    ]
    if market.currencies or not marked or statement.unit != "shares":
        return []
    unit = marked[0].currency or ""
    return [
        f"{marked[0].where} is in {unit}, but the prices name no currency and are taken to be in "
        f"{major_currency(unit)}. If they are in {unit} too, say so in data.currencies."
    ]


def _foreign_cash_warnings(foreign_cash: dict[str, Decimal], exchange: Exchange) -> list[str]:
    listed = some_of(f"{currency} at {exchange.rates[currency]:.6g}" for currency in foreign_cash)
    return [f"Cash in other currencies is counted in {exchange.currency}: {listed}."] if listed else []


def _total_warnings(
    statement: Statement, lots: _Sorted, closes: dict[str, Decimal], exchange: Exchange
) -> Iterator[str]:
    """Compare the file's total with its own rows, and then with the positions at the closes."""
    total = statement.stated_total
    others = [lot for lot in (*lots.balances, *lots.outside) if lot.amount]
    if total is None or any(lot.value is None for lot in others):
        return
    held = [(ticker, lot) for ticker, lot in lots.positions if lot.amount]
    cash = sum((exchange.converted(lot.value or ZERO, lot.currency) for lot in lots.balances), ZERO)
    rest = cash + sum((lot.value or ZERO for lot in lots.outside), ZERO)

    def agrees(positions: Decimal, tolerance: Decimal) -> bool:
        # Some brokers leave cash out of their total.
        return any(
            abs(positions + part - total) <= tolerance * abs(total) + 1 for part in (rest, rest - cash)
        )

    said = f"{statement.name} gives a total of {total:,.2f}"
    if all(lot.value is not None for _, lot in held) and not exchange.rates:
        rows = sum((lot.value or ZERO for _, lot in held), ZERO)
        if not agrees(rows, _ROWS_TOLERANCE):
            yield f"{said}, but the rows that were read add up to {rows + rest:,.2f}. One may be missing or doubled."
            return
    if all(ticker in closes for ticker, _ in held):
        valued = sum(((lot.amount or ZERO) * closes[ticker] for ticker, lot in held), ZERO)
        if not agrees(valued, _CLOSES_TOLERANCE):
            yield (
                f"{said}, but at the last closes it is worth {valued + rest:,.2f}. It may be of another date, or in "
                "another currency."
            )


def _outside_warnings(outside: dict[str, Decimal], hints: str) -> list[str]:
    listed = some_of((f"{symbol} ({plain(amount)})" for symbol, amount in outside.items()), 100)
    if not listed:
        return []
    return [f"Held outside the strategy, so left alone and not counted in value or risk: {listed}.{hints}"]
