"""The true copulas of the studies: from statsmodels, but for the two that it lacks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from statsmodels.distributions.copula import api as library

from riskcop.arrays import Floats


@dataclass(frozen=True)
class Truth:
    name: str
    dimension: int
    cdf: Callable[[Floats], Floats]
    sample: Callable[[int, np.random.Generator], Floats]


def _from_library(name: str, copula, cdf=None) -> Truth:
    return Truth(name, copula.k_dim, cdf or copula.cdf, lambda size, rng: copula.rvs(size, (), rng))


def independent(dimension: int = 2) -> Truth:
    return _from_library("Independent", library.IndependenceCopula(dimension))


def clayton(theta: float, dimension: int = 2) -> Truth:
    return _from_library(f"Clayton {theta:g}", library.ClaytonCopula(theta, dimension))


def gumbel(theta: float) -> Truth:
    return _from_library(f"Gumbel {theta:g}", library.GumbelCopula(theta))


def gaussian(correlation: float) -> Truth:
    return _from_library(f"Gaussian {correlation:g}", library.GaussianCopula(correlation))


def frank(theta: float) -> Truth:
    positive = _from_library(f"Frank {theta:g}", library.FrankCopula(abs(theta)))
    if theta > 0:
        return positive

    # statsmodels samples only positive dependence; reflecting one coordinate changes theta's sign.
    def reflect(points: Floats) -> Floats:
        return np.column_stack([points[:, 0], 1 - points[:, 1]])

    def cdf(points: Floats) -> Floats:
        return points[:, 0] - positive.cdf(reflect(points))

    return Truth(positive.name, 2, cdf, lambda size, rng: reflect(positive.sample(size, rng)))


def trivariate_t() -> Truth:
    shape, freedom = np.array([[1, -0.2, 0.5], [-0.2, 1, 0.4], [0.5, 0.4, 1]]), 4

    # statsmodels has no CDF for this one.
    def cdf(points: Floats) -> Floats:
        quantiles = stats.t.ppf(points, freedom)
        return stats.multivariate_t.cdf(quantiles, shape=shape, df=freedom, maxpts=10_000, random_state=0)

    return _from_library("t, d = 3", library.StudentTCopula(shape, freedom, k_dim=3), cdf)


def fgm(a: float) -> Truth:
    """Return uv(1 - a(1 - u)(1 - v)), with the paper's sign: a negative ``a`` is positive dependence."""
    return _quadratic(f"FGM {a:g}", lambda v: a * v * (1 - v), lambda v: a * (1 - 2 * v))


def asymmetric() -> Truth:
    return _quadratic(
        "Asymmetric",
        lambda v: 0.12 * (1 - v**2) * np.sin(8.3 * v),
        lambda v: 0.12 * (8.3 * (1 - v**2) * np.cos(8.3 * v) - 2 * v * np.sin(8.3 * v)),
    )


def _quadratic(name: str, shape: Callable[[Floats], Floats], slope: Callable[[Floats], Floats]) -> Truth:
    """Return the copula uv - shape(v) u (1 - u), whose conditional CDF given v is quadratic in u."""

    def cdf(points: Floats) -> Floats:
        u, v = points.T
        return u * v - shape(v) * u * (1 - u)

    def sample(size: int, rng: np.random.Generator) -> Floats:
        level, v = rng.random((2, size))
        k = slope(v)
        return np.column_stack([2 * level / (1 - k + np.sqrt((1 - k) ** 2 + 4 * k * level)), v])

    return Truth(name, 2, cdf, sample)
