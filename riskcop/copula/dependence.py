"""Spearman's rho and Kendall's tau of the ECBC, in closed form.

The multivariate forms are Nelsen's, divided through by 2^d so that no dimension overflows.
"""

from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter
from typing import Any

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.copula.cells import all_mixtures
from riskcop.copula.precedence import precedence
from riskcop.copula.ranks import Ranks

# Every further factor is at most one, so leaving out products below this moves tau by under 4e-13.
_NEGLIGIBLE = 1e-13
_DENSE_SHARE = 0.1
_PAIRS_AT_ONCE = 6_500_000
_GRAM_BLOCK = 16_000_000


def _means(ranks: Ranks, degrees: Integers) -> Floats:
    """Return the mean of each column given each observation."""
    columns = all_mixtures(ranks, degrees)
    return np.array([each.mean(np.arange(1, each.degree + 1) / (each.degree + 1)) for each in columns])


def spearman_rho(ranks: Ranks, degrees: Integers) -> float:
    integral = (1 - _means(ranks, degrees)).prod(axis=0).mean()
    independent = 0.5**ranks.dimension
    return float((integral - independent) / (1 / (ranks.dimension + 1) - independent))


def pairwise_spearman_rho(ranks: Ranks, degrees: Integers) -> Floats:
    centred = _means(ranks, degrees) - 0.5
    return with_unit_diagonal(12 / ranks.observations * (centred @ centred.T))


def _binned(ranks: Ranks, degrees: Integers) -> list[tuple[int, Any]]:
    """Return each column's degree, with its observations' shares of the cells or, if fewer, of the ranks."""
    columns = all_mixtures(ranks, np.minimum(degrees, ranks.observations))
    return [(degree, mixtures.matrix()) for degree, mixtures in zip(degrees.tolist(), columns, strict=True)]


def kendall_tau(ranks: Ranks, degrees: Integers) -> float:
    count = ranks.observations
    # Taking columns in order of degree lets each table of precedences serve a run of them.
    columns = sorted(_binned(ranks, degrees), key=itemgetter(0))
    table_of = lru_cache(maxsize=1)(precedence)
    integral = 0.0
    for rows in np.array_split(np.arange(count), min(count, 1 + count**2 // _PAIRS_AT_ONCE)):
        tables = ((matrix, table_of(degree, matrix.shape[1])) for degree, matrix in columns)
        integral += _dominance(tables, rows, count) / count**2
    independent = 0.5**ranks.dimension
    return (integral - independent) / (0.5 - independent)


def _dominance(columns: Iterator[tuple[Any, Floats]], rows: Integers, count: int) -> float:
    """Sum the probability that a draw from one of ``rows`` is below a draw from another row throughout."""
    product = np.ones((count, len(rows)))
    for matrix, table in columns:
        product *= matrix @ (matrix[rows] @ table).T
        if np.count_nonzero(product > _NEGLIGIBLE) < _DENSE_SHARE * product.size:
            break
    else:
        return float(product.sum())
    low, high = np.nonzero(product.T > _NEGLIGIBLE)
    terms = product[high, low]
    for matrix, table in columns:
        if not terms.size:
            break
        terms *= _pair_precedence(matrix, rows[low], high, table)
        kept = terms > _NEGLIGIBLE
        low, high, terms = low[kept], high[kept], terms[kept]
    return float(terms.sum())


def _pair_precedence(matrix: Any, low: Integers, high: Integers, table: Floats) -> Floats:
    """Return, in one column, the probability that each ``low`` row's draw is below its ``high`` row's."""
    first = matrix.indices[matrix.indptr[:-1]].astype(np.int64)
    share = matrix.data[matrix.indptr[:-1]]
    size = len(table)
    corner, flat = first[low] * size + first[high], table.ravel()
    # Most rows lie in two cells. Past the last cell the share is zero, so clipping the index is harmless.
    same, right, down, both = (flat.take(corner + step, mode="clip") for step in (0, 1, size, size + 1))
    high_share = share[high]
    top, bottom = right + high_share * (same - right), both + high_share * (down - both)
    values = bottom + share[low] * (top - bottom)
    is_wide = np.diff(matrix.indptr) > 2
    from_wide, to_wide = np.flatnonzero(is_wide[low]), np.flatnonzero(is_wide[high])
    if from_wide.size or to_wide.size:
        place = np.cumsum(is_wide) - 1
        wide_below = matrix @ (matrix[np.flatnonzero(is_wide)] @ table).T
        values[from_wide] = wide_below[high[from_wide], place[low[from_wide]]]
        values[to_wide] = 1 - wide_below[low[to_wide], place[high[to_wide]]]
    return values


def pairwise_kendall_tau(ranks: Ranks, degrees: Integers) -> Floats:
    """Return the Gram matrix of each column's expected signs of differences between observations."""
    count, dimension = ranks.observations, ranks.dimension
    columns = _binned(ranks, degrees)
    signs = {degree: 2 * precedence(degree, min(degree, count)) - 1 for degree in set(degrees.tolist())}
    step = max(1, _GRAM_BLOCK // (count * dimension))
    gram = np.zeros((dimension, dimension))
    for start in range(0, count, step):
        width = min(step, count - start)
        features = np.empty((dimension, count - start, width))
        for feature, (degree, matrix) in zip(features, columns, strict=True):
            later = matrix[start:]
            feature[:] = later @ (later[:width] @ signs[degree]).T
        # A pair with a row beyond this block also stands for its mirror image, which no block visits.
        features[:, :width] *= np.sqrt(0.5)
        flat = features.reshape(dimension, -1)
        gram += flat @ flat.T
    return with_unit_diagonal(2 * gram / count**2)


def with_unit_diagonal(matrix: Floats) -> Floats:
    """The pairwise formulas treat two columns as distinct; a column and itself agree perfectly."""
    np.fill_diagonal(matrix, 1)
    return matrix
