"""Simulate each study. Within one, all estimators see the same samples."""

import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.stats import qmc

from benchmarks.paper import copulas, estimators
from benchmarks.paper.copulas import Truth
from riskcop.arrays import Floats, Integers
from riskcop.copula import ECBC

SIZE = 100
SIZES = (25, 50, SIZE)
GRID = np.linspace(0.001, 0.999, 21)
_INTEGRATION_POINTS = 256


@dataclass(frozen=True)
class Contours:
    name: str
    truth: Floats  # on GRID by GRID
    mean_estimate: Floats
    degrees: Integers  # replicates by columns


@dataclass(frozen=True)
class Rhos:
    name: str
    truth: float
    estimates: dict[str, Floats]  # by estimator


@dataclass(frozen=True)
class Errors:
    name: str
    size: int
    errors: dict[str, Floats]  # by estimator: estimate less truth, replicates by integration points
    degrees: Integers
    probability_equal: Floats
    equal_degrees: Integers  # under the equal prior, which is fitted at the largest size only


@dataclass(frozen=True)
class Results:
    contours: list[Contours]
    rhos: list[Rhos]
    errors: list[Errors]


def run(replicates: int) -> Results:
    bivariate = [copulas.frank(theta) for theta in (-2, -1, 1, 2)]
    bivariate += [copulas.clayton(1), copulas.gumbel(2), copulas.independent(), copulas.asymmetric()]
    trivariate = [copulas.independent(3), *(copulas.clayton(theta, 3) for theta in (0.5, 1, 2))]
    compared = [copulas.fgm(-1), copulas.independent(), copulas.gaussian(0.5), copulas.trivariate_t()]
    return Results(
        [contours(truth, replicates) for truth in bivariate],
        [rhos(truth, replicates) for truth in trivariate],
        [errors(truth, size, replicates) for truth in compared for size in SIZES],
    )


def _samples(truth: Truth, size: int, replicates: int) -> list[Floats]:
    rng = np.random.default_rng([zlib.crc32(truth.name.encode()), truth.dimension, size])
    return [truth.sample(size, rng) for _ in range(replicates)]


def contours(truth: Truth, replicates: int) -> Contours:
    points = np.stack(np.meshgrid(GRID, GRID), axis=-1).reshape(-1, 2)
    fits = [ECBC.fit(sample) for sample in _samples(truth, SIZE, replicates)]
    mean = np.mean([fit.cdf(points) for fit in fits], axis=0)
    surfaces = (values.reshape(len(GRID), -1) for values in (truth.cdf(points), mean))
    return Contours(truth.name, *surfaces, np.array([fit.degrees for fit in fits]))


def rhos(truth: Truth, replicates: int) -> Rhos:
    integral = truth.cdf(qmc.Sobol(truth.dimension, rng=0).random(2**17)).mean()
    samples = _samples(truth, SIZE, replicates)
    estimates = {
        "ECBC": np.array([ECBC.fit(sample).spearman_rho() for sample in samples]),
        "Empirical": np.array([estimators.empirical_rho(sample) for sample in samples]),
    }
    return Rhos(truth.name, estimators.rho_from_integral(integral, truth.dimension), estimates)


def errors(truth: Truth, size: int, replicates: int) -> Errors:
    points = qmc.Sobol(truth.dimension, rng=0).random(_INTEGRATION_POINTS)
    rivals = {
        "Beta": estimators.beta,
        "Checkerboard": estimators.checkerboard,
        "Empirical": estimators.empirical,
    }
    # Janssen's degree is bivariate, and undefined under independence.
    if truth.dimension == 2 and truth.name != "Independent":
        degrees = estimators.janssen_degrees(truth.cdf, points, size)
        rivals["Bernstein"] = partial(estimators.bernstein, degrees=degrees)
    samples, exact = _samples(truth, size, replicates), truth.cdf(points)
    fits = [ECBC.fit(sample) for sample in samples]
    estimates = {"ECBC": [fit.cdf(points) for fit in fits]}
    equal_fits = [ECBC.fit(sample, equal=True) for sample in samples] if size == SIZE else []
    if equal_fits:
        estimates["Equal"] = [fit.cdf(points) for fit in equal_fits]
        # The equal prior also picks higher degrees. This control is equal without being higher.
        means = (round(fit.degrees.mean()) for fit in fits)
        estimates["Averaged"] = [ECBC(*case).cdf(points) for case in zip(samples, means, strict=True)]
    estimates |= {name: [rival(sample, points) for sample in samples] for name, rival in rivals.items()}
    return Errors(
        truth.name,
        size,
        {name: np.array(values) - exact for name, values in estimates.items()},
        np.array([fit.degrees for fit in fits]),
        np.array([fit.posterior.probability_equal for fit in fits]),
        np.array([fit.degrees[0] for fit in equal_fits]),
    )
