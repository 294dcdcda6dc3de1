"""How often a table is sampled, so that horizons and annual figures get the right label."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Frequency:
    periods_per_year: float
    unit: str


_TRADING_DAYS = Frequency(252.0, "trading day")
_CALENDAR_PERIODS = (
    Frequency(52.0, "week"),
    Frequency(26.0, "fortnight"),
    Frequency(12.0, "month"),
    Frequency(4.0, "quarter"),
    Frequency(2.0, "half-year"),
    Frequency(1.0, "year"),
)


def detect_frequency(index: pd.DatetimeIndex) -> Frequency:
    """Return the frequency of sorted dates. One with no name has the unit "period" and its observed rate."""
    steps = np.diff(index.to_numpy().astype("datetime64[D]")).astype(float)
    if len(steps) == 0:
        return _TRADING_DAYS
    typical = float(np.median(steps))
    if np.mean(steps == 1) >= 0.5 or (len(steps) < 4 and steps.max() <= 4):
        # Some exchanges trade on Sundays in place of Fridays, so count the weekdays in use.
        in_use = np.bincount(index.day_of_week, minlength=7) > len(index) / 14
        return Frequency(365.0, "day") if in_use.all() else _TRADING_DAYS
    for frequency in _CALENDAR_PERIODS:
        if abs(typical * frequency.periods_per_year / 365.25 - 1) < 0.15:
            return frequency
    return Frequency(365.25 / float(steps[steps <= 5 * typical].mean()), "period")
