"""A holdings file as weights, for a report or a risk check to measure."""

from dataclasses import dataclass
from decimal import Decimal

import pandas as pd

from riskcop.errors import InputError, some_of
from riskcop.market.holdings.positions import Holdings, match_holdings
from riskcop.market.holdings.statement import Statement
from riskcop.market.holdings.summary import HoldingsSummary, position_values, summarise
from riskcop.market.market import Market
from riskcop.market.money import ZERO, plain
from riskcop.market.settings import DataSettings

# Rounded weights miss their sum by a little. Between the two ranges, leverage and percent look alike.
_MOST_AS_FRACTIONS = Decimal("1.05")
_LEAST_AS_PERCENT = 5
_ROUNDING = Decimal("0.05")
# Where longs and shorts cancel to less than this share of their sizes, the sum says nothing of the scale.
_LEAST_NET_SHARE = Decimal("0.25")


@dataclass(frozen=True)
class Book:
    """What is held, as shares of its whole value. What the weights leave of 1 is cash."""

    weights: pd.Series
    """For every ticker of the prices."""
    value: float | None
    """None for a file of weights."""
    foreign_cash: dict[str, float]
    """The weight of the cash that is held in each currency other than the account's."""
    summary: HoldingsSummary
    hints: str
    """Sentences on the keys that might bring in the holdings that have no prices."""
    warnings: tuple[str, ...]


def value_book(statement: Statement, market: Market, data: DataSettings, cash: Decimal | None = None) -> Book:
    """Turn shares, values or weights into weights. Shares are valued at the market's last closes."""
    if statement.unit == "weights" and cash is not None:
        raise InputError(
            f"{statement.name} holds weights, which --cash cannot be added to. Give it a CASH row."
        )
    if statement.unit == "shares" and market.holds != "prices":
        raise InputError(
            f"The data holds returns, which cannot value the shares in {statement.name}. Give weights or values."
        )
    holdings = match_holdings(statement, market, data, cash)
    if not holdings.amounts and not holdings.cash:
        raise InputError(
            f"{statement.name} holds none of the data's tickers, which are {some_of(market.table.columns)}."
            + (f" It holds {some_of(holdings.outside)}.{holdings.hints}" if holdings.outside else "")
        )
    warnings = _old_close_warnings(statement, holdings, market) if statement.unit == "shares" else []
    summary = summarise(statement, holdings, holdings.closes)
    total = summary.value
    if total is None:
        total, warnings = _total_of_weights(statement, holdings)
    if total <= 0:
        remedy = (
            ""
            if statement.unit == "weights"
            else " Give the account's cash, with the proceeds of shorts, as --cash."
        )
        raise InputError(
            f"The holdings in {statement.name} are worth {total:,.2f}, so they have no weights.{remedy}"
        )
    values = position_values(statement.unit, holdings, holdings.closes)
    tickers = pd.Index(market.table.columns, name="ticker")
    return Book(
        weights=pd.Series([float(values.get(ticker, ZERO) / total) for ticker in tickers], tickers),
        value=None if summary.value is None else float(summary.value),
        foreign_cash={currency: float(amount / total) for currency, amount in holdings.foreign_cash.items()},
        summary=summary,
        hints=holdings.hints,
        warnings=(*holdings.warnings, *warnings),
    )


def _old_close_warnings(statement: Statement, holdings: Holdings, market: Market) -> list[str]:
    warnings = []
    for ticker in holdings.amounts:
        if ticker not in holdings.closes:
            raise InputError(f"{statement.name} holds {ticker}, which has no close to value it at.")
        if (day := market.closes[ticker].last_valid_index()) < market.table.index[-1]:
            warnings.append(f"{ticker} is valued at its last close, of {day:%Y-%m-%d}.")
    return warnings


def _total_of_weights(statement: Statement, holdings: Holdings) -> tuple[Decimal, list[str]]:
    """Return what the weights are shares of, as they are written, and warnings."""
    outside = sum(holdings.outside.values(), ZERO)
    stated = sum(holdings.amounts.values(), holdings.cash + outside)
    whole, warnings = _whole(statement, stated), []
    if abs(stated / whole - 1) > Decimal("0.001"):
        warnings.append(
            f"The weights in {statement.name} sum to {stated / whole:.1%}; the difference counts as cash."
        )
    if outside:
        warnings.append(f"The other weights are scaled up to leave out that {outside / whole:.1%}.")
    return whole - outside, warnings


def _whole(statement: Statement, stated: Decimal) -> Decimal:
    """Return 1 if the weights are fractions, or 100 if they are percent."""
    lots = [lot for lot in statement.lots if lot.amount]
    bare = [lot for lot in lots if not lot.percent]
    if bare and len(bare) < len(lots):
        raise InputError(f"{bare[0].where}: this weight has no % sign, and others do. Write all in one way.")
    if not bare or abs(stated / 100 - 1) <= _ROUNDING:
        return Decimal(100)
    sizes = [abs(lot.amount or ZERO) for lot in lots]
    has_cash_row = any(lot.is_cash for lot in statement.lots)
    is_plausible = max(sizes) < _LEAST_AS_PERCENT and sum(sizes) < 2 * _LEAST_AS_PERCENT
    if abs(stated - 1) <= _ROUNDING and (has_cash_row or is_plausible):
        return Decimal(1)
    remedy = (
        "Write them with % signs, or add a CASH row that completes the sum; it is negative for borrowing."
    )
    if _LEAST_AS_PERCENT <= stated < 100 and (sum(sizes) > 20 or stated == sum(sizes)):
        return Decimal(100)
    if abs(stated) < _LEAST_NET_SHARE * sum(sizes):
        raise InputError(
            f"The weights in {statement.name} sum to {plain(stated)}. Longs and shorts nearly cancel, so the sum "
            f"does not tell percent from fractions. {remedy}"
        )
    if -_MOST_AS_FRACTIONS <= stated <= _MOST_AS_FRACTIONS and is_plausible:
        return Decimal(1)
    raise InputError(
        f"The weights in {statement.name} sum to {plain(stated)}, which is neither 1 nor 100. {remedy}"
    )
