"""The likelihood of two columns' degrees in a long sample, where each point has hundreds of neighbours.

The likelihood is rough: the cells shift against the ranks from each degree to the next. So the neighbours
that carry nearly all of a point's density are summed at every pair of degrees. What the faint ones add is
small and smooth, and is interpolated between a few pairs of degrees, at which they are summed too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy import special

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.copula.degrees.kernels import Singles
from riskcop.copula.degrees.likelihood import TOLERANCE, Rows

# A neighbour is faint below this share of a point's density. The finer one serves to settle a close call.
FAINT_SHARE, FINER_FAINT_SHARE = 1e-5, 1e-7
_KNOTS = 4
_POINTS_IN_A_TILE = 32
_MOST_PIECES_A_ROW = 4  # on average
_LEAST_LOG = -38  # the product of two such terms still avoids the slow subnormal range


@dataclass(frozen=True, eq=False)
class _Pieces:
    """The rows, with tied intervals cut so that none overlaps more than two cells. Tables are 2 by pieces."""

    start: Floats
    end: Floats
    weight: Floats

    @classmethod
    def of(cls, rows: Rows, highest: list[int]) -> "_Pieces":
        cuts = _cuts(rows, highest)
        each = cuts.prod(axis=0)
        row = np.repeat(np.arange(len(each)), each)
        place = np.array(np.divmod(np.arange(len(row)) - (each.cumsum() - each)[row], cuts[1, row]))
        below, length = rows.below[rows.intervals][:, row], (rows.tied[rows.intervals] / cuts)[:, row]
        start = (below + place * length) / rows.observations
        return cls(start, start + length / rows.observations, (rows.counts / each)[row])


def _cuts(rows: Rows, highest: list[int]) -> Integers:
    return -(-rows.tied[rows.intervals] * np.array(highest)[:, None] // rows.observations)


def has_few_ties(rows: Rows, highest: list[int]) -> bool:
    """Tell whether cutting the tied intervals, for degrees up to these, adds few enough pieces."""
    return _cuts(rows, highest).prod(axis=0).sum() <= _MOST_PIECES_A_ROW * len(rows.counts)


class _Column:
    """Each piece's density in one column, at several degrees m, in a form that single precision can hold.

    For a piece with the centre c, whose first cell is l, the density at u with the odds o = u / (1 - u) is

        exp(-(m - 1) KL(c, u)) * o^offset * (first + second * o),  where offset = l - (m - 1) c.
    """

    def __init__(self, start: Floats, end: Floats, degrees: Integers, weight: Floats | float = 1.0) -> None:
        self.centre, self.least = (start + end) / 2, int(degrees[0])
        self.entropy = special.entr(self.centre) + special.entr(1 - self.centre)
        self.trials = (degrees - 1).astype(np.float32)
        centre, position = self.centre[:, None], start[:, None] * degrees
        cell = position.astype(np.int64)
        share = np.minimum((cell + 1 - position) / ((end - start)[:, None] * degrees), 1)
        log_factorial = special.gammaln(np.arange(1, degrees[-1] + 2))
        logs = log_factorial[degrees] - log_factorial[cell] - log_factorial[degrees - 1 - cell]
        logs -= (degrees - 1) * self.entropy[:, None]
        scale = np.exp(logs) * np.reshape(weight, (-1, 1))
        self.table = np.empty((3, len(start), len(degrees)), dtype=np.float32)
        self.table[0] = cell - (degrees - 1) * centre
        self.table[1] = scale * share
        self.table[2] = scale * (1 - share) * (degrees - 1 - cell) / (cell + 1)

    def decay(self, points: Floats, pieces: Integers) -> Floats:
        """Return how far each piece's log density is at least below its peak, at all these points."""
        slack = 1.5 / self.least  # a cell's mode is about this near to its pieces' centres
        centre = self.centre[pieces]
        nearest = np.clip(centre, points.min() - slack, points.max() + slack)
        cross_entropy = -centre * np.log(nearest) - (1 - centre) * np.log(1 - nearest)
        return (self.least - 1) * (cross_entropy - self.entropy[pieces])

    def log_decay(self, points: Floats, pieces: Integers) -> Singles:
        """Return -KL(c, u): points by pieces."""
        of_points = np.array([np.log(points), np.log1p(-points), np.ones(len(points))])
        of_pieces = np.array([self.centre[pieces], 1 - self.centre[pieces], self.entropy[pieces]])
        return (of_points.T @ of_pieces).astype(np.float32)

    def at_points(self, points: Floats, pieces: Integers, log_decay: Singles) -> Singles:
        """Return the densities as points by degrees by pieces, which is quickest for a few degrees."""
        offset, first, second = self.table.take(pieces, axis=1).transpose(0, 2, 1).copy()
        odds = (points / (1 - points)).astype(np.float32)[:, None, None]
        logs = offset * np.log(odds)
        logs += log_decay[:, None] * self.trials[:, None]
        densities = second * odds
        densities += first
        densities *= np.exp(logs.clip(_LEAST_LOG, None, out=logs), out=logs)
        return densities

    def at_point(self, point: float, pieces: Integers, log_decay: Singles) -> Singles:
        """Return one point's densities as pieces by degrees, which is quickest for many degrees."""
        offset, first, second = self.table
        odds = point / (1 - point)
        logs = offset.take(pieces, axis=0)
        logs *= math.log(odds)
        logs += np.dot(log_decay[:, None], self.trials[None])
        densities = second.take(pieces, axis=0)
        densities *= odds
        densities += first.take(pieces, axis=0)
        densities *= np.exp(logs, out=logs)
        return densities


@dataclass(frozen=True, eq=False)
class _Tile:
    """Points that lie together, and the pieces that can matter to them. Lists have an entry for each column."""

    points: Floats  # 2 by points
    counts: Floats
    pieces: Integers
    log_decays: list[Singles]

    def densities(self, columns: list[_Column]) -> list[Singles]:
        parts = zip(columns, self.points, self.log_decays, strict=True)
        return [column.at_points(points, self.pieces, decay) for column, points, decay in parts]

    def log_likelihood(self, first: Singles, second: Singles) -> Floats:
        return np.tensordot(self.counts, np.log(first @ second.transpose(0, 2, 1), dtype=np.float64), 1)

    def log_likelihood_from(self, near: Booleans, columns: list[_Column], scales: Singles) -> Singles:
        """Sum over each point's ``near`` pieces alone, with its density in units of its scale."""
        total = np.zeros((len(columns[0].trials), len(columns[1].trials)), dtype=np.float32)
        for index, chosen in enumerate(map(np.flatnonzero, near)):
            first, second = (
                column.at_point(float(points[index]), self.pieces[chosen], decay[index, chosen])
                for column, points, decay in zip(columns, self.points, self.log_decays, strict=True)
            )
            first /= scales[index]
            logs = first.T @ second
            np.log(logs, out=logs)
            total += logs if self.counts[index] == 1 else self.counts[index] * logs
        return total


def _columns(pieces: _Pieces, degrees: list[Integers]) -> list[_Column]:
    return [
        _Column(pieces.start[0], pieces.end[0], degrees[0], pieces.weight),
        _Column(pieces.start[1], pieces.end[1], degrees[1]),
    ]


def _tiles(rows: Rows, columns: list[_Column], tolerance: float) -> Iterator[_Tile]:
    """Cut the square into strips, and those into tiles. The pieces left out add about ``tolerance`` at most."""
    points = ((rows.below + (rows.tied + 1) / 2) / (rows.observations + 1))[rows.intervals]
    reach = np.log(rows.observations / tolerance)
    strips = int(np.ceil(np.sqrt(len(rows.counts) / _POINTS_IN_A_TILE)))
    for strip in np.array_split(np.argsort(points[0], kind="stable"), strips):
        across = columns[0].decay(points[0, strip], np.arange(len(columns[0].centre)))
        beside = np.flatnonzero(across < reach)
        upwards = strip[np.argsort(points[1, strip], kind="stable")]
        for members in np.array_split(upwards, min(strips, len(strip))):
            own = points[:, members]
            pieces = beside[across[beside] + columns[1].decay(own[1], beside) < reach]
            decays = [column.log_decay(at, pieces) for column, at in zip(columns, own, strict=True)]
            yield _Tile(own, rows.counts[members].astype(np.float64), pieces, decays)


def on_rungs(rows: Rows, degrees: list[Integers], tolerance: float) -> Floats:
    """Return the log likelihood, up to a constant, at each pair from two short, rising lists of degrees."""
    columns = _columns(_Pieces.of(rows, [each[-1] for each in degrees]), degrees)
    return np.sum(
        [tile.log_likelihood(*tile.densities(columns)) for tile in _tiles(rows, columns, tolerance)], 0
    )


def on_windows(rows: Rows, degrees: list[Integers], faint_share: float) -> Floats:
    """Return the log likelihood, up to a constant, at each pair from two long, rising lists of degrees."""
    pieces = _Pieces.of(rows, [each[-1] for each in degrees])
    knots = [each[np.unique(np.linspace(0, len(each) - 1, _KNOTS).astype(int))] for each in degrees]
    everywhere, at_knots = _columns(pieces, degrees), _columns(pieces, knots)
    total, faint = np.zeros([len(each) for each in degrees]), np.zeros([len(each) for each in knots])
    for tile in _tiles(rows, at_knots, TOLERANCE):
        first, second = tile.densities(at_knots)
        # The lowest degrees have the widest kernels, but a shift of cells can favour a piece at any.
        # Each piece is judged as if it were a whole row, so that cutting a row makes none of it faint.
        strongest = first.max(axis=1) * second.max(axis=1) / np.minimum(pieces.weight[tile.pieces], 1)
        scales = (first[:, 0] * second[:, 0]).sum(axis=1)
        near = strongest >= faint_share * scales[:, None]
        total += tile.log_likelihood_from(near, everywhere, scales)
        faint += tile.log_likelihood(first, second) - tile.log_likelihood(first * near[:, None], second)
    across, upwards = (_interpolation(*pair) for pair in zip(knots, degrees, strict=True))
    # What faint pieces add falls off exponentially, so its log is the smoother curve.
    return total + np.exp(across @ np.log(np.maximum(faint, 0) + TOLERANCE / 100) @ upwards.T)


def _interpolation(knots: Integers, degrees: Integers) -> Floats:
    """Return the matrix that takes values at the knots to their polynomial's values at all degrees."""
    known, wanted = (polyvander(np.log(each / knots.mean()), len(knots) - 1) for each in (knots, degrees))
    return wanted @ np.linalg.inv(known)
