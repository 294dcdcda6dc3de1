"""A holdings file as weights, for a report to measure."""

from decimal import Decimal
from pathlib import Path

import pandas as pd

from riskcop.errors import InputError, some_of
from riskcop.market import load_market
from riskcop.market.holdings.matching import Holdings, match_holdings
from riskcop.market.holdings.statement import Statement, read_statement
from riskcop.market.money import ZERO, plain
from riskcop.market.quotes import traded_price
from riskcop.market.settings import DataSettings

# Rounded weights miss their sum by a little. Between the two ranges, leverage and percent look alike.
_MOST_AS_FRACTIONS = Decimal("1.05")
_LEAST_AS_PERCENT = 5


def current_weights(path: Path, data: DataSettings, table: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Return weights by the table's tickers, and warnings. What the weights leave of 1 is cash."""
    statement = read_statement(path, data.decimal_mark)
    if statement.holds_weights:
        holdings, values, total, warnings = _stated(statement, table)
    else:
        holdings, values, total, warnings = _valued(statement, data, table)
    if not holdings.amounts and not holdings.cash:
        raise InputError(
            f"{statement.name} holds none of the data's tickers, which are {some_of(table.columns)}."
            + (f" It holds {some_of(holdings.outside)}." if holdings.outside else "")
        )
    if total <= 0:
        raise InputError(f"The holdings in {statement.name} are worth {total:,.2f}, so they have no weights.")
    weights = [float(values.get(ticker, ZERO) / total) for ticker in table.columns]
    return pd.Series(weights, pd.Index(table.columns, name="ticker")), [*holdings.warnings, *warnings]


def _stated(
    statement: Statement, table: pd.DataFrame
) -> tuple[Holdings, dict[str, Decimal], Decimal, list[str]]:
    holdings = match_holdings(statement, list(table.columns), {})
    outside = sum(holdings.outside.values(), ZERO)
    stated = sum(holdings.amounts.values(), holdings.cash + outside)
    whole, warnings = _whole(statement, stated), []
    if abs(stated / whole - 1) > Decimal("0.001"):
        warnings.append(
            f"The weights in {statement.name} sum to {stated / whole:.1%}; the difference counts as cash."
        )
    if outside:
        warnings.append(f"The other weights are scaled up to leave out that {outside / whole:.1%}.")
    return holdings, holdings.amounts, whole - outside, warnings


def _whole(statement: Statement, stated: Decimal) -> Decimal:
    """Return 1 if the weights are fractions, or 100 if they are percent."""
    lots = [lot for lot in statement.lots if lot.amount]
    bare = [lot for lot in lots if not lot.percent]
    if bare and len(bare) < len(lots):
        raise InputError(f"{bare[0].where}: this weight has no % sign, and others do. Write all in one way.")
    largest = max((abs(lot.amount or ZERO) for lot in lots), default=ZERO)
    if bare and stated <= _MOST_AS_FRACTIONS and largest < _LEAST_AS_PERCENT:
        return Decimal(1)
    if not bare or _LEAST_AS_PERCENT <= stated <= 100 * _MOST_AS_FRACTIONS:
        return Decimal(100)
    raise InputError(
        f"The weights in {statement.name} sum to {plain(stated)}, which is neither 1 nor 100. Write them with % "
        "signs, or add a CASH row that completes the sum; it is negative for borrowing."
    )


def _valued(
    statement: Statement, data: DataSettings, table: pd.DataFrame
) -> tuple[Holdings, dict[str, Decimal], Decimal, list[str]]:
    if table.attrs["holds"] != "prices":
        raise InputError(
            f"The data holds returns, which cannot value the shares in {statement.name}. Give weights."
        )
    day, tickers = table.index[-1], list(table.columns)
    market = load_market(data, day.date())
    holdings = match_holdings(statement, tickers, market.currencies)
    values, warnings = {}, []
    for ticker, shares in holdings.amounts.items():
        closes = market.closes[ticker].dropna()
        if closes.empty:
            raise InputError(f"{statement.name} holds {ticker}, which has no close to value it at.")
        if closes.index[-1] < day:
            warnings.append(f"{ticker} is valued at its last close, of {closes.index[-1]:%Y-%m-%d}.")
        values[ticker] = shares * traded_price(
            closes.iloc[-1], market.currencies.get(ticker), downloaded=False
        )
    return holdings, values, sum(values.values(), holdings.cash), warnings
