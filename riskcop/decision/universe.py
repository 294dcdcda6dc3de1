"""Which assets and dates take part in a decision, and what becomes of the other assets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.market.history import FEWEST_RETURNS, History, Window
from riskcop.notes import Note
from riskcop.strategy import Strategy, warmup


@dataclass(frozen=True)
class Universe:
    """Every ticker's part in one date's decision. Arrays called weights are in the order of ``tickers``."""

    tickers: tuple[str, ...]
    modelled: Integers
    """The positions among ``tickers`` of the window's assets."""
    investable: Booleans
    """Modelled, and not the benchmark."""
    halted: Booleans
    """Not modelled and without a price, so that a holding can be neither sold nor added to."""
    young: Booleans
    """Priced, but with too little history to be modelled."""

    def fixed_weights(self, strategy: Strategy, held: Floats | None) -> Floats:
        """Return the weights that no optimiser chooses: a halted holding as it is, a young asset at its floor."""
        weights = np.zeros(len(self.tickers))
        for column in np.flatnonzero(self.young):
            weights[column] = max(strategy.portfolio.floor(self.tickers[column]), 0.0)
        return weights if held is None else np.where(self.halted, held, weights)

    def by_ticker(self, weights: Floats) -> dict[str, float]:
        """Return the weights that are not zero."""
        return {self.tickers[column]: float(weights[column]) for column in np.flatnonzero(weights)}

    def whole(self, modelled_weights: Floats, fixed: Floats) -> Floats:
        """Return every ticker's weight, from those of the modelled assets and the fixed ones."""
        weights = fixed.copy()
        weights[self.modelled] = modelled_weights
        return weights

    def notes(self, fixed: Floats) -> Iterator[Note]:
        """Yield a note on each kind of fixed weight."""
        sentences = {
            "Held at min_weight, although too young to be modelled, so its risk is missing: {}.": self.young,
            "Held as it is, as it has no price and cannot be traded; its risk is missing: {}.": self.halted,
        }
        for sentence, chosen in sentences.items():
            if weights := self.by_ticker(np.where(chosen, fixed, 0.0)):
                yield Note(
                    sentence, {ticker: f"{ticker} ({weight:.1%})" for ticker, weight in weights.items()}
                )


def select_universe(history: History, row: int, strategy: Strategy) -> tuple[Window, Universe]:
    """Return all that a decision on this row may know, and each ticker's part in it."""
    benchmark = strategy.portfolio.benchmark_column
    companions = () if benchmark is None else (benchmark,)
    needed = returns_needed(history, row, strategy)
    window = history.window(row, strategy.model.window, needed, companions=companions)
    window = _without_cash_columns(window, strategy)
    modelled = history.columns(window.assets)
    is_modelled = np.zeros(len(history.tickers), dtype=bool)
    is_modelled[modelled] = True
    investable = is_modelled & (np.array(history.tickers) != benchmark)
    left_out = ~is_modelled & ~history.delisted[row]
    halted = left_out & (history.silence[row] > 0) & ~is_given_up(history, row)
    young = left_out & history.priced[row] & (history.return_counts(row) < needed)
    return window, Universe(history.tickers, modelled, investable, halted, young)


def returns_needed(history: History, row: int, strategy: Strategy) -> int:
    """Return the number of returns with which an asset takes part, which is the same in every command."""
    if stated := strategy.model.min_history or strategy.model.window:
        return stated
    # A table shorter than the warm-up can still be reported on.
    seasoned = np.count_nonzero(history.return_counts(row) >= warmup(strategy))
    return warmup(strategy) if seasoned >= min(2, len(history.tickers)) else FEWEST_RETURNS


def is_given_up(history: History, row: int) -> Booleans:
    """Tell which assets have had no price for over a year, and so count as paid out at their last one.

    Without looking ahead, only time tells an end from a halt.
    """
    silence = history.silence[row]
    days = np.asarray((history.dates[row] - history.dates[row - silence]).days) if silence.any() else silence
    return days > 365


def _without_cash_columns(window: Window, strategy: Strategy) -> Window:
    """Where cash may be held, a constant price is that cash under another name, and must not be bought."""
    low, high = strategy.portfolio.cash_range
    if low == high == 0:
        return window
    named = np.isin(window.assets, list(strategy.portfolio.tickers()))
    constant = ~window.returns.any(axis=0) & ~named
    if not constant.any() or constant.all():
        return window
    assets = np.array(window.assets)
    note = Note.naming(
        "The price of {} never changes, so it is left out and cash is held instead.", assets[constant]
    )
    kept = tuple(assets[~constant].tolist())
    return replace(window, assets=kept, returns=window.returns[:, ~constant], notes=(*window.notes, note))
