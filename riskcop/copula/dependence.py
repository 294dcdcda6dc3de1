"""Spearman's rho and Kendall's tau of the ECBC, in closed form.

The multivariate forms are Nelsen's, divided through by 2^d so that no dimension overflows.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.cells import all_mixtures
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


def kendall_tau(ranks: Ranks, degrees: Integers) -> float:
    count = ranks.observations
    columns = all_mixtures(ranks, degrees)
    # Taking columns in order of degree lets each table of precedences serve a run of them.
    matrices = [columns[column].matrix() for column in np.argsort(degrees, kind="stable")]
    precedence = lru_cache(maxsize=1)(_precedence)
    blocks = np.array_split(np.arange(count), min(count, 1 + count**2 // _PAIRS_AT_ONCE))
    integral = sum(_dominance(matrices, rows, precedence) for rows in blocks) / count**2
    independent = 0.5**ranks.dimension
    return float((integral - independent) / (0.5 - independent))


def _dominance(matrices: list[Any], rows: Integers, precedence: Callable[[int], Floats]) -> float:
    """Sum the probability that a draw from one of ``rows`` is below a draw from another row throughout."""
    remaining = iter(matrices)
    product = np.ones((matrices[0].shape[0], len(rows)))
    for matrix in remaining:
        product *= matrix @ (matrix[rows] @ precedence(matrix.shape[1])).T
        if np.count_nonzero(product > _NEGLIGIBLE) < _DENSE_SHARE * product.size:
            break
    else:
        return float(product.sum())
    low, high = np.nonzero(product.T > _NEGLIGIBLE)
    terms = product[high, low]
    for matrix in remaining:
        if not terms.size:
            break
        terms *= _pair_precedence(matrix, rows[low], high, precedence(matrix.shape[1]))
        kept = terms > _NEGLIGIBLE
        low, high, terms = low[kept], high[kept], terms[kept]
    return float(terms.sum())


def _pair_precedence(matrix: Any, low: Integers, high: Integers, precedence: Floats) -> Floats:
    """Return, in one column, the probability that each ``low`` row's draw is below its ``high`` row's."""
    first = matrix.indices[matrix.indptr[:-1]].astype(np.int64)
    share = matrix.data[matrix.indptr[:-1]]
    degree = len(precedence)
    corner, flat = first[low] * degree + first[high], precedence.ravel()
    # Most rows lie in two cells. Past the last cell the share is zero, so clipping the index is harmless.
    same, right, down, both = (flat.take(corner + step, mode="clip") for step in (0, 1, degree, degree + 1))
    high_share = share[high]
    top, bottom = right + high_share * (same - right), both + high_share * (down - both)
    values = bottom + share[low] * (top - bottom)
    is_wide = np.diff(matrix.indptr) > 2
    from_wide, to_wide = np.flatnonzero(is_wide[low]), np.flatnonzero(is_wide[high])
    if from_wide.size or to_wide.size:
        place = np.cumsum(is_wide) - 1
        wide_below = matrix @ (matrix[np.flatnonzero(is_wide)] @ precedence).T
        values[from_wide] = wide_below[high[from_wide], place[low[from_wide]]]
        values[to_wide] = 1 - wide_below[low[to_wide], place[high[to_wide]]]
    return values


def pairwise_kendall_tau(ranks: Ranks, degrees: Integers) -> Floats:
    """Return the Gram matrix of each column's expected signs of differences between observations."""
    count, dimension = ranks.observations, ranks.dimension
    matrices = [mixtures.matrix() for mixtures in all_mixtures(ranks, degrees)]
    signs = {degree: 2 * _precedence(degree) - 1 for degree in set(degrees.tolist())}
    step = max(1, _GRAM_BLOCK // (count * dimension))
    gram = np.zeros((dimension, dimension))
    for start in range(0, count, step):
        width = min(step, count - start)
        features = np.empty((dimension, count - start, width))
        for feature, matrix in zip(features, matrices, strict=True):
            later = matrix[start:]
            feature[:] = later @ (later[:width] @ signs[matrix.shape[1]]).T
        # A pair with a row beyond this block also stands for its mirror image, which no block visits.
        features[:, :width] *= np.sqrt(0.5)
        flat = features.reshape(dimension, -1)
        gram += flat @ flat.T
    return with_unit_diagonal(2 * gram / count**2)


def _precedence(degree: int) -> Floats:
    """Return the probability that a draw from cell ``l`` is below one from cell ``k``, at ``[l, k]``.

    The draws are order statistics of two uniform samples, and the number of the first sample's values
    that precede a given one of the second is negative hypergeometric.
    """
    log_factorial = special.gammaln(np.arange(1, 2 * degree + 2))
    before, cell = np.arange(degree, 0, -1)[:, None], np.arange(degree)
    joint = log_factorial[: 2 * degree] + log_factorial[2 * degree - 1 :: -1]
    constant = 2 * log_factorial[degree] - log_factorial[2 * degree]
    log_pmf = joint[before + cell]
    log_pmf += constant - log_factorial[before] - log_factorial[degree - before]
    log_pmf -= log_factorial[cell] + log_factorial[degree - 1 - cell]
    return np.minimum(np.exp(log_pmf).cumsum(axis=0)[::-1], 1)


def with_unit_diagonal(matrix: Floats) -> Floats:
    """The pairwise formulas treat two columns as distinct; a column and itself agree perfectly."""
    np.fill_diagonal(matrix, 1)
    return matrix
