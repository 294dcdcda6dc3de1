"""How often a table is sampled, so that horizons and annual figures get the right label."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from riskcop.arrays import Floats
from riskcop.notes import Note


@dataclass(frozen=True)
class Frequency:
    """How many rows make a year, and what one is called."""

    periods_per_year: float
    unit: str


_DAYS = Frequency(365.0, "day")
_TRADING_DAYS = Frequency(252.0, "trading day")
# As a share of the usual number in a year.
_ENOUGH_ROWS = 0.95
_CALENDAR_PERIODS = (
    Frequency(52.0, "week"),
    Frequency(26.0, "fortnight"),
    Frequency(12.0, "month"),
    Frequency(4.0, "quarter"),
    Frequency(2.0, "half-year"),
    Frequency(1.0, "year"),
)
_USUAL_ROWS = {each.unit: each.periods_per_year for each in (_DAYS, _TRADING_DAYS, *_CALENDAR_PERIODS)}


def detect_frequency(index: pd.DatetimeIndex) -> Frequency:
    """Return the frequency of sorted dates. One with no name has the unit "period" and its observed rate."""
    steps = _days_between(index)
    if len(steps) == 0:
        return _TRADING_DAYS
    typical = float(np.median(steps))
    if np.mean(steps == 1) >= 0.5 or (len(steps) < 4 and steps.max() <= 4):
        # Some exchanges trade on Sundays in place of Fridays, so count the weekdays in use.
        in_use = np.bincount(index.day_of_week, minlength=7) > len(index) / 14
        return _DAYS if in_use.all() else _TRADING_DAYS
    for frequency in _CALENDAR_PERIODS:
        if abs(typical * frequency.periods_per_year / 365.25 - 1) < 0.15:
            return frequency
    return Frequency(365.25 / float(steps[steps <= 5 * typical].mean()), "period")


def calendar_frequency(index: pd.DatetimeIndex) -> Frequency:
    """Return the frequency by which figures are made annual: the usual one, unless many of its rows are missing.

    A year of weekdays counts as 252 whichever holidays it keeps, so a table agrees with itself without the gaps.
    """
    named = detect_frequency(index)
    if len(index) < 2 or named.unit == "period":
        return named
    years = (index[-1] - index[0]).days / 365.25
    # Shanghai trades on about 242 days, and a short table may hold one of its week-long holidays.
    allowance = 10 if named.unit.endswith("day") else 2
    periods = len(index) - 1
    if periods + allowance >= _ENOUGH_ROWS * named.periods_per_year * years:
        return named
    return Frequency(round(periods / years, 1), named.unit)


def spacing_notes(index: pd.DatetimeIndex, frequency: Frequency) -> list[Note]:
    """Name a stretch with another spacing than the rest, or else missing rows. ``index`` has ten or more."""
    steps = _days_between(index)
    usual, local = np.median(steps), np.sort(sliding_window_view(steps, 9), axis=1)[:, 4]  # rolling medians
    if len(odd := np.flatnonzero((local > 3 * usual) | (local < usual / 3))):
        sentence = "The spacing of the dates changes: {}. Each row counts as one period, so risk and return are wrong."
        stretch = f"from about {index[odd[0]]:%Y-%m-%d} to {index[odd[-1] + 9]:%Y-%m-%d}"
        detail = f"{stretch} the days between rows are {np.median(local[odd]):g}, against {usual:g} otherwise"
        return [Note(f"{sentence} Set data.start or data.end to keep one frequency.", {"spacing": detail})]
    holes = np.flatnonzero(steps > max(3 * usual, 14))
    spans = [f"{index[at]:%Y-%m-%d} to {index[at + 1]:%Y-%m-%d}" for at in holes]
    if spans:
        return [Note.naming("There are no rows from {}. The whole move counts as one period.", spans)]
    usual_rows = _USUAL_ROWS.get(frequency.unit, 0.0)
    if frequency.periods_per_year < _ENOUGH_ROWS * usual_rows:
        sentence = (
            "Many dates have no row: {}. A return across them counts as one period, which overstates one period's "
            "risk; annual figures allow for it. If dates were dropped for one asset's gaps, give them with the gaps."
        )
        detail = f"there are {frequency.periods_per_year:.0f} a year, in place of {usual_rows:.0f}"
        return [Note(sentence, {"rows": detail})]
    return []


def _days_between(index: pd.DatetimeIndex) -> Floats:
    return np.diff(index.to_numpy().astype("datetime64[D]")).astype(float)
