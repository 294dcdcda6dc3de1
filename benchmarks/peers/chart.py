"""The chart of the peers benchmark: a row for each size, and a mark for each library."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.peers.timing import NAMES

_STYLES = {
    "riskcop": ("o", "#0b4f8a"),
    "fortitudo": ("s", "#d55e00"),
    "skfolio": ("D", "#009e73"),
    "riskfolio": ("^", "#cc79a7"),
    "pypfopt": ("v", "#e69f00"),
    "cvxpy": ("P", "#666666"),
}


def draw(seconds: dict[str, dict[str, float | None]], time_limit: float, path: Path) -> None:
    """Draw ``seconds[size][solver]``. None, for out of time, is a hollow mark at the limit."""
    figure = Figure(figsize=(8, 1.6 + 0.55 * len(seconds)), layout="constrained")
    axes = figure.subplots()
    marks = {}
    for row, times in enumerate(seconds.values()):
        axes.axhspan(row - 0.5, row + 0.5, color="#f2f2f2" if row % 2 else "white", zorder=0)
        for solver, taken in times.items():
            marker, colour = _STYLES[solver]
            offset = 0 if solver == "riskcop" else 0.15 * (list(_STYLES).index(solver) - 3)
            face = colour if taken else "white"
            (mark,) = axes.plot(taken or time_limit, row + offset, marker, color=colour, markerfacecolor=face)
            if taken or solver not in marks:
                marks[solver] = mark
    axes.set(xscale="log", ylim=(len(seconds) - 0.5, -0.5), ylabel="Scenarios × assets")
    axes.set_yticks(range(len(seconds)), list(seconds))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel(f"Seconds for one least-CVaR portfolio (hollow: not done in {time_limit:g})")
    axes.grid(axis="x", color="#dddddd")
    axes.spines[["top", "right"]].set_visible(False)
    labels = [NAMES[solver] for solver in marks]
    figure.legend(marks.values(), labels, loc="outside upper center", ncols=3, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=150)
