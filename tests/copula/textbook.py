"""The paper's formulas written plainly, as the source of expected values."""

from functools import reduce

import numpy as np
from hypothesis import strategies as st
from scipy import integrate, special, stats


def checkerboard_factors(column, degree):
    """Each observation's factor of the checkerboard copula at 0, 1/m, ..., 1."""
    start, end = stats.rankdata(column, "min")[:, None] - 1, stats.rankdata(column, "max")[:, None]
    return np.clip((len(column) * np.arange(degree + 1) / degree - start) / (end - start), 0, 1)


def theta(data, degrees):
    factors = [checkerboard_factors(column, m) for column, m in zip(data.T, degrees, strict=True)]
    return np.mean([reduce(np.multiply.outer, row) for row in zip(*factors, strict=True)], axis=0)


def weights(data, degrees):
    return reduce(lambda tensor, axis: np.diff(tensor, axis=axis), range(len(degrees)), theta(data, degrees))


def contract(tensor, factors):
    return reduce(lambda rest, factor: np.tensordot(rest, factor, (0, 0)), factors, tensor)[()]


def cdf(data, degrees, point):
    bases = [stats.binom.pmf(np.arange(m + 1), m, u) for m, u in zip(degrees, point, strict=True)]
    return contract(theta(data, degrees), bases)


def pdf(data, degrees, point):
    bases = [m * stats.binom.pmf(np.arange(m), m - 1, u) for m, u in zip(degrees, point, strict=True)]
    return contract(weights(data, degrees), bases)


def rho(data, degrees):
    d = len(degrees)
    return (d + 1) / (2**d - d - 1) * (2**d * theta(data, degrees).mean() - 1)


def overlaps(m):
    """The integral of each Bernstein polynomial (rows) against each cell's Beta density."""
    return stats.betabinom.pmf(np.arange(m + 1)[:, None], m, np.arange(1, m + 1), np.arange(m, 0, -1))


def tau(data, degrees):
    d = len(degrees)
    integral = (contract(theta(data, degrees), map(overlaps, degrees)) * weights(data, degrees)).sum()
    return (2**d * integral - 1) / (2 ** (d - 1) - 1)


def prior(degrees, n):
    return 3 * integrate.quad_vec(lambda a: stats.poisson.pmf(degrees - 1, n**a), 1 / 3, 2 / 3)[0]


def kernel(column, degree):
    """The density of each observation (columns) at each pseudo-observation (rows)."""
    points = stats.rankdata(column)[:, None] / (len(column) + 1)
    by_cell = degree * stats.binom.pmf(np.arange(degree), degree - 1, points)
    return by_cell @ np.diff(checkerboard_factors(column, degree)).T


def log_likelihood(data, degrees):
    product = np.prod([kernel(column, m) for column, m in zip(data.T, degrees, strict=True)], axis=0)
    return np.log(product.mean(axis=1)).sum()


def joint_posterior(data, highest):
    """The posterior of two or three columns' degrees, from 1 to ``highest``, by enumeration."""
    degrees, axes = np.arange(1, highest + 1), "abc"[: data.shape[1]]
    kernels = [np.stack([kernel(column, m) for m in degrees], axis=1) for column in data.T]
    formula = ",".join(axis + "r" for axis in axes) + "->" + axes
    logs = sum(np.log(np.einsum(formula, *rows, optimize=True)) for rows in zip(*kernels, strict=True))
    return special.softmax(logs + reduce(np.add.outer, [np.log(prior(degrees, len(data)))] * len(axes)))


def correlated(n, d, seed=0, noise=1.0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((n, 1)) + noise * rng.standard_normal((n, d))


@st.composite
def small_cases(draw):
    """Data with anything from no ties to constant columns, and degrees on both sides of n."""
    n, d = draw(st.integers(2, 14)), draw(st.integers(2, 3))
    levels = draw(st.lists(st.sampled_from([1, 2, 5, 10**9]), min_size=d, max_size=d))
    data = np.random.default_rng(draw(st.integers(0, 1000))).integers(levels, size=(n, d))
    return data.astype(float), draw(st.lists(st.integers(1, 20), min_size=d, max_size=d))
