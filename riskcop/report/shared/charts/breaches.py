"""Returns through time against the VaR that was forecast for them."""

import numpy as np
from numpy.typing import ArrayLike

from riskcop.display import percent
from riskcop.report.shared.charts.axes import date_axis, day_numbers, percent_axis
from riskcop.report.shared.charts.figure import FULL, Figure
from riskcop.report.shared.charts.panel import Panel
from riskcop.report.shared.charts.styles import NAVY, RUST, Line, Mark

_RETURN, _VAR, _BREACH = Line("#9db0c9", 0.7), Line(NAVY, 1.0), Mark("circle", RUST, 3.8)
_MOST_RETURNS_MARKED = 100


def breach_chart(
    dates: ArrayLike, returns: ArrayLike, var: ArrayLike, breached: ArrayLike, confidence: float
) -> bytes:
    """Return the SVG. ``var`` holds positive losses, and ``breached`` is true for the returns to mark."""
    days, gains, floor = day_numbers(dates), np.asarray(returns), -np.asarray(var)
    marked = np.asarray(breached, dtype=bool)
    figure = Figure(FULL, 155)
    panel = Panel(figure, date_axis(days), percent_axis(np.r_[gains, floor, 0], grid=True))
    panel.line(days, gains, _RETURN)
    if len(days) < _MOST_RETURNS_MARKED:
        panel.marks(days, gains, Mark("circle", _RETURN.colour, 3))
    panel.line(days, floor, _VAR)
    panel.marks(days[marked], gains[marked], _BREACH)
    return figure.svg([("Return", _RETURN), (f"{percent(confidence)} VaR", _VAR), ("Breach", _BREACH)])
