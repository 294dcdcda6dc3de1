"""Axes: the range that a panel shows, and where its ticks go."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from riskcop.arrays import Floats
from riskcop.report.shared.charts.labels import label, text_width
from riskcop.report.shared.wording import MONTHS, number, share

_MARGIN = 0.05
# Anything narrower is rounding noise, which an axis should not zoom in on.
_NARROWEST_RANGE = 1e-9
# Growth by more than this factor is drawn on a logarithmic axis.
_WIDEST_LINEAR_GROWTH = 5
_MOST_YEARS_MARKED, _MOST_DATES_MARKED = 11, 7


@dataclass(frozen=True)
class Axis:
    """``start`` is the value at the left or the bottom. ``ticks`` has the label of each marked value."""

    start: float
    end: float
    ticks: Mapping[float, str] = field(default_factory=dict)
    title: str = ""
    grid: bool = False
    logarithmic: bool = False

    def fraction(self, values: ArrayLike) -> Floats:
        """Return how far along the axis the values lie: 0 at its start and 1 at its end."""
        scale = np.log if self.logarithmic else np.asarray
        return (scale(values) - scale(self.start)) / (scale(self.end) - scale(self.start))

    def label_width(self) -> float:
        """Return the room that the widest tick label needs."""
        return max(map(text_width, self.ticks.values()), default=0.0)


def percent_axis(values: ArrayLike, title: str = "", *, grid: bool = False, margin: float = _MARGIN) -> Axis:
    """Return an axis that covers these fractions, marked in percent."""
    low, high = _covering(values, margin)
    step = _round_step(high - low)
    ticks = {tick: share(tick, _decimals(100 * step)) for tick in _multiples(step, low, high)}
    return Axis(low, high, ticks, title, grid)


def count_axis(values: ArrayLike, title: str) -> Axis:
    """Return an axis marked at whole numbers."""
    low, high = _covering(values, _MARGIN)
    step = max(_round_step(high - low), 1)
    return Axis(low, high, {tick: number(tick, 0) for tick in _multiples(step, low, high)}, title)


def growth_axis(values: Floats) -> Axis:
    """Return an axis for the value of an investment, logarithmic if that ranges widely."""
    least, most = float(np.nanmin(values)), float(np.nanmax(values))
    if not 0 < _WIDEST_LINEAR_GROWTH * least < most:
        low, high = _covering(values, _MARGIN)
        step = _round_step(high - low)
        ticks = {tick: number(tick, _decimals(step)) for tick in _multiples(step, low, high)}
        return Axis(low, high, ticks, grid=True)
    first, last = _covering(np.log10([least, most]), _MARGIN)
    low, high, decades = 10**first, 10**last, last - first
    powers = range(math.floor(first), math.ceil(last), math.ceil(decades / 8))
    round_values = [digit * 10.0**power for power in powers for digit in ((1, 2, 5) if decades < 3 else (1,))]
    ticks = {tick: f"{tick:,g}" for tick in round_values if low <= tick <= high}
    return Axis(low, high, ticks, grid=True, logarithmic=True)


def row_axis(names: Iterable[str]) -> Axis:
    """Return an axis with a labelled row for each name, at 0, 1, ... from the top."""
    ticks = {float(row): label(name) for row, name in enumerate(names)}
    return Axis(len(ticks) - 0.4, -0.6, ticks)


def day_numbers(dates: ArrayLike) -> Floats:
    """Return dates as the numbers that a date axis takes."""
    return np.asarray(dates, dtype="datetime64[D]").astype(float)


def date_axis(days: Floats) -> Axis:
    """Return an axis that covers these day numbers, marked at round years, months or days."""
    margin = max(0.005 * float(np.ptp(days)), 0.5)
    low, high = float(days.min()) - margin, float(days.max()) + margin
    calendar = np.arange(math.ceil(low), math.floor(high) + 1).astype("datetime64[D]")
    return Axis(
        low, high, {float(day_numbers(np.datetime64(day))): name for day, name in _date_ticks(calendar)}
    )


def _date_ticks(calendar: np.ndarray) -> Iterator[tuple[date, str]]:
    months = calendar[calendar == calendar.astype("datetime64[M]")].tolist()
    years = [day for day in months if day.month == 1]
    if len(years) >= 4:
        step = max(_round_step(len(years), _MOST_YEARS_MARKED), 1)
        yield from ((day, str(day.year)) for day in years if day.year % step == 0)
    elif len(months) >= 3:
        step = next(step for step in (1, 2, 3, 6, 12) if len(months) <= step * (_MOST_DATES_MARKED + 1))
        yield from ((day, f"{_month(day)} {day.year}") for day in months if (day.month - 1) % step == 0)
    else:
        step = math.ceil(len(calendar) / _MOST_DATES_MARKED)
        yield from ((day, f"{day.day} {_month(day)}") for day in calendar[::step].tolist())


def _month(day: date) -> str:
    return MONTHS[day.month - 1][:3]


def _covering(values: ArrayLike, margin: float) -> tuple[float, float]:
    """Return the ends of a range around the values, of some width even if those are all the same."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    room = margin * (high - low) if high - low > _NARROWEST_RANGE else max(_MARGIN * abs(high), 1e-4)
    return low - room, high + room


def _round_step(width: float, most_steps: int = 6) -> float:
    """Return the least of 1, 2, 5, 10, 20, ... (or of their tenths) that crosses the width in so many steps."""
    power = 10.0 ** math.floor(math.log10(width / most_steps))
    return next(digit * power for digit in (1, 2, 5, 10, 20) if digit * power * most_steps >= width)


def _multiples(step: float, low: float, high: float) -> list[float]:
    first, last = math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6)
    return [count * step for count in range(first, last + 1)]


def _decimals(step: float) -> int:
    return max(-math.floor(math.log10(step) + 1e-6), 0)
