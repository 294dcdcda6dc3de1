"""The ECBC's distribution function, density and box probabilities, as sums over observations."""

from collections.abc import Callable

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.cells import Mixtures, all_mixtures, cell_log_density, cell_probabilities
from riskcop.copula.ranks import Ranks

_BLOCK = 500_000


def cdf(ranks: Ranks, degrees: Integers, points: Floats) -> Floats:
    matrices = [mixtures.matrix() for mixtures in all_mixtures(ranks, degrees)]

    def evaluate(block: Floats) -> Floats:
        product = np.ones((ranks.observations, len(block)))
        for matrix, degree, coordinates in zip(matrices, degrees, block.T, strict=True):
            distinct, index = np.unique(coordinates, return_inverse=True)
            a = np.arange(1.0, degree + 1)[:, None]
            product *= matrix @ special.betainc(a, a[::-1], distinct)[:, index]
        return np.minimum(product.mean(axis=0), 1)

    return _in_blocks(evaluate, points, ranks.observations + degrees.max())


def log_density(ranks: Ranks, degrees: Integers, points: Floats) -> Floats:
    columns = all_mixtures(ranks, degrees)

    def evaluate(block: Floats) -> Floats:
        terms = np.zeros((ranks.observations, len(block)))
        for mixtures, coordinates in zip(columns, block.T, strict=True):
            terms += _column_log_density(mixtures, coordinates)
        return special.logsumexp(terms, axis=0) - np.log(ranks.observations)

    return _in_blocks(evaluate, points, ranks.observations + degrees.max())


def _column_log_density(mixtures: Mixtures, coordinates: Floats) -> Floats:
    """Return observations by points. It stays in logs: far from the data the densities underflow."""
    by_cell = cell_log_density(mixtures.degree, np.arange(mixtures.degree)[:, None], coordinates)
    entries = by_cell[mixtures.cell] + np.log(mixtures.share)[:, None]
    return np.logaddexp.reduceat(entries, mixtures.starts[:-1])[mixtures.interval]


def _in_blocks(evaluate: Callable[[Floats], Floats], points: Floats, cost: int) -> Floats:
    step = max(1, _BLOCK // cost)
    values = np.empty(len(points))
    for start in range(0, len(points), step):
        values[start : start + step] = evaluate(points[start : start + step])
    return values


def column_probabilities(ranks: Ranks, degrees: Integers, lower: Floats, upper: Floats) -> Floats:
    """Return, for each column that the box bounds, each observation's probability of those bounds."""
    by_cell: dict[tuple[int, float, float], Floats] = {}
    bounded = bounded_columns(lower, upper)
    probabilities = np.empty((len(bounded), ranks.observations))
    for row, column in enumerate(bounded):
        key = (degrees[column], lower[column], upper[column])
        if key not in by_cell:
            by_cell[key] = cell_probabilities(*key)
        probabilities[row] = Mixtures.of(ranks, column, degrees[column]).mean(by_cell[key])
    return np.minimum(probabilities, 1)


def bounded_columns(lower: Floats, upper: Floats) -> Integers:
    return np.flatnonzero((lower > 0) | (upper < 1))
