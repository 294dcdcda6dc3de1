"""The figures of a study, as SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.display import percent
from riskcop.report.shared import wording
from riskcop.report.shared.charts.axes import Axis, count_axis, percent_axis, row_axis
from riskcop.report.shared.charts.figure import HALF, Figure
from riskcop.report.shared.charts.panel import Panel
from riskcop.report.shared.charts.styles import GOLD, INK, NAVY, PALE, RUST, TEAL, Fill, Line, Mark, Style
from riskcop.study import Study
from riskcop.study.result import Level, Replicates

_HEIGHT = 200
_BOX_QUANTILES = (0.0, 0.25, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class _Sample:
    name: str
    runs: Replicates
    colour: str


def _samples(level: Level) -> list[_Sample]:
    replicates = _Sample("Replicates", level.replicates, NAVY)
    return [replicates, _Sample("Bootstrap", level.bootstrap, TEAL)] if level.bootstrap else [replicates]


def _height(rows: int) -> float:
    return max(_HEIGHT + 40, 40 + 13 * rows)


def weight_boxes(level: Level, tickers: list[str]) -> bytes:
    """Draw each asset's weight over the replicates, and under that over the bootstrap."""
    samples, rows = _samples(level), np.arange(len(tickers), dtype=float)
    weights = [sample.runs.weights[tickers].to_numpy() for sample in samples]
    past = level.historical.weights[tickers].to_numpy() if level.historical else np.empty(0)
    figure = Figure(HALF, _height(len(tickers)))
    x = percent_axis(np.concatenate([*weights, past], axis=None), "Weight", grid=True)
    panel = Panel(figure, x, row_axis(tickers))
    # A few assets get thin boxes and room to spare.
    thickness = min(1.0, len(tickers) / 6)
    shifts, height = ((-0.19, 0.19), 0.32) if level.bootstrap else ((0.0,), 0.5)
    legend: list[tuple[str, Style]] = []
    for sample, values, shift in zip(samples, weights, shifts, strict=True):
        box = Fill(sample.colour, opacity=0.3, outline=0.6)
        _box_plots(panel, values, np.add(rows, shift * thickness), height * thickness, box)
        legend.append((sample.name, box))
    if level.historical:
        diamond = Mark("diamond", RUST, 6)
        panel.marks(past, rows, diamond)
        legend.append(("Historical", diamond))
    return figure.svg(legend)


def _box_plots(panel: Panel, values: Floats, rows: Floats, height: float, box: Fill) -> None:
    least, low, middle, high, most = np.quantile(values, _BOX_QUANTILES, axis=0)
    sides, whisker = (rows - height / 2, rows + height / 2), Line(box.colour, 0.7)
    panel.boxes((low, high), sides, box)
    panel.segments((least, low), (rows, rows), whisker)
    panel.segments((high, most), (rows, rows), whisker)
    panel.segments((middle, middle), sides, Line(box.colour, 1.4))


def risk_histograms(level: Level, rows: int, basis: str) -> bytes:
    """Draw the optimum's own VaR and CVaR over the replicates and the bootstrap, with history's dashed.

    The figure is as tall as the box plots of ``rows`` assets, which stand beside it. ``basis`` follows the
    axes' titles, where the figures are not on the scale of the reported risk.
    """
    figure, samples = Figure(HALF, _height(rows)), _samples(level)
    fills, dashed = [Fill(sample.colour, opacity=0.6) for sample in samples], Line(RUST, dashes="4 2")
    for row, measure in enumerate(("VaR", "CVaR")):
        values = [getattr(sample.runs, measure.lower()) for sample in samples]
        past = [getattr(level.historical, measure.lower())] if level.historical else []
        # An odd number, so that values that are all the same fall in the middle of one bin.
        bins = min(2 * math.isqrt(2 * max(map(len, values))) + 5, 41)
        edges = _edges(np.concatenate([*values, past]), bins)
        shares = [np.histogram(sample, edges)[0] / len(sample) for sample in values]
        x = percent_axis(edges, f"{measure} at {percent(level.confidence)}{basis}")
        panel = Panel(figure, x, _height_axis(shares), row=row, rows=2)
        for heights, fill in zip(shares[::-1], fills[::-1], strict=True):
            panel.histogram(edges, heights, fill)
        if past:
            panel.rule(past[0], dashed)
    legend = [(sample.name, fill) for sample, fill in zip(samples, fills, strict=True)]
    return figure.svg([*legend, ("Historical", dashed)] if level.historical else legend)


def _edges(values: Floats, bins: int) -> Floats:
    """Return bin edges around the values, of some width even if those are all the same."""
    low, high = float(values.min()), float(values.max())
    margin = max(0.03 * (high - low), 0.005 * abs(high), 1e-7)
    return np.linspace(low - margin, high + margin, bins + 1)


def _height_axis(histograms: Sequence[Floats]) -> Axis:
    return Axis(0, 1.05 * float(np.max(histograms)))


def loss_distribution(study: Study) -> bytes:
    """Draw the losses with their tail. The far ends are left off, or they would squeeze the rest to a spike."""
    forecast = study.recommended.risk[0]
    tail = 1 - forecast.confidence
    ends = np.quantile(study.losses, [0.003, 1 - min(0.003, tail / 10)])
    edges = _edges(np.r_[ends, forecast.var, forecast.cvar], 60)
    # An edge on the VaR, so that no bar is partly in the tail.
    first = int(np.abs(edges - forecast.var).argmin())
    edges += forecast.var - edges[first]
    counts = np.histogram(study.losses, edges)[0]
    figure = Figure(HALF, _HEIGHT)
    x = percent_axis(edges, f"Loss over {_horizon(study)} (gains are negative)", margin=0.02)
    panel = Panel(figure, x, _height_axis([counts]))
    worst, var, cvar = Fill(RUST), Line(INK, 1.0), Line(INK, dashes="1.3 2")
    panel.histogram(edges, counts, Fill(PALE))
    panel.histogram(edges[first:], counts[first:], worst)
    panel.rule(forecast.var, var)
    panel.rule(forecast.cvar, cvar)
    return figure.svg(
        [
            (f"Worst {percent(tail)}", worst),
            (f"VaR {wording.risk(forecast.var)}", var),
            (f"CVaR {wording.risk(forecast.cvar)}", cvar),
        ]
    )


def _horizon(study: Study) -> str:
    return wording.horizon_words(study.strategy.model.horizon, study.frequency.unit)


def frontier(study: Study) -> bytes:
    """Draw each replicate's frontier, and mark the recommended weights and the holdings."""
    marked = [("Recommended", study.recommended, Mark("circle", RUST, 8))]
    if study.current:
        marked.append(("Current", study.current, Mark("square", GOLD, 8)))
    risks, returns = study.frontier["cvar"].to_numpy(), study.frontier["annual_return"].to_numpy()
    x_title = f"CVaR at {percent(study.levels[0].confidence)} over {_horizon(study)}"
    x = percent_axis([*risks, *(held.risk[0].cvar for _, held, _ in marked)], x_title, grid=True)
    y = percent_axis(
        [*returns, *(held.annual_return for _, held, _ in marked)], "Expected annual return", grid=True
    )
    figure, curve = Figure(HALF, _HEIGHT), Line(NAVY, 0.8, opacity=0.5)
    panel = Panel(figure, x, y)
    for rows in study.frontier.groupby("replicate").indices.values():
        panel.line(risks[rows], returns[rows], curve)
    panel.marks(risks, returns, Mark("circle", NAVY, 1.6))
    for _, held, mark in marked:
        panel.marks([held.risk[0].cvar], [held.annual_return], mark)
    return figure.svg([("Frontier", curve), *((name, mark) for name, _, mark in marked)])


def degree_posterior(pmf: pd.DataFrame, chosen: pd.Series) -> bytes:
    """Draw each asset's posterior where it can be seen, and mark the degrees that were used."""
    seen = pmf.index[pmf.max(axis=1) > 1e-3 * pmf.to_numpy().max()]
    shown = pmf.reindex(range(seen.min() - 1, seen.max() + 2), fill_value=0.0)
    curves, used = np.unique(shown.to_numpy().T.round(4), axis=0), chosen.unique()
    figure = Figure(HALF, 165)
    y = percent_axis([0, 1.05 * curves.max()], "Probability", grid=True, margin=0)
    panel = Panel(figure, count_axis([*shown.index, *used], "Degree"), y)
    line, triangle = Line(NAVY, 0.8), Mark("triangle", RUST, 6)
    for curve in curves:
        panel.line(shown.index, curve, replace(line, opacity=max(0.08, len(curves) ** -0.4)))
    panel.marks(used, np.zeros(len(used)), triangle)
    return figure.svg([("Posterior of one asset", line), ("Degrees used", triangle)])
