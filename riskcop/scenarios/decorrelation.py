"""Taking the correlation out of a sample and putting it back, and the dependence between neighbouring periods."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskcop.arrays import Floats, Integers

# A direction with less than this share of the largest variance holds only rounding error.
_NEGLIGIBLE = 1e-12
# The covariance of runs of periods is estimated from at least this many that do not overlap.
_FEWEST_RUNS = 50


@dataclass(frozen=True)
class Decorrelation:
    """``sample = centre + components @ mixing``, where the components are uncorrelated.

    The copula smooths each column on its own. Between two assets that hedge each other, that noise can be
    several times the hedge's risk; between components it is a small share of any portfolio's.
    """

    centre: Floats
    mixing: Floats
    unmixing: Floats

    @classmethod
    def of(cls, sample: Floats, probabilities: Floats | None = None) -> Self:
        """Use the symmetric root of the correlation, whose components stay closest to the assets."""
        centre = np.average(sample, axis=0, weights=probabilities)
        spread, correlation = _standardised(_covariance(sample - centre, probabilities))
        root, inverse_root = _roots(correlation)
        return cls(centre, root * spread, inverse_root / spread[:, None])

    @classmethod
    def around(cls, sample: Floats, kept: Integers) -> Self:
        """Leave the ``kept`` columns as they are, and decorrelate what they do not explain of the others."""
        others = np.setdiff1d(np.arange(sample.shape[1]), kept)
        centre = sample.mean(axis=0)
        shocks = sample - centre
        mixing, unmixing = np.eye(len(centre)), np.eye(len(centre))
        if len(others):
            slopes = np.linalg.lstsq(shocks[:, kept], shocks[:, others], rcond=_NEGLIGIBLE**0.5)[0]
            unexplained = shocks[:, others] - shocks[:, kept] @ slopes
            # Of a constant, or a copy of a kept column, only rounding error is left. It must not be scaled up.
            sizes = np.square(sample[:, others]).mean(axis=0)
            unexplained[:, unexplained.var(axis=0) <= _NEGLIGIBLE * sizes] = 0.0
            rest = cls.of(unexplained)
            mixing[np.ix_(kept, others)], mixing[np.ix_(others, others)] = slopes, rest.mixing
            unmixing[np.ix_(kept, others)] = -slopes @ rest.unmixing
            unmixing[np.ix_(others, others)] = rest.unmixing
        return cls(centre, mixing, unmixing)

    def components(self, sample: Floats) -> Floats:
        """Return the uncorrelated components of these rows."""
        return (sample - self.centre) @ self.unmixing

    def restored(self, components: Floats) -> Floats:
        """Return the rows that have these components."""
        rows = (self.mixing.T @ components.T).T  # a column's values stay together, as the solvers like them
        rows += self.centre
        return rows


def lag_matrix(sample: Floats, horizon: int) -> Floats:
    """Return the matrix that gives independent shocks the covariance, per period, of runs of ``horizon`` periods.

    Where one market follows another a day late, ten days are riskier than ten independent draws of one.
    """
    length = min(horizon, max(len(sample) // _FEWEST_RUNS, 2))
    shocks = sample - sample.mean(axis=0)
    spread, correlation = _standardised(_covariance(shocks))
    totals = np.vstack([np.zeros(len(spread)), np.cumsum(shocks / spread, axis=0)])
    runs = totals[length:] - totals[:-length]
    (_, inverse_root), (run_root, _) = _roots(correlation), _roots(_covariance(runs) / length)
    return inverse_root @ run_root * spread / spread[:, None]


def _covariance(shocks: Floats, probabilities: Floats | None = None) -> Floats:
    if probabilities is None:
        return shocks.T @ shocks / len(shocks)
    return (shocks.T * probabilities) @ shocks


def _standardised(covariance: Floats) -> tuple[Floats, Floats]:
    """Return the standard deviations and the correlation. A constant column is correlated with nothing."""
    spread = np.sqrt(np.diag(covariance))
    spread[spread == 0] = 1.0
    return spread, covariance / np.outer(spread, spread)


def _roots(matrix: Floats) -> tuple[Floats, Floats]:
    """Return the symmetric root and its pseudo-inverse, which exist however singular the matrix is."""
    variances, directions = np.linalg.eigh(matrix)
    real = variances > _NEGLIGIBLE * variances[-1]
    sizes, directions = np.sqrt(variances[real]), directions[:, real]
    return (directions * sizes) @ directions.T, (directions / sizes) @ directions.T
