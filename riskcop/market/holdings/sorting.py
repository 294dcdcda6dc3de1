"""A statement's lots sorted into positions, cash and what is outside the strategy."""

import re
from dataclasses import dataclass, replace

from riskcop.errors import InputError
from riskcop.market.holdings import symbols
from riskcop.market.holdings.statement import Lot, Statement
from riskcop.market.market import Market
from riskcop.market.tickers import match_tickers


@dataclass
class SortedLots:
    """A statement's lots by what they are. Each position has its ticker."""

    positions: list[tuple[str, Lot]]
    balances: list[Lot]
    outside: list[Lot]
    warnings: list[str]


def sort_lots(statement: Statement, market: Market, cash_is_given: bool) -> SortedLots:
    lots = SortedLots([], [], [], [])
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


def refuse_unread_positions(statement: Statement, market: Market) -> None:
    for row in statement.unread:
        for ticker in match_tickers(
            (cell for cell in row.cells if len(cell) > 1), market.table.columns
        ).values():
            raise InputError(
                f"{row.where}: {ticker} is in a table whose headings are not understood, and may be a position. "
                "In holdings.columns, name the columns of the one table to read."
            )


def refuse_missing_suffix(
    statement: Statement, lots: SortedLots, outside: list[Lot], unheld: list[str]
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
