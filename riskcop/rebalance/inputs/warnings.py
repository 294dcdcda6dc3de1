"""Signs that the holdings file is not the account as it stood on the decision date."""

from collections.abc import Iterator

import pandas as pd

from riskcop.errors import some_of
from riskcop.rebalance.inputs.gathering import RebalanceInputs
from riskcop.rebalance.state.records import DecisionRecord, Entry

# A 4-for-3 split is the smallest common one; dividends between two decisions are far less.
_SPLIT_SIZED = 1.3


def holdings_warnings(inputs: RebalanceInputs, previous: Entry | None) -> Iterator[str]:
    """``previous`` is the last decision of an earlier date."""
    closes, holdings = inputs.quotes.in_account_currency(), inputs.holdings
    apart = [
        f"{ticker} ({price:.6g} against {closes[ticker]:.6g})"
        for ticker, price in holdings.stated_prices.items()
        if _is_split_sized(float(price / closes[ticker]))
    ]
    if apart:
        yield (
            f"The holdings file's price is far from the close for {some_of(apart)}. If a split lies between "
            "their dates, or the ticker is another security, the orders are wrong."
        )
    if previous:
        yield from _against_orders(inputs, previous.decision)
        yield from _missed_splits(inputs, previous.decision)


def _against_orders(inputs: RebalanceInputs, last: DecisionRecord) -> Iterator[str]:
    closes, holdings = inputs.quotes.closes, inputs.holdings
    if last.orders and holdings.amounts == {ticker: n for ticker, n in last.before.shares.items() if n}:
        yield (
            f"The holdings are the same as before the orders of {last.date}. If those were carried out, the file "
            "is out of date and these orders would repeat them."
        )
    gone = [
        ticker
        for ticker in closes
        if last.before.shares.get(ticker) and last.after.shares.get(ticker) and ticker not in holdings.amounts
    ]
    if gone:
        yield (
            f"The holdings lack {some_of(gone)}, held before and after the orders of {last.date}. If the file is "
            "cut short, these orders buy what is already held."
        )


def _missed_splits(inputs: RebalanceInputs, last: DecisionRecord) -> Iterator[str]:
    """A split shows as a close that has fallen behind the adjusted price."""
    closes, holdings = inputs.quotes.closes, inputs.holdings
    unchanged = [
        ticker
        for ticker, shares in holdings.amounts.items()
        if shares in (last.before.shares.get(ticker), last.after.shares.get(ticker))
    ]
    table, then = inputs.market.as_read.ffill(), pd.Timestamp(last.date)
    if then in table.index:
        growth = table.iloc[-1] / table.loc[then]
        implied = {
            ticker: growth[ticker] * float(last.closes[ticker] / closes[ticker]) for ticker in unchanged
        }
        if split := [ticker for ticker, ratio in implied.items() if _is_split_sized(ratio)]:
            yield (
                f"{some_of(split)} seems to have split since {last.date}, but the number of shares is the same. "
                "If the holdings file misses the split, the orders are wrong."
            )


def _is_split_sized(ratio: float) -> bool:
    return ratio > _SPLIT_SIZED or ratio < 1 / _SPLIT_SIZED
