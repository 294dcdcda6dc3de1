"""The studies' three figures."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from benchmarks.paper.studies import GRID, SIZE, Contours, Errors, Results, Rhos

_TRUE, _ESTIMATE = "#555555", "#d55e00"


def _contours(studies: list[Contours]) -> Figure:
    figure = Figure(figsize=(10, 5.5), layout="constrained")
    levels = np.arange(0.1, 1, 0.1)
    for axes, study in zip(figure.subplots(2, 4, sharex=True, sharey=True).flat, studies, strict=True):
        axes.contour(GRID, GRID, study.truth, levels, colors=_TRUE, linewidths=1)
        axes.contour(GRID, GRID, study.mean_estimate, levels, colors=_ESTIMATE, linestyles="dashed")
        axes.set(title=study.name, aspect="equal", xlabel="u", ylabel="v")
        axes.label_outer()
    handles = [Line2D([], [], color=_TRUE, linewidth=1), Line2D([], [], color=_ESTIMATE, linestyle="dashed")]
    labels = ["True CDF at 0.1, 0.2, ..., 0.9", "Mean of the ECBC estimates"]
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _rhos(studies: list[Rhos]) -> Figure:
    figure = Figure(figsize=(10, 3), layout="constrained")
    for axes, study in zip(figure.subplots(1, 4, sharey=True), studies, strict=True):
        axes.boxplot(list(study.estimates.values()), tick_labels=list(study.estimates), widths=0.5)
        axes.axhline(study.truth, color=_TRUE, linestyle="dashed", linewidth=1)
        axes.set(title=study.name, ylabel="Estimate of rho (truth dashed)")
        axes.label_outer()
    return figure


def _degrees(studies: list[Errors]) -> Figure:
    figure = Figure(figsize=(10, 2.8), layout="constrained")
    for axes, study in zip(figure.subplots(1, 4, sharex=True, sharey=True), studies, strict=True):
        first, second, *third = study.degrees.T
        axes.axline((30, 30), slope=1, color=_TRUE, linewidth=0.8)
        if third:
            figure.colorbar(axes.scatter(first, second, s=14, c=third[0]), label="m₃")
        else:
            axes.scatter(first, second, s=14, color=_ESTIMATE, alpha=0.4, linewidths=0)
        axes.set(title=study.name, xlabel="m₁", ylabel="m₂")
        axes.label_outer()
    return figure


def draw(results: Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figures = {
        "contours": _contours(results.contours),
        "rho": _rhos(results.rhos),
        "degrees": _degrees([study for study in results.errors if study.size == SIZE]),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"paper-{name}.png", dpi=80, pil_kwargs={"optimize": True})
