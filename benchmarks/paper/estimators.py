"""The estimators that the paper sets beside the ECBC, for samples without ties.

Each CDF is a mean over observations of a product over columns; they differ in the factor alone.
"""

from collections.abc import Callable

import numpy as np
from scipy import stats

from riskcop.arrays import Floats, Integers
from riskcop.copula import ECBC


def _mean_product(sample: Floats, points: Floats, factor: Callable[[Floats, Floats], Floats]) -> Floats:
    return factor(stats.rankdata(sample, axis=0)[:, None], points).prod(axis=2).mean(axis=0)


def empirical(sample: Floats, points: Floats) -> Floats:
    return _mean_product(sample, points, lambda ranks, u: ranks / (len(sample) + 1) <= u)


def checkerboard(sample: Floats, points: Floats) -> Floats:
    return _mean_product(sample, points, lambda ranks, u: np.clip(len(sample) * u - ranks + 1, 0, 1))


def beta(sample: Floats, points: Floats) -> Floats:
    """The empirical beta copula is the ECBC whose degrees are the sample size."""
    return ECBC(sample, len(sample)).cdf(points)


def bernstein(sample: Floats, points: Floats, degrees: Integers) -> Floats:
    """Return the Bernstein polynomial of the empirical copula, with a degree for each point."""

    def factor(ranks: Floats, u: Floats) -> Floats:
        least = np.ceil(degrees[:, None] * ranks / (len(sample) + 1))
        return stats.binom.sf(least - 1, degrees[:, None], u)

    return _mean_product(sample, points, factor)


def janssen_degrees(cdf: Callable[[Floats], Floats], points: Floats, size: int) -> Integers:
    """Return Janssen's degree at each point of a known bivariate copula, rounded down but at least 1.

    The paper defines b² as half the sum below. That sum is the bias coefficient b itself, and can be
    negative, so it is squared here.
    """
    bias, variance = np.zeros((2, len(points)))
    for axis, u in zip(np.eye(2), points.T, strict=True):
        step = 1e-2 * u * (1 - u)
        before, at, after = (cdf(points + np.outer(side * step, axis)) for side in (-1, 0, 1))
        slope = (after - before) / (2 * step)
        bias += u * (1 - u) * (after - 2 * at + before) / step**2 / 2
        variance += slope * (1 - slope) * np.sqrt(u * (1 - u) / np.pi)
    return np.maximum((4 * bias**2 / variance * size) ** (2 / 3), 1).astype(np.int64)


def rho_from_integral(integral: float, dimension: int) -> float:
    """Return the multivariate Spearman's rho of a copula with this integral over the unit cube."""
    return (dimension + 1) / (2**dimension - dimension - 1) * (2**dimension * integral - 1)


def empirical_rho(sample: Floats) -> float:
    pseudo = stats.rankdata(sample, axis=0) / (len(sample) + 1)
    return rho_from_integral((1 - pseudo).prod(axis=1).mean(), sample.shape[1])
