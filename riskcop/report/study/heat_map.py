"""The heat map of rank correlations."""

import numpy as np
import pandas as pd

from riskcop.report.shared.charts.figure import HALF, Figure
from riskcop.report.shared.charts.labels import FONT_SIZE, label, text_width
from riskcop.report.shared.charts.styles import INK, NAVY, RUST, WHITE, Fill, tint
from riskcop.report.shared.wording import number

_ROOM_FOR_A_NUMBER, _ROOM_FOR_THE_SCALE, _GAP = 21, 30, 0.6
# A few assets get small cells and room to spare, not a few huge cells.
_FEWEST_COLUMNS = 6
_DIAGONAL = Fill("#f1f2f4")


def heat_map(rho: pd.DataFrame) -> bytes:
    """Draw a cell for each pair: with its number if there is room, and otherwise with a scale of colours."""
    labels, count = [label(ticker) for ticker in rho.index], len(rho)
    room = max(map(text_width, labels)) + 6
    cell = (HALF - room) / max(count, _FEWEST_COLUMNS)
    numbered = cell >= _ROOM_FOR_A_NUMBER
    if not numbered:
        cell = (HALF - room - _ROOM_FOR_THE_SCALE) / max(count, _FEWEST_COLUMNS)
    figure, size = Figure(HALF, cell * count + room), min(FONT_SIZE, 0.8 * cell)
    for place, name in enumerate(labels):
        middle = (place + 0.5) * cell
        figure.text(room - 4, middle, name, "end", size=size)
        figure.text(room + middle, cell * count + 4, name, "end", size=size, upwards=True)
    for (row, column), value in np.ndenumerate(rho.to_numpy()):
        left, top = room + column * cell, row * cell
        figure.rectangle(left, top, cell - _GAP, cell - _GAP, _DIAGONAL if row == column else _shade(value))
        if numbered and row != column:
            colour = WHITE if abs(value) > 0.65 else INK
            figure.text(
                left + cell / 2, top + cell / 2, number(value), colour=colour, size=min(7.5, cell / 3.4)
            )
    if not numbered:
        _draw_scale(figure, cell * count)
    return figure.svg()


def _shade(rho: float) -> Fill:
    return Fill(tint(NAVY if rho > 0 else RUST, min(abs(rho), 1.0))) if np.isfinite(rho) else _DIAGONAL


def _draw_scale(figure: Figure, height: float) -> None:
    values, left = np.linspace(1, -1, 21), HALF - _ROOM_FOR_THE_SCALE + 6
    step = height / len(values)
    for place, value in enumerate(values):
        figure.rectangle(left, place * step, 6, step, _shade(value))
        if place % 10 == 0:
            figure.text(left + 8, (place + 0.5) * step, number(value, 0), "start")
