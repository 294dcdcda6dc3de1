"""The figures of a study."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.display import percent
from riskcop.report.shared import drawing, wording
from riskcop.report.shared.drawing import GOLD, HALF, INK, NAVY, PALE, RUST, TEAL
from riskcop.study import Study
from riskcop.study.result import Level, Replicates

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BOX_QUANTILES = (0.0, 0.25, 0.5, 0.75, 1.0)
# Inches.
_ROOM_FOR_A_NUMBER = 0.28


def weight_boxes(level: Level, tickers: Sequence[str]) -> "Figure":
    """Draw each asset's weight over the replicates, and under that over the bootstrap."""
    figure, axes = drawing.asset_rows(tickers, pitch=_pitch(len(tickers)))
    rows, samples = np.arange(len(tickers)), _samples(level)
    shifts, height = ((-0.19, 0.19), 0.32) if level.bootstrap else ((0.0,), 0.5)
    entries: dict[str, Any] = {
        name: _boxes(axes, runs.weights[list(tickers)].to_numpy(), rows + shift, height, colour)
        for (name, runs, colour), shift in zip(samples, shifts, strict=True)
    }
    if level.historical:
        past = level.historical.weights[list(tickers)]
        [entries["Historical"]] = axes.plot(past, rows, "D", color=RUST, markersize=3.5, zorder=4)
    axes.set_xlabel("Weight")
    drawing.legend(axes, entries)
    return figure


def _pitch(rows: int) -> float:
    return min(max(2.85 / rows, 0.18), 0.6)


def _samples(level: Level) -> list[tuple[str, Replicates, str]]:
    both = [("Replicates", level.replicates, NAVY), ("Bootstrap", level.bootstrap, TEAL)]
    return [(name, runs, colour) for name, runs, colour in both if runs]


def _boxes(axes: "Axes", values: Floats, rows: Any, height: float, colour: str) -> Any:
    """Draw a box for each column as three collections; ``Axes.boxplot`` makes seven artists for each."""
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgba

    least, low, middle, high, most = np.quantile(values, _BOX_QUANTILES, axis=0)
    top, bottom = rows - height / 2, rows + height / 2
    corners = np.array([[low, top], [high, top], [high, bottom], [low, bottom]]).transpose(2, 0, 1)
    boxes = PolyCollection(list(corners), facecolor=to_rgba(colour, 0.3), edgecolor=colour, linewidth=0.6)
    axes.add_collection(boxes)
    axes.hlines(np.tile(rows, 2), np.r_[least, high], np.r_[low, most], colour, linewidth=0.7)
    axes.vlines(middle, top, bottom, colour, linewidth=1.4)
    return boxes


def risk_histograms(level: Level, rows: int) -> "Figure":
    """Draw the optimum's own VaR and CVaR over the replicates and the bootstrap, with history's dashed."""
    figure, panels = drawing.canvas(HALF, max(0.75 + rows * _pitch(rows), 3.0), left=0.2, rows=2)
    entries: dict[str, Any] = {}
    for axes, measure in zip(panels, ("VaR", "CVaR"), strict=True):
        values = {(name, colour): getattr(runs, measure.lower()) for name, runs, colour in _samples(level)}
        past = [getattr(level.historical, measure.lower())] if level.historical else []
        edges = _edges(np.concatenate([*values.values(), past]), 40)
        for (name, colour), sample in reversed(values.items()):
            shares = np.histogram(sample, edges)[0] / len(sample)
            entries[name] = axes.stairs(shares, edges, fill=True, color=colour, alpha=0.6, linewidth=0)
        if past:
            entries["Historical"] = axes.axvline(past[0], color=RUST, linestyle="--")
        _only_x_axis(axes, f"{measure} at {percent(level.confidence)}")
    order = ("Replicates", "Bootstrap", "Historical")
    drawing.legend(panels[0], {name: entries[name] for name in order if name in entries})
    return figure


def _edges(values: Floats, bins: int) -> Floats:
    """Return bin edges around the values, of some width even if those are all the same."""
    low, high = float(values.min()), float(values.max())
    margin = max(0.03 * (high - low), 0.005 * abs(high), 1e-7)
    return np.linspace(low - margin, high + margin, bins + 1)


def _only_x_axis(axes: "Axes", title: str) -> None:
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.set_xlabel(title)
    drawing.percent_axis(axes.xaxis)


def loss_distribution(study: Study) -> "Figure":
    """Draw the losses with their tail. The far ends are left off, or they would squeeze the rest to a spike."""
    forecast = study.recommended.risk[0]
    tail = 1 - forecast.confidence
    ends = np.quantile(study.losses, [0.003, 1 - min(0.003, tail / 10)])
    edges = _edges(np.r_[ends, forecast.cvar], 60)
    # An edge on the VaR, so that no bar is partly in the tail.
    first = int(np.abs(edges - forecast.var).argmin())
    edges += forecast.var - edges[first]
    counts = np.histogram(study.losses, edges)[0]
    figure, [axes] = drawing.canvas(HALF, 3.0, left=0.2)
    axes.stairs(counts, edges, fill=True, color=PALE, linewidth=0)
    entries = {
        f"Worst {percent(tail)}": axes.stairs(
            counts[first:], edges[first:], fill=True, color=RUST, linewidth=0
        ),
        f"VaR {wording.risk(forecast.var)}": axes.axvline(forecast.var, color=INK, linewidth=1),
        f"CVaR {wording.risk(forecast.cvar)}": axes.axvline(forecast.cvar, color=INK, linestyle=":"),
    }
    horizon = wording.horizon_words(study.strategy.model.horizon, study.frequency.unit)
    _only_x_axis(axes, f"Loss over {horizon} (gains are negative)")
    drawing.legend(axes, entries)
    return figure


def frontier(study: Study) -> "Figure":
    figure, [axes] = drawing.canvas(HALF, 3.0, left=0.75)
    entries: dict[str, Any] = {}
    for _, curve in study.frontier.groupby("replicate"):
        [entries["Frontier"]] = axes.plot(
            curve["cvar"], curve["annual_return"], ".-", color=NAVY, alpha=0.4, linewidth=0.8, markersize=3
        )
    marks = (("Recommended", study.recommended, "o", RUST), ("Current", study.current, "s", GOLD))
    for name, held, marker, colour in marks:
        if held:
            [entries[name]] = axes.plot(
                held.risk[0].cvar,
                held.annual_return,
                marker,
                color=colour,
                markersize=8,
                markeredgecolor="white",
            )
    horizon = wording.horizon_words(study.strategy.model.horizon, study.frequency.unit)
    axes.set_xlabel(f"CVaR at {percent(study.levels[0].confidence)} over {horizon}")
    axes.set_ylabel("Expected annual return")
    axes.grid()
    drawing.percent_axis(axes.xaxis)
    drawing.percent_axis(axes.yaxis)
    drawing.legend(axes, entries)
    return figure


def heat_map(rho: pd.DataFrame) -> "Figure":
    from matplotlib.colors import LinearSegmentedColormap

    labels, count = [drawing.label(ticker) for ticker in rho.index], len(rho)
    room = drawing.label_room(labels)
    # A few assets get small cells and room to spare, not a few huge cells.
    places = max(count, 6)
    cell = (HALF - 0.2 - room) / places
    figure, [axes] = drawing.canvas(HALF, room + 0.05 + cell * count, left=room, top=0.05, bottom=room)
    values = np.where(np.eye(count, dtype=bool), np.nan, rho.to_numpy())
    colours = LinearSegmentedColormap.from_list("rho", [RUST, "white", NAVY]).with_extremes(bad="#f1f2f4")
    edges = np.arange(count + 1) - 0.5
    mesh = axes.pcolormesh(
        edges, edges, values, cmap=colours, vmin=-1, vmax=1, edgecolor="white", linewidth=0.5
    )
    axes.set_xticks(
        range(count), labels, rotation=90, rotation_mode="anchor", ha="right", va="center_baseline"
    )
    axes.set_yticks(range(count), labels)
    axes.set(xlim=(-0.5, places - 0.5), ylim=(count - 0.5, -0.5))
    axes.tick_params(length=0, labelsize=min(9, 56 * cell))
    axes.spines[:].set_visible(False)
    if cell < _ROOM_FOR_A_NUMBER:
        scale = figure.colorbar(mesh, ax=axes, fraction=0.05, pad=0.02, aspect=35, ticks=[-1, 0, 1])
        scale.ax.spines[:].set_visible(False)
        return figure
    for row, column in np.argwhere(~np.isnan(values)):
        colour = "white" if abs(values[row, column]) > 0.6 else INK
        text = wording.number(values[row, column])
        axes.text(column, row, text, ha="center", va="center_baseline", size=7.5, color=colour)
    return figure


def degree_posterior(pmf: pd.DataFrame, chosen: pd.Series) -> "Figure":
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import MaxNLocator

    visible = pmf.index[pmf.max(axis=1) > 1e-3 * pmf.max(axis=None)]
    shown = pmf.reindex(range(visible.min() - 1, visible.max() + 2), fill_value=0.0)
    figure, [axes] = drawing.canvas(HALF, 2.5, left=0.7)
    curves = [np.c_[shown.index, column] for column in np.unique(shown.to_numpy().T.round(4), axis=0)]
    lines = LineCollection(curves, color=NAVY, linewidth=0.8, alpha=max(0.08, len(curves) ** -0.4))
    axes.add_collection(lines)
    [ticks] = axes.plot(
        chosen.unique(), np.zeros(chosen.nunique()), "^", color=RUST, markersize=5, clip_on=False
    )
    axes.autoscale_view()
    axes.set(ylim=(0, None), xlabel="Degree", ylabel="Probability")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    drawing.percent_axis(axes.yaxis, ticks=4)
    drawing.legend(axes, {"Posterior of one asset": lines, "Degrees used": ticks})
    return figure
