"""A figure: shapes and text at positions in points from its top left corner, under a legend."""

from collections.abc import Iterable, Sequence
from typing import Literal
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import ArrayLike

from riskcop.report.shared.charts.labels import FONT_SIZE, text_width
from riskcop.report.shared.charts.styles import INK, Fill, Line, Mark, Style
from riskcop.report.shared.wording import visible

# Two half figures sit side by side on a page, and one above the other on a phone.
HALF, FULL = 317.0, 655.0
# A full figure shrinks to half its size on a phone, so there its text has to grow.
_PHONE_FONT_SIZE = 14
_ON_A_PHONE = f"@media (max-width: 520px) {{ text {{ font-size: {_PHONE_FONT_SIZE}px }} }}"
_FONTS = "'Helvetica Neue', Helvetica, Arial, sans-serif"
_SWATCH, _LEGEND_ROW, _LEGEND_GAP = 14, 17, 10
# Each shape's corners, for a size of 1.
_CORNERS = {
    "square": ([-0.45, 0.45, 0.45, -0.45], [-0.45, -0.45, 0.45, 0.45]),
    "diamond": ([-0.5, 0.0, 0.5, 0.0], [0.0, -0.5, 0.0, 0.5]),
    "triangle": ([-0.5, 0.0, 0.5], [0.4, -0.6, 0.4]),
}

Legend = Sequence[tuple[str, Style]]


class Figure:
    """An SVG drawing. Its text stays text, so the reader's own fonts show tickers in any script."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._shapes = Element("g")

    def line(self, x: ArrayLike, y: ArrayLike, style: Line) -> None:
        """Join the points. Two-dimensional arrays give a line for each row."""
        self._add(
            "path",
            d=_path(x, y),
            fill="none",
            stroke=style.colour,
            stroke_width=style.width,
            stroke_opacity=style.opacity,
            stroke_dasharray=style.dashes,
        )

    def polygon(self, x: ArrayLike, y: ArrayLike, style: Fill) -> None:
        """Fill the shape with these corners. Two-dimensional arrays give a shape for each row."""
        shape = self._add("path", d=_path(x, y, end="Z"), fill=style.colour, fill_opacity=style.opacity)
        if style.outline:
            shape.attrib |= {"stroke": style.colour, "stroke-width": f"{style.outline:g}"}

    def rectangle(self, left: float, top: float, width: float, height: float, style: Fill) -> None:
        """Fill an upright rectangle."""
        right, bottom = left + width, top + height
        self.polygon([left, right, right, left], [top, top, bottom, bottom], style)

    def mark(self, x: float, y: float, style: Mark) -> None:
        """Draw a mark around the point."""
        if style.shape == "circle":
            self._add("circle", cx=x, cy=y, r=style.size / 2, fill=style.colour)
        else:
            across, down = style.size * np.array(_CORNERS[style.shape])
            self.polygon(x + across, y + down, Fill(style.colour))

    def text(
        self,
        x: float,
        y: float,
        words: str,
        anchor: Literal["start", "middle", "end"] = "middle",
        *,
        colour: str = INK,
        size: float = FONT_SIZE,
        upwards: bool = False,
    ) -> None:
        """Write one line, whose ``anchor`` is at the point, half way up its letters."""
        element = self._add("text", x=x, y=y, dy="0.35em", text_anchor=anchor, fill=colour, font_size=size)
        if upwards:
            element.set("transform", f"rotate(-90 {x:.1f} {y:.1f})")
        element.text = visible(words)

    def svg(self, legend: Legend = ()) -> bytes:
        """Return the file. The legend names some styles above the drawing, which moves down to make room."""
        heading = _legend(legend, self.width)
        width, height = self.width, heading.height + self.height
        root = Element(
            "svg",
            {
                "xmlns": "http://www.w3.org/2000/svg",
                "width": f"{width:g}pt",
                "height": f"{height:g}pt",
                "viewBox": f"0 0 {width:g} {height:g}",
                "font-family": _FONTS,
                "stroke-linejoin": "round",
            },
        )
        if width > HALF:
            SubElement(root, "style").text = _ON_A_PHONE
        SubElement(root, "rect", width="100%", height="100%", fill="white")
        SubElement(root, "g", id="legend").extend(heading._shapes)
        SubElement(root, "g", id="drawing", transform=f"translate(0 {heading.height:g})").extend(self._shapes)
        return tostring(root, encoding="unicode").encode()

    def _add(self, tag: str, **attributes: str | float) -> Element:
        written = {
            name.replace("_", "-"): value if isinstance(value, str) else f"{round(value, 2):g}"
            for name, value in attributes.items()
        }
        return SubElement(self._shapes, tag, written)


def _path(x: ArrayLike, y: ArrayLike, end: str = "") -> str:
    across, down = np.broadcast_arrays(np.atleast_2d(x), np.atleast_2d(y))
    return "".join(f"M{_points(*row)}{end}" for row in zip(across.tolist(), down.tolist(), strict=True))


def _points(across: Iterable[float], down: Iterable[float]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True))


def _legend(entries: Legend, width: float) -> Figure:
    """Set the entries from left to right, in as many rows as they need."""
    legend, left = Figure(width, 0), width
    size = _PHONE_FONT_SIZE if width > HALF else FONT_SIZE
    for name, style in entries:
        room = _SWATCH + 4 + text_width(name, size)
        if left + room > width:
            left, legend.height = 2, legend.height + _LEGEND_ROW
        middle = legend.height - _LEGEND_ROW / 2
        if isinstance(style, Line):
            legend.line([left, left + _SWATCH], middle, style)
        elif isinstance(style, Fill):
            legend.rectangle(left, middle - 3.5, _SWATCH, 7, style)
        else:
            legend.mark(left + _SWATCH / 2, middle, style)
        legend.text(left + _SWATCH + 4, middle, name, "start")
        left += room + _LEGEND_GAP
    return legend
