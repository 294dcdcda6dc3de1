"""The current weights that a study is given: checking them, and what their reader must be told."""

import math
from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.strategy import Strategy
from riskcop.study.result import Assessment
from riskcop.study.snapshot import Weights

# Margin borrowing goes no further; a larger sum is a table in percent.
_LARGEST_NET_WEIGHT = 5


def checked_weights(weights: Weights, tickers: Collection[str]) -> pd.Series:
    """Return a user's weights by ticker, or refuse them."""
    if not isinstance(weights, Mapping | pd.Series):
        raise InputError("current_weights must be keyed by ticker: pass a dict or a Series.")
    by_ticker = pd.to_numeric(pd.Series(weights), errors="coerce").astype(float).rename(str)
    for ticker, weight in by_ticker.items():
        if ticker not in tickers:
            hint = did_you_mean(ticker, tickers)
            raise InputError(f"The current weights name {ticker}, which is not in the data.{hint}")
        if not math.isfinite(weight):
            raise InputError(f"The current weight of {ticker} is not a finite number.")
    if len(repeated := by_ticker.index[by_ticker.index.duplicated()]):
        raise InputError(f"The current weights name {some_of(repeated)} twice.")
    if by_ticker.sum() > _LARGEST_NET_WEIGHT:
        raise InputError(f"The current weights sum to {by_ticker.sum():g}. Give fractions, such as 0.25.")
    return by_ticker


def holdings_warnings(strategy: Strategy, held: Assessment | None, recommended: Assessment) -> Iterator[str]:
    """Yield what is missing from the current figures, or from a recommendation made without holdings."""
    if held is None and strategy.portfolio.uses_holdings:
        yield "With no holdings given, the portfolio is bought from cash: max_turnover and cost_bps limit nothing."
    if held is None or held.unmodelled.empty:
        return
    sold = held.unmodelled.index.difference(recommended.unmodelled.index)
    yield (
        f"{held.unmodelled.abs().sum():.1%} of the current portfolio is in {some_of(held.unmodelled.index)}, which the "
        "model leaves out. Its risk is missing from the current figures"
        + (f", and the recommendation holds no {some_of(sold)}." if len(sold) else ".")
    )
