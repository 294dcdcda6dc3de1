"""What the reader of a holdings file must be told, once it is matched to the prices."""

from collections.abc import Iterator
from decimal import Decimal

from riskcop.errors import some_of
from riskcop.market.currency import major_currency, minor_places
from riskcop.market.holdings import symbols
from riskcop.market.holdings.exchange import Exchange
from riskcop.market.holdings.sorting import SortedLots
from riskcop.market.holdings.statement import Lot, Statement
from riskcop.market.market import Market
from riskcop.market.money import ZERO, plain
from riskcop.market.tickers import ticker_key

# A broker's total may include accrued interest and dividends.
_ROWS_TOLERANCE = Decimal("0.002")
# The file may have been exported at other prices than the last close.
_CLOSES_TOLERANCE = Decimal("0.05")


def respelt_warnings(statement: Statement, positions: list[tuple[str, Lot]]) -> list[str]:
    respelt = {
        f"{lot.symbol} as {ticker}"
        for ticker, lot in positions
        if ticker_key(ticker) != ticker_key(symbols.wanted_ticker(lot, statement.settings))
    }
    return [f"{statement.name}: read {some_of(sorted(respelt), 100)}."] if respelt else []


def minor_unit_warnings(statement: Statement, lots: SortedLots, market: Market) -> list[str]:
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


def foreign_cash_warnings(foreign_cash: dict[str, Decimal], exchange: Exchange) -> list[str]:
    listed = some_of(f"{currency} at {exchange.rates[currency]:.6g}" for currency in foreign_cash)
    return [f"Cash in other currencies is counted in {exchange.currency}: {listed}."] if listed else []


def total_warnings(
    statement: Statement, lots: SortedLots, closes: dict[str, Decimal], exchange: Exchange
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


def outside_warnings(outside: dict[str, Decimal], hints: str) -> list[str]:
    listed = some_of((f"{symbol} ({plain(amount)})" for symbol, amount in outside.items()), 100)
    if not listed:
        return []
    return [f"Held outside the strategy, so left alone and not counted in value or risk: {listed}.{hints}"]
