"""A book's betas to factors, by least squares with an intercept on the model's window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.errors import InputError, some_of
from riskcop.market.history import FEWEST_RETURNS, History, Window


@dataclass(frozen=True, eq=False)
class Exposures:
    """The book's return moves by ``betas`` for each unit of a factor's, with the other factors held still."""

    betas: pd.Series
    explained: float
    """The share of the variance of the book's return that the factors explain."""
    observations: int


def factor_exposures(
    window: Window, weights: Floats, history: History, factors: Sequence[str]
) -> tuple[Exposures, list[str]]:
    """``weights`` are over the window's assets, and ``history`` has the factors. Also return any warning."""
    returns = np.column_stack([_factor_returns(factor, window, history) for factor in factors])
    known = ~np.isnan(returns).any(axis=1)
    observations = int(known.sum())
    if observations < FEWEST_RETURNS + len(factors):
        raise InputError(
            f"monitor.factors have {observations} returns in the window, and their betas need "
            f"{FEWEST_RETURNS + len(factors)}. Remove the factor that has too few prices."
        )
    book, returns = window.returns[known] @ weights, returns[known]
    book, returns = book - book.mean(), returns - returns.mean(axis=0)
    betas, _, rank, _ = np.linalg.lstsq(returns, book, rcond=1e-8)
    if rank < len(factors):
        raise InputError(
            f"monitor.factors: one of {some_of(factors)} never moves, or is a mix of the others, so its beta cannot "
            "be told. Remove it."
        )
    variance = float(book @ book)
    explained = 1 - float(np.sum((book - returns @ betas) ** 2)) / variance if variance else 0.0
    warning = (
        f"The betas rest on {observations:,} of {len(window.returns):,} returns: a factor lacks the rest."
    )
    exposures = Exposures(pd.Series(betas, pd.Index(factors, name="factor")), explained, observations)
    return exposures, [] if known.all() else [warning]


def _factor_returns(factor: str, window: Window, history: History) -> Floats:
    """Return a factor's returns between the window's dates; NaN where it lacks a price at either end."""
    if factor in window.assets:
        return window.returns[:, window.assets.index(factor)]
    column = history.tickers.index(factor)
    growth = np.cumprod(1 + history.period_returns[:, column])
    levels = pd.Series(np.where(history.priced[:, column], growth, np.nan), history.dates)
    # A table of returns has no row before its first.
    before = levels.get(window.start, np.nan) if window.start < window.dates[0] else np.nan
    ends = np.r_[before, levels.reindex(window.dates)]
    return ends[1:] / ends[:-1] - 1
