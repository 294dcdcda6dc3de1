"""The empirical checkerboard Bernstein copula as users see it."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from riskcop.arrays import Floats, Integers, Seed, labelled_matrix
from riskcop.copula import dependence, distribution, sampling
from riskcop.copula.degrees import DegreePosterior, degree_posterior
from riskcop.copula.labels import Columns
from riskcop.copula.ranks import Ranks
from riskcop.errors import InputError
from riskcop.parallel import one_thread


class ECBC:
    """The empirical checkerboard Bernstein copula of Ghosh and Lu.

    ``data`` holds raw observations, a row each; only their ranks are kept. ``degrees`` is one whole
    number, a sequence, or a mapping by column label; :meth:`fit` chooses them from the data instead.
    Results are labelled when ``data`` is a DataFrame, and are arrays otherwise.
    """

    def __init__(self, data: Any, degrees: Any) -> None:
        values, labels = labelled_matrix(data, "data")
        if len(values) < 2:
            raise InputError(f"data has shape {values.shape}. A copula needs at least 2 rows.")
        self._columns = Columns(tuple(labels or range(values.shape[1])), labelled=labels is not None)
        self._degrees = self._columns.degrees(degrees)
        self._ranks = Ranks.of(values)
        self._posterior: DegreePosterior | None = None

    @classmethod
    def fit(cls, data: Any, seed: Seed = 0, equal: bool = False) -> "ECBC":
        """Return the copula whose degrees are their marginal posterior modes.

        With ``equal``, the prior makes all columns share one degree.
        """
        copula = cls(data, degrees=1)
        # BLAS rounds differently on more threads, and the same seed must give the same posterior.
        with one_thread():
            copula._posterior = degree_posterior(copula._ranks, copula._columns, equal, _generator(seed))
        copula._degrees = np.array(copula._posterior.mode)
        return copula

    @property
    def degrees(self) -> Any:
        """The degree of each column."""
        return self._columns.vector(self._degrees.copy())

    @property
    def posterior(self) -> DegreePosterior | None:
        """The posterior of the degrees, or None if they were given."""
        return self._posterior

    def __repr__(self) -> str:
        least, most = self._degrees.min(), self._degrees.max()
        degrees = f"degree {least}" if least == most else f"degrees {least} to {most}"
        origin = "fixed" if self._posterior is None else "fitted"
        shape = f"{self._ranks.observations:,} observations of {self._ranks.dimension:,} variables"
        return f"<ECBC: {shape}, {origin} {degrees}>"

    def cdf(self, points: Any) -> Any:
        """Return the distribution function at one point of the unit cube, or at each row of a table."""
        return self._at(points, distribution.cdf)

    def logpdf(self, points: Any) -> Any:
        """Return the log density, which stays finite where the density itself over- or underflows."""
        return self._at(points, distribution.log_density)

    def pdf(self, points: Any) -> Any:
        """Return the density. With hundreds of columns it can pass the largest float: use ``logpdf``."""
        with np.errstate(over="ignore"):
            return np.exp(self.logpdf(points))

    def probability(self, lower: Any = None, upper: Any = None) -> float:
        """Return the probability that ``lower <= U <= upper`` in every column.

        A bound is one quantile for all columns, one for each, or a mapping that names some of them.
        """
        box = self._columns.box(lower, upper)
        return float(distribution.column_probabilities(self._ranks, self._degrees, *box).prod(axis=0).mean())

    def sample(self, size: int, seed: Seed = None, lower: Any = None, upper: Any = None) -> Any:
        """Return ``size`` exact draws, a row each, conditional on any bounds as in :meth:`probability`."""
        if isinstance(size, bool) or not isinstance(size, Integral) or size < 0:
            raise InputError(f"size is {size!r}. It must be an integer, 0 or more.")
        box = self._columns.box(lower, upper)
        draws = sampling.sample(self._ranks, self._degrees, int(size), box, _generator(seed))
        return self._columns.table(draws)

    def spearman_rho(self) -> float:
        """Return Nelsen's multivariate rho: the integral of the CDF, 0 if independent, 1 if comonotone."""
        self._require_two_columns("Spearman's rho")
        return dependence.spearman_rho(self._ranks, self._degrees)

    def kendall_tau(self) -> float:
        """Return Nelsen's multivariate tau: the mean of the CDF, 0 if independent, 1 if comonotone."""
        self._require_two_columns("Kendall's tau")
        return dependence.kendall_tau(self._ranks, self._degrees)

    def pairwise_spearman_rho(self) -> Any:
        """Return the matrix of Spearman's rho for each pair of columns."""
        return self._columns.square(dependence.pairwise_spearman_rho(self._ranks, self._degrees))

    def pairwise_kendall_tau(self) -> Any:
        """Return the matrix of Kendall's tau for each pair of columns, at a cost of order n²d²."""
        return self._columns.square(dependence.pairwise_kendall_tau(self._ranks, self._degrees))

    def lower_tail_concentration(self, quantile: float = 0.05) -> float:
        """Return the probability that all columns are below ``quantile``, given that one of them is."""
        return self.probability(upper=_checked(quantile)) / quantile

    def upper_tail_concentration(self, quantile: float = 0.95) -> float:
        """Return the probability that all columns are above ``quantile``, given that one of them is."""
        return self.probability(lower=_checked(quantile)) / (1 - quantile)

    def pairwise_lower_tail_concentration(self, quantile: float = 0.05) -> Any:
        """Return the matrix of probabilities that one column is below ``quantile`` if another is."""
        return self._pairwise_concentration(0.0, _checked(quantile))

    def pairwise_upper_tail_concentration(self, quantile: float = 0.95) -> Any:
        """Return the matrix of probabilities that one column is above ``quantile`` if another is."""
        return self._pairwise_concentration(_checked(quantile), 1.0)

    def _require_two_columns(self, measure: str) -> None:
        if self._ranks.dimension < 2:
            raise InputError(f"The copula has 1 column. {measure} needs at least 2 columns.")

    def _pairwise_concentration(self, lower: float, upper: float) -> Any:
        inside = distribution.column_probabilities(
            self._ranks, self._degrees, *self._columns.box(lower, upper)
        )
        joint = inside @ inside.T / self._ranks.observations
        return self._columns.square(dependence.with_unit_diagonal(joint / (upper - lower)))

    def _at(self, points: Any, function: Callable[[Ranks, Integers, Floats], Floats]) -> Any:
        matched = self._columns.points(points)
        values = function(self._ranks, self._degrees, np.atleast_2d(matched))
        if matched.ndim == 1:
            return float(values[0])
        if not (hasattr(points, "columns") and hasattr(points, "index")):
            return values
        import pandas as pd

        return pd.Series(values, index=points.index)


def _checked(quantile: Any) -> float:
    if not isinstance(quantile, Real) or not 0 < float(quantile) < 1:
        raise InputError(f"quantile is {quantile!r}. It must lie strictly between 0 and 1, as 0.05 does.")
    return float(quantile)


def _generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}. Give an integer, 0 or more, or a NumPy generator.") from None
