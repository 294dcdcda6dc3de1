"""Seeing that the model covers every holding: it is modelled, or proxied and named, or the check fails."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from riskcop.arrays import Integers
from riskcop.decision import select_universe
from riskcop.decision.universe import returns_needed
from riskcop.errors import DataUnavailableError, InputError, some_of
from riskcop.market import DataSettings, Market
from riskcop.market.history import History
from riskcop.market.rates import load_rates
from riskcop.strategy import Strategy
from riskcop.study.proxies import WORST_RETURN, NoProxyError, filled_returns, first_known_rows

# An exchange has a holiday within a year of trading days.
_ROWS_TO_A_HOLIDAY = 260


def too_young(history: History, strategy: Strategy, held: Integers) -> Integers:
    """Return the held columns that have too little history for the model. Refuse any other that it leaves out."""
    row = len(history.dates) - 1
    _refuse_missing_prices(history, held)
    window, universe = select_universe(history, row, strategy)
    left_out = held[~np.isin(held, universe.modelled)]
    is_young = history.return_counts(row)[left_out] < returns_needed(history, row, strategy)
    for column in left_out[~is_young]:
        ticker = history.tickers[column]
        # A price that has never moved is cash under another name.
        if history.period_returns[:, column].any():
            reasons = " ".join(str(note) for note in window.notes if ticker in note.subjects)
            raise DataUnavailableError(
                f"{ticker} is held, and its risk cannot be measured. {reasons} Give its current prices."
            )
    return left_out[is_young]


def _refuse_missing_prices(history: History, held: Integers) -> None:
    """A missing last price is a holiday only for an asset that has had others lately."""
    stale = []
    for column in held[~history.priced[-1, held]]:
        rows = np.flatnonzero(history.priced[:, column])
        recent = rows[rows >= len(history.dates) - _ROWS_TO_A_HOLIDAY]
        longest_gap = int(np.diff(recent).max(initial=1)) - 1
        if not len(rows) or history.silence[-1, column] > longest_gap or history.delisted[-1, column]:
            last = f"last on {history.dates[rows[-1]]:%Y-%m-%d}" if len(rows) else "none"
            stale.append(f"{history.tickers[column]} ({last})")
    if stale:
        raise DataUnavailableError(
            f"Stale prices: there is none on {history.dates[-1]:%Y-%m-%d} for {some_of(stale, 20)}, which the book "
            "holds. Try again later, or check an earlier date."
        )


def with_proxies(history: History, columns: Integers, seed: int) -> History:
    """Return the history with these assets carried back to its start.

    Each earlier return is a regression's fit plus one of its residuals drawn at random, so that the asset keeps
    both its exposure to the others and its own risk.
    """
    if not len(columns):
        return history
    holds_prices = history.row_after(0) == 0
    table, first_rows = history.table.copy(), first_known_rows(history)
    start = int(first_rows.min())
    for column in columns:
        ticker, first = history.tickers[column], int(first_rows[column])
        try:
            filled = filled_returns(history, np.array([column]), start, first)
        except NoProxyError as error:
            raise InputError(
                f"{ticker} is held, and has too little history to measure its risk. {error} Give it a longer "
                "history, such as that of a similar asset."
            ) from None
        if not filled.residuals:
            raise InputError(
                f"{ticker} is held, and has too few returns for the model. Lower model.min_history."
            )
        generator = np.random.default_rng([seed, *ticker.encode()])
        noise = generator.choice(filled.residuals[0], first - start)
        returns = np.maximum(filled.returns[:, 0] + noise, WORST_RETURN)
        if holds_prices:
            table.iloc[start:first, column] = table.iloc[first, column] / np.cumprod(1 + returns[::-1])[::-1]
        else:
            table.iloc[start + 1 : first + 1, column] = returns
    return History(Market(table, holds="prices" if holds_prices else "returns"))


def with_foreign_cash(
    market: Market, data: DataSettings, weights: pd.Series, foreign_cash: Mapping[str, float]
) -> tuple[Market, pd.Series]:
    """Return the market and the weights with each foreign currency's cash as an asset, whose price is its rate."""
    if not foreign_cash:
        return market, weights
    dates = market.table.index
    rates, warnings = load_rates(data, list(foreign_cash), dates[0].date(), dates[-1].date())
    levels = rates.ffill().reindex(dates, method="ffill")
    values = levels if market.holds == "prices" else levels.pct_change(fill_method=None)
    names = {currency: f"{currency} cash" for currency in foreign_cash}
    columns = values.rename(columns=names)
    extended = replace(
        market,
        table=market.table.join(columns),
        original=market.as_read.join(columns),
        closes=pd.DataFrame(),
        currencies=market.currencies | {name: currency for currency, name in names.items()},
    )
    return extended.with_warnings(warnings), pd.concat([weights, pd.Series(foreign_cash).rename(names)])
