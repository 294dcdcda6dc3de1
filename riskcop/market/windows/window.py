"""The returns that a decision is fitted on."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.display import counted
from riskcop.errors import InputError
from riskcop.market.frequency import Frequency, calendar_frequency, spacing_notes
from riskcop.market.windows.eligibility import FEWEST_RETURNS, eligible_columns
from riskcop.market.windows.gaps import share_out_gaps
from riskcop.market.windows.lags import lag_notes
from riskcop.market.windows.past import Past, earned_returns
from riskcop.notes import Note

_LATE = (
    "The history of all assets is shortened by a late start: {}. model.min_history leaves out the assets that "
    "are too young."
)
_GAPS = (
    "There are holidays or other gaps in {}. Every date is kept: the move across a gap is shared among its days, "
    "in line with the assets that traded on them."
)
_UNPRICED = "There is no price on the date of the decision for {}. That is taken to be a holiday."


@dataclass(frozen=True)
class Window:
    """All that a decision on ``date`` may know."""

    date: pd.Timestamp
    assets: tuple[str, ...]
    start: pd.Timestamp
    dates: pd.DatetimeIndex
    returns: Floats
    """Simple one-period returns, dates by assets, with no gaps."""
    notes: tuple[Note, ...]
    frequency: Frequency
    has_lags: bool
    """Whether some assets move a period or more after others, so that periods are not independent."""


def take_window(past: Past, size: int | None, min_history: int, companions: Collection[str]) -> Window:
    """Return the latest ``size`` returns of the assets that take part, from when all of them have begun."""
    columns, left_out = eligible_columns(past, size, min_history, companions)
    assets = tuple(past.tickers[column] for column in columns)
    first, late = _first_row(past, columns, size)
    # A date on which only the assets left out have a price is no period for these.
    rows = first + np.flatnonzero(past.priced[first:, columns].any(axis=1))
    if len(rows) < FEWEST_RETURNS:
        raise InputError(
            f"Too few rows: the assets have {counted(len(rows), 'return')} in common, and a fit needs at least "
            f"{FEWEST_RETURNS}. {' '.join(map(str, late)) or 'Give a longer history.'}"
        )
    returns, dates = _one_period_returns(past, rows, columns), past.dates[rows]
    priced = past.priced[rows][:, columns]
    frequency = calendar_frequency(dates)
    lags = lag_notes(assets, dates, returns, past.still[rows][:, columns])
    # A return runs from the price of the row before its own.
    spanned = past.dates[first - past.holds_prices : rows[-1] + 1]
    notes = (*left_out, *late, *_gap_notes(past, columns, priced), *spacing_notes(spanned, frequency), *lags)
    return Window(past.dates[-1], assets, spanned[0], dates, returns, notes, frequency, bool(lags))


def _first_row(past: Past, columns: Integers, size: int | None) -> tuple[int, list[Note]]:
    """Return the row of the first return, and a note on the assets that make it later."""
    first_values = past.priced.argmax(axis=0)[columns]
    first_returns = first_values + past.holds_prices
    wanted = max(len(past.dates) - size if size else 0, int(first_returns.min()))
    costs = first_returns - wanted
    late = {
        columns[at]: f"from {past.day(first_values[at])}, costing {counted(costs[at], 'date')}"
        for at in _largest_first(costs)
    }
    return max(wanted, int(first_returns.max())), past.notes(_LATE, late)


def _one_period_returns(past: Past, rows: Integers, columns: Integers) -> Floats:
    # A gap that straddles the first row is shared out whole, so go back to a price of every asset.
    backwards = past.priced[: rows[0]][::-1, columns]
    reach = int(backwards.argmax(axis=0).max()) + 1 if len(backwards) else 0
    earlier = rows[0] - 1 - np.flatnonzero(backwards[:reach].any(axis=1))[::-1]
    values = past.values[np.concatenate([earlier, rows])].take(columns, axis=1)
    earned, priced = earned_returns(values, past.holds_prices), ~np.isnan(values)
    if priced.all():
        return earned[-len(rows) :]
    follows_gap = np.zeros_like(priced)
    follows_gap[1:] = np.maximum.accumulate(priced)[:-1] & ~priced[:-1]
    known = priced & ~follows_gap
    with_returns = slice(int(past.holds_prices), None)
    return share_out_gaps(earned[with_returns], priced[with_returns], known[with_returns])[-len(rows) :]


def _gap_notes(past: Past, columns: Integers, priced: Booleans) -> list[Note]:
    missing = np.count_nonzero(~priced, axis=0)
    gaps = {columns[at]: f"{missing[at]:,} missing" for at in _largest_first(missing)}
    unpriced = {
        column: f"last on {past.day(past.last_priced_row(column))}"
        for column in columns[~past.priced[-1, columns]]
    }
    return [*past.notes(_GAPS, gaps), *past.notes(_UNPRICED, unpriced)]


def _largest_first(counts: Integers) -> Integers:
    """Return the positions of the counts above 0."""
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts > 0)]
