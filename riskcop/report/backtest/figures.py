"""The figures of a backtest, as SVG."""

import numpy as np
import pandas as pd

from riskcop.report.shared.charts.axes import Axis, date_axis, day_numbers, growth_axis, percent_axis
from riskcop.report.shared.charts.breaches import breach_chart
from riskcop.report.shared.charts.figure import FULL, Figure
from riskcop.report.shared.charts.labels import label
from riskcop.report.shared.charts.panel import Panel
from riskcop.report.shared.charts.styles import GOLD, NAVY, PLUM, RUST, TEAL, Fill, Line

NAMES = {
    "strategy": "Strategy",
    "historical": "Historical",
    "equal_weight": "Equal weight",
    "benchmark": "Benchmark",
}
_LINES = {
    "strategy": Line(NAVY, 1.4),
    "historical": Line(TEAL, 0.8),
    "equal_weight": Line(GOLD, 0.8),
    "benchmark": Line(RUST, 0.8),
}
_BANDS = (NAVY, "#7fa3cc", TEAL, "#a5d3c6", GOLD, "#ecd6a0", RUST, "#e2a895", PLUM, "#d0d4db")
# About one for each point of the figure's width.
_MOST_DATES = 600
_NEVER_HELD = 1e-9


def growth(values: pd.DataFrame) -> bytes:
    """Draw the value of 1 invested in each portfolio."""
    return _compare(values, growth_axis(values.to_numpy()), height=195)


def drawdown(falls: pd.DataFrame) -> bytes:
    """Draw each portfolio's fall from its peak, below zero."""
    return _compare(-falls, percent_axis(-falls, grid=True), height=130)


def _compare(table: pd.DataFrame, y: Axis, height: float) -> bytes:
    days, figure = day_numbers(table.index), Figure(FULL, height)
    panel = Panel(figure, date_axis(days), y)
    # The strategy comes first, and is drawn last so that nothing hides it.
    for portfolio in table.columns[::-1]:
        panel.line(days, table[portfolio], _LINES[portfolio])
    return figure.svg([(NAMES[portfolio], _LINES[portfolio]) for portfolio in table.columns])


def weights(held: pd.DataFrame) -> bytes:
    """Stack the largest holdings and the sum of the rest, with short positions below zero."""
    sizes = held.abs().mean().sort_values(ascending=False, kind="stable")
    ranked = sizes.index[sizes > _NEVER_HELD]
    named = len(ranked) if len(ranked) <= len(_BANDS) else len(_BANDS) - 1
    labels = [label(ticker) for ticker in ranked[:named]]
    if named < len(ranked):
        labels.append(f"{len(ranked) - named:,} others")
    rows = np.unique(np.linspace(0, len(held) - 1, _MOST_DATES).round().astype(int))
    shown, days = held[ranked].to_numpy()[rows], day_numbers(held.index[rows])
    # Each band ends at a running sum of the weights, and the last at the sum of them all.
    ends = [*range(len(labels) - 1), -1] if labels else []
    stacks = [side.cumsum(axis=1)[:, ends].T for side in (shown.clip(min=0), shown.clip(max=0))]
    figure = Figure(FULL, 200)
    y = percent_axis(np.r_[np.ravel(stacks), 0, 1], grid=True, margin=0)
    panel, fills = Panel(figure, date_axis(days), y), [Fill(colour) for colour in _BANDS[: len(labels)]]
    for stack in filter(np.any, stacks):
        # The outermost band first, and each from zero, so that no seam shows between two.
        for outer, fill in zip(stack[::-1], fills[::-1], strict=True):
            panel.area(days, outer, fill)
    return figure.svg(list(zip(labels, fills, strict=True)))


def breaches(record: pd.DataFrame, confidence: float) -> bytes:
    """Draw one portfolio's rows of forecasts.csv at one level."""
    returns, var = record["realised_return"], record["value_at_risk"]
    return breach_chart(record["date"], returns, var, (-returns > var) & (record["cvar"] > 0), confidence)
