"""The look that all figures share, and their way to SVG.

Text stays text in the SVG, so the reader's own fonts show tickers in any script. Margins are set by hand,
because matplotlib's layout engines draw each figure twice.
"""

import io
import math
import threading
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import UTC
from typing import TYPE_CHECKING, Any

import numpy as np

from riskcop.report.shared.wording import share, visible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

NAVY, PALE, RUST, TEAL, GOLD = "#1f3f66", "#b7c7db", "#b3402a", "#2f8f83", "#c8922a"
INK, GREY, FAINT = "#1d2430", "#667080", "#e4e7ec"
# Inches. Two half figures sit side by side on a page, and one above the other on a phone.
HALF, FULL = 4.4, 9.1
_LONGEST_LABEL = 18
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "riskcop",
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    **{f"{axis}tick.color": GREY for axis in "xy"},
    **{f"{axis}tick.labelcolor": INK for axis in "xy"},
    **{f"{axis}tick.major.width": 0.6 for axis in "xy"},
}
# Text is measured in matplotlib's own font, which is wider than these, so what fitted there fits here.
_MEASURED_FONT, _SHOWN_FONTS = b"'DejaVu Sans'", b"'Helvetica Neue', Helvetica, Arial, sans-serif"
# A timeline keeps the page's whole width on a phone, so there its text has to grow.
_ON_A_PHONE = b"@media (max-width: 520px){#timeline text{font-size: 15px !important}}"
_style_lock = threading.Lock()


def draw(figures: Mapping[str, Callable[[], "Figure"]]) -> dict[str, bytes]:
    """Build each figure in the report's style and return it as SVG. The caller's own style is left as it was."""
    from matplotlib import style

    with (
        _style_lock,
        style.context(["default", _STYLE]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        return {name: _svg(build()) for name, build in figures.items()}


def _svg(figure: "Figure") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return (
        buffer.getvalue()
        .replace(_MEASURED_FONT, _SHOWN_FONTS)
        .replace(b"</style>", _ON_A_PHONE + b"</style>")
    )


def canvas(
    width: float, height: float, *, left: float = 0.55, top: float = 0.3, bottom: float = 0.45, rows: int = 1
) -> tuple["Figure", list["Axes"]]:
    """Return a figure and its panels, one above the other. Sizes are inches; ``top`` holds the legend."""
    from matplotlib.figure import Figure

    figure = Figure((width, height))
    edges = {
        "left": left / width,
        "right": 1 - 0.2 / width,
        "bottom": bottom / height,
        "top": 1 - top / height,
    }
    each = (height - top - bottom * rows) / rows
    panels = figure.subplots(rows, squeeze=False, gridspec_kw={**edges, "hspace": (bottom + 0.08) / each})
    for axes in panels[:, 0]:
        # Left to itself, matplotlib measures every tick label again to place these.
        axes.xaxis.set_label_coords(0.5, -0.26 / each)
        axes.yaxis.set_label_coords((0.2 - left) / (width - left - 0.2), 0.5)
    return figure, list(panels[:, 0])


def asset_rows(tickers: Iterable[str], width: float = HALF, pitch: float = 0.24) -> tuple["Figure", "Axes"]:
    """Return a figure with a labelled row for each ticker, at y = 0, 1, ... from the top, and a percent x axis."""
    labels = [label(ticker) for ticker in tickers]
    figure, [axes] = canvas(width, max(0.75 + pitch * len(labels), 2.2), left=label_room(labels))
    axes.set_yticks(np.arange(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    percent_axis(axes.xaxis)
    return figure, axes


def timeline(height: float, legend_rows: int = 1) -> tuple["Figure", "Axes"]:
    """Return a figure of full width with dates along the bottom."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    top = 0.1 + 0.27 * legend_rows
    figure, [axes] = canvas(FULL, height + top - 0.37, left=0.7, top=top, bottom=0.42)
    figure.set_gid("timeline")
    locator = AutoDateLocator(minticks=2, maxticks=11, tz=UTC)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=UTC))
    axes.margins(x=0.005)
    axes.grid(axis="y")
    return figure, axes


def timeline_legend(axes: "Axes", entries: Collection[tuple[str, Any]], columns: int = 5) -> None:
    """Name the artists above a timeline, far enough apart for the larger text of a phone."""
    names, artists = zip(*entries, strict=True)
    spacing = {"columnspacing": 2 + max(map(_columns, names)) / 4, "labelspacing": 1.0, "borderaxespad": 0.3}
    axes.figure.legend(artists, names, loc="upper left", ncols=columns, **spacing)


def label(text: str) -> str:
    """Return a user's text on one short line, with nothing in it that XML forbids."""
    shown = " ".join(visible(text).split())
    if _columns(shown) <= _LONGEST_LABEL:
        return shown
    # Long names, such as share classes, often differ only at the end.
    head, tail = shown[:-4], shown[-4:]
    while _columns(head + tail) >= _LONGEST_LABEL:
        head = head[:-1]
    return f"{head}…{tail}"


def label_room(labels: Sequence[str]) -> float:
    """Return the inches that the widest of these labels needs beside an axis."""
    return 0.18 + 0.088 * max(map(_columns, labels), default=0)


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


def percent_axis(axis: "Axis", ticks: int = 5) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: share(value, _tick_decimals(axis))))


def _tick_decimals(axis: "Axis") -> int:
    first, second, *_ = axis.get_majorticklocs()
    return max(-math.floor(math.log10(100 * abs(second - first)) + 1e-6), 0)


def legend(axes: "Axes", entries: Mapping[str, Any], columns: int | None = None) -> None:
    """Name the artists in a row above the panel."""
    axes.figure.legend(
        entries.values(), entries.keys(), loc="upper left", ncols=columns or len(entries), borderaxespad=0.1
    )
