"""A backtest's page and its figures."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from riskcop.backtest import Backtest
from riskcop.backtest.policies import EQUAL_WEIGHT, HISTORICAL, STRATEGY
from riskcop.display import percent
from riskcop.report.shared import drawing
from riskcop.report.shared.drawing import GOLD, NAVY, RUST, TEAL
from riskcop.report.shared.page import page_files
from riskcop.report.shared.tables import level_name
from riskcop.strategy import warmup

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMES = {STRATEGY: "Strategy", HISTORICAL: "Historical", EQUAL_WEIGHT: "Equal weight"}
_LINES = {STRATEGY: (NAVY, 1.4, 3), HISTORICAL: (TEAL, 0.8, 2), EQUAL_WEIGHT: (GOLD, 0.8, 2)}
_BANDS = (NAVY, "#7fa3cc", TEAL, "#a5d3c6", GOLD, "#ecd6a0", RUST, "#e2a895", "#6d5a8e", "#d0d4db")
# About one for each point of the figure's width.
_MOST_DATES = 600
_FEWEST_BREACHES = 5


def backtest_page(backtest: Backtest) -> dict[str, bytes]:
    figures: dict[str, Callable[[], Figure]] = {
        "growth": partial(_growth, backtest.growth),
        "drawdown": partial(_drawdown, backtest.drawdown),
        "weights": partial(_weights, backtest.held_weights),
    }
    for confidence, record in _own(backtest.forecasts).groupby("confidence"):
        figures[f"breaches-{level_name(confidence)}"] = partial(_breaches, record, confidence)
    return page_files(
        "backtest/page.html",
        drawing.draw(figures),
        backtest=backtest,
        strategy=backtest.strategy,
        names=_NAMES,
        fewest_breaches=_FEWEST_BREACHES,
        level_name=level_name,
        warmup=warmup(backtest.strategy),
        verdicts=_own(backtest.verdicts),
        scores=_own(backtest.scores.reset_index()).set_index("confidence"),
        statuses=pd.crosstab(backtest.decisions["portfolio"], backtest.decisions["status"]),
        setbacks=_own(backtest.decisions).query("status in ('infeasible', 'failed')"),
    )


def _own(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["portfolio"] == STRATEGY]


def _growth(growth: pd.DataFrame) -> "Figure":
    from matplotlib.ticker import LogLocator, NullLocator

    figure, axes = drawing.timeline(2.9)
    _compare(axes, growth)
    if 0 < 5 * growth.min(axis=None) < growth.max(axis=None):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    return figure


def _drawdown(drawdown: pd.DataFrame) -> "Figure":
    figure, axes = drawing.timeline(2.0)
    _compare(axes, -drawdown)
    drawing.percent_axis(axes.yaxis, ticks=4)
    return figure


def _compare(axes: "Axes", table: pd.DataFrame) -> None:
    entries = {
        _NAMES[name]: axes.plot(table.index, table[name], color=colour, linewidth=width, zorder=layer)[0]
        for name, (colour, width, layer) in _LINES.items()
    }
    drawing.timeline_legend(axes, entries.items())


def _weights(held: pd.DataFrame) -> "Figure":
    """Stack the largest holdings and the sum of the rest, with short positions below zero."""
    ranked = held.abs().mean().sort_values(ascending=False, kind="stable").index
    named = ranked if len(ranked) <= len(_BANDS) else ranked[: len(_BANDS) - 1]
    labels = [drawing.label(ticker) for ticker in named]
    if rest := len(ranked) - len(named):
        labels.append(f"{rest:,} others")
    rows = np.unique(np.linspace(0, len(held) - 1, _MOST_DATES).round().astype(int))
    shown = held[ranked].iloc[rows]
    columns = 5 if max(map(len, labels)) <= 10 else 3
    figure, axes = drawing.timeline(3.0, legend_rows=-(-len(labels) // columns))
    for side in (shown.clip(lower=0), shown.clip(upper=0)):
        bands = [*side[named].to_numpy().T, side.drop(columns=named).sum(axis=1)][: len(labels)]
        if side.any(axis=None) or not axes.collections:
            areas = axes.stackplot(shown.index, *bands, colors=_BANDS, linewidth=0)
    axes.margins(y=0)
    drawing.percent_axis(axes.yaxis)
    drawing.timeline_legend(axes, list(zip(labels, areas, strict=True)), columns)
    return figure


def _breaches(record: pd.DataFrame, confidence: Any) -> "Figure":
    figure, axes = drawing.timeline(2.4)
    dates, returns = record["date"], record["realised_return"]
    breached = (-returns > record["value_at_risk"]) & (record["cvar"] > 0)
    marker = "." if len(record) < 100 else ""
    lines = {
        "Return": axes.plot(dates, returns, color="#9db0c9", linewidth=0.7, marker=marker),
        f"{percent(confidence)} VaR": axes.plot(dates, -record["value_at_risk"], color=NAVY, linewidth=1),
        "Breach": axes.plot(dates[breached], returns[breached], "o", color=RUST, markersize=2.8),
    }
    # A riskless portfolio's axis would otherwise zoom in on rounding noise.
    axes.update_datalim([(0, 0)], updatex=False)
    drawing.percent_axis(axes.yaxis)
    drawing.timeline_legend(axes, [(name, line) for name, [line] in lines.items()])
    return figure
