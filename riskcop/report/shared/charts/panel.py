"""A panel: the part of a figure that draws data against two axes."""

import numpy as np
from numpy.typing import ArrayLike

from riskcop.arrays import Floats
from riskcop.report.shared.charts.axes import Axis
from riskcop.report.shared.charts.figure import HALF, Figure
from riskcop.report.shared.charts.labels import text_width
from riskcop.report.shared.charts.styles import FAINT, GREY, Fill, Line, Mark

_AXIS_LINE, _GRID_LINE = Line(GREY, 0.6), Line(FAINT, 0.6)
_TICK, _TICK_LABELS, _TITLE, _EDGE = 3, 20, 14, 6
_RIGHT_MARGIN, _LABEL_GAP = 18, 4
# Full figures share one left edge, so that their dates line up down the page.
_LEFT_OF_FULL = 54


class Panel:
    """Draws its axes at once, and then data in the axes' units.

    It fills the figure, or else row ``row`` of ``rows`` equal ones.
    """

    def __init__(self, figure: Figure, x: Axis, y: Axis, *, row: int = 0, rows: int = 1) -> None:
        self.figure, self.x, self.y = figure, x, y
        labels = y.label_width() + _EDGE + (_TITLE if y.title else 0)
        self._left = max(labels + 2, _LEFT_OF_FULL if figure.width > HALF else _RIGHT_MARGIN)
        self._right = figure.width - _RIGHT_MARGIN
        self._top = figure.height * row / rows + _EDGE
        self._bottom = figure.height * (row + 1) / rows - _TICK_LABELS - (_TITLE if x.title else 0)
        self._draw_y_axis()
        self._draw_x_axis()

    def line(self, x: ArrayLike, y: ArrayLike, style: Line) -> None:
        """Join the points that have a value."""
        across, down = self._across(x), self._down(y)
        known = np.isfinite(across) & np.isfinite(down)
        if known.any():
            self.figure.line(across[known], down[known], style)

    def segments(self, x: tuple[Floats, Floats], y: tuple[Floats, Floats], style: Line) -> None:
        """Draw separate straight lines. Each pair holds their starts, then their ends."""
        self.figure.line(self._across(np.column_stack(x)), self._down(np.column_stack(y)), style)

    def rule(self, x: float, style: Line) -> None:
        """Draw an upright line across the panel."""
        self.line([x, x], [self.y.start, self.y.end], style)

    def marks(self, x: ArrayLike, y: ArrayLike, style: Mark) -> None:
        """Mark each point."""
        for across, down in zip(self._across(x).tolist(), self._down(y).tolist(), strict=True):
            self.figure.mark(across, down, style)

    def boxes(self, x: tuple[Floats, Floats], y: tuple[Floats, Floats], style: Fill) -> None:
        """Fill rectangles. Each pair holds one side of them all, then the opposite side."""
        (left, right), (bottom, top) = x, y
        across, down = np.c_[left, right, right, left], np.c_[bottom, bottom, top, top]
        self.figure.polygon(self._across(across), self._down(down), style)

    def area(self, x: Floats, y: Floats, style: Fill) -> None:
        """Fill the space between a line and zero."""
        self.figure.polygon(self._across(np.r_[x[0], x, x[-1]]), self._down(np.r_[0, y, 0]), style)

    def histogram(self, edges: Floats, heights: Floats, style: Fill) -> None:
        """Fill bars that touch, as one shape."""
        self.area(edges.repeat(2), np.r_[0, heights.repeat(2), 0], style)

    def _across(self, x: ArrayLike) -> Floats:
        return self._left + (self._right - self._left) * self.x.fraction(x)

    def _down(self, y: ArrayLike) -> Floats:
        return self._bottom - (self._bottom - self._top) * self.y.fraction(y)

    def _draw_x_axis(self) -> None:
        figure, bottom = self.figure, self._bottom
        last_label_ends: float = -_LABEL_GAP
        for value, name in self.x.ticks.items():
            across = float(self._across(value))
            if self.x.grid:
                figure.line(across, [self._top, bottom], _GRID_LINE)
            figure.line(across, [bottom, bottom + _TICK], _AXIS_LINE)
            starts, ends = across - text_width(name) / 2, across + text_width(name) / 2
            # A label that would touch its neighbour, or be cut by the figure's edge, is left out.
            if starts >= last_label_ends + _LABEL_GAP and ends <= figure.width:
                figure.text(across, bottom + 11, name)
                last_label_ends = ends
        figure.line([self._left, self._right], bottom, _AXIS_LINE)
        if self.x.title:
            figure.text((self._left + self._right) / 2, bottom + 11 + _TITLE, self.x.title, colour=GREY)

    def _draw_y_axis(self) -> None:
        for value, name in self.y.ticks.items():
            down = float(self._down(value))
            if self.y.grid:
                self.figure.line([self._left, self._right], down, _GRID_LINE)
            self.figure.text(self._left - _EDGE, down, name, "end")
        if self.y.title:
            self.figure.text(_EDGE, (self._top + self._bottom) / 2, self.y.title, colour=GREY, upwards=True)
