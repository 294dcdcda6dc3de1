"""Exact draws from the Beta laws of one degree's cells, faster than one gamma pair each.

This is Ahrens's strip method. Each law is covered by upright rectangles of equal area, laid outwards
from its mode. One uniform picks a rectangle and a point in it; nearly always the point lies under the
rectangle's lowest density and is accepted at once. The others are tested against the density, and the
rejected ones are drawn by NumPy, so the result is exact.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.cells import log_choose

STRIPS = 256
KEPT_DEGREES = 16
HIGHEST_DEGREE = 1500
_LEAST_SURE = 0.01  # a smaller share would leave the position too few random bits
_SLACK = 1.045  # the first guess at the rectangles' total area; the law's own is 1


@dataclass(frozen=True, eq=False)
class Strips:
    """The rectangles of every cell of one degree; cell ``l`` owns the rows from ``l * STRIPS``."""

    degree: int
    log_norm: Floats  # of each cell, less the log of a rectangle's area
    # A rectangle's inner edge; its signed width over its sure share; that share; its signed width.
    table: Floats

    def draw(self, cells: Integers, rng: np.random.Generator, out: Floats) -> None:
        height = rng.random(len(cells))
        height *= STRIPS
        strip = height.astype(np.int64)
        height -= strip
        strip += cells * STRIPS
        edge, stretch, sure, width = self.table.take(strip, axis=0).T
        # Given that the height is under the sure share, it is uniform there and serves as the position too.
        np.multiply(height, stretch, out=out)
        out += edge
        unsure = np.flatnonzero(height >= sure)
        cells, width = cells[unsure], width[unsure]
        points = edge[unsure] + width * rng.random(len(unsure))
        rejected = height[unsure] >= _density(self.degree, cells, self.log_norm[cells], points) * np.abs(
            width
        )
        points[rejected] = rng.beta(cells[rejected] + 1, self.degree - cells[rejected])
        out[unsure] = points


@lru_cache(maxsize=KEPT_DEGREES)
def strips(degree: int) -> Strips:
    """Build the rectangles of a degree above one, enlarging them until ``STRIPS`` cover every law."""
    cells = np.arange(degree)
    area = _SLACK / STRIPS
    while True:
        log_norm = np.log(degree) + log_choose(degree - 1, cells) - np.log(area)
        edges, widths, sure = _lay(degree, log_norm)
        used = (widths != 0).T
        if used.sum(axis=1).max() <= STRIPS and not widths[STRIPS - 1 :: STRIPS].any():
            break
        area *= 1.01
    sure[sure < _LEAST_SURE] = 0
    stretch = np.divide(widths, sure, out=np.zeros_like(sure), where=sure > 0)
    # A cell's spare rows stay zero: they have no sure share, and always reject.
    table = np.zeros((degree, STRIPS, 4))
    filled = np.arange(STRIPS) < used.sum(axis=1)[:, None]
    for field, values in enumerate((edges, stretch, sure, widths)):
        table[..., field][filled] = values.T[used]
    return Strips(degree, log_norm, table.reshape(-1, 4))


def _lay(degree: int, log_norm: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the inner edge, signed width and sure share of the rectangles left and then right of each mode."""
    cells = np.arange(degree)
    direction = np.array([[-1.0], [1.0]])
    edge = np.tile(cells / (degree - 1), (2, 1))
    height = np.exp(log_norm + special.xlogy(cells, edge) + special.xlog1py(degree - 1 - cells, -edge))
    height[0, 0] = height[1, -1] = 0  # these modes are at the ends of the support
    edges, widths, sure = np.zeros((3, 2, STRIPS, degree))
    for step in range(STRIPS):
        open_ = height > 0
        if not open_.any():
            break
        # No rectangle need be wider than the support.
        height = np.maximum(height, 1)
        edges[:, step], widths[:, step] = edge, open_ * direction / height
        edge = edge + widths[:, step]
        outer = open_ * _density(degree, cells, log_norm, edge)
        sure[:, step] = outer / height
        height = outer
    return edges.reshape(-1, degree), widths.reshape(-1, degree), sure.reshape(-1, degree)


def _density(degree: int, cells: Integers, log_norm: Floats, points: Floats) -> Floats:
    """Return each cell's density over a rectangle's area, and zero outside the open unit interval."""
    inside = (points > 0) & (points < 1)
    points = np.where(inside, points, 0.5)
    return np.exp(log_norm + cells * np.log(points) + (degree - 1 - cells) * np.log1p(-points)) * inside
