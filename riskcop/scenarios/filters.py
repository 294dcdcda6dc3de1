"""GJR volatility filters whose parameters are fixed, so that they need no fit and run on many series at once."""

from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Floats

TRADING_DAYS = 252
EWMA_DECAY = 0.94
# Keeps a constant series from being divided by zero.
_LEAST_VARIANCE = 1e-24


@dataclass(frozen=True)
class Filter:
    """A shock e turns a variance v into ``(alpha + gamma*[e<0])*e**2 + beta*v``, plus a pull to the usual one."""

    alpha: float
    gamma: float
    beta: float

    @property
    def persistence(self) -> float:
        """The share of an unusual variance that is expected to remain one period later."""
        return self.alpha + self.gamma / 2 + self.beta

    def at_frequency(self, periods_per_year: float) -> "Filter":
        """Return this daily filter for other periods, with the same half-life in calendar time.

        One return tells as much about the variance whatever its period, so the response to it stays the same,
        unless so little persists that it would outweigh all earlier returns.
        """
        persistence = self.persistence ** (TRADING_DAYS / periods_per_year)
        response = self.alpha + self.gamma / 2
        kept = min(1.0, persistence / 2 / response)
        return Filter(self.alpha * kept, self.gamma * kept, persistence - response * kept)

    def relative_variances(self, shocks: Floats, fitted: int | None = None) -> Floats:
        """Return each column's variance over its usual one, before each row and after the last.

        The usual variance is that of the first ``fitted`` rows, so that later rows change nothing before them.
        """
        from scipy.linalg.lapack import dtbtrs

        squares = np.square(shocks) / usual_variance(shocks[:fitted])
        inputs = np.empty((len(shocks) + 1, shocks.shape[1]), order="F")
        inputs[0] = (1 + opening_variance(squares[:fitted])) / 2
        inputs[1:] = (self.alpha + self.gamma * (shocks < 0)) * squares + (1 - self.persistence)
        if not inputs.size:  # SciPy's wrapper of the routine corrupts memory when it is given no columns
            return inputs
        # v[t] - beta * v[t - 1] = inputs[t] is a banded triangular system. scipy.signal's filter solves it no
        # faster, and is slow to import in every worker.
        bands = np.full((2, len(inputs)), -self.beta, order="F")  # the diagonal's row is not read
        variances, _ = dtbtrs(bands, inputs, uplo="L", diag="U", overwrite_b=True)
        return variances

    def mean_ahead(self, relative_variance: Floats, periods: float) -> Floats:
        """Return the mean expected relative variance of the next ``periods``, given that of the first."""
        remaining = (1 - self.persistence**periods) / (1 - self.persistence) / periods
        return 1 + remaining * (relative_variance - 1)


# Each asset's own filter. It is steady, because an optimiser piles into whichever asset is most understated.
ASSET_FILTER = Filter(alpha=0.02, gamma=0.10, beta=0.91)
# Quick to rise after a loss, as shares are; and slow and even-handed, as bonds and commodities are.
QUICK_FILTER = Filter(alpha=0.03, gamma=0.20, beta=0.82)
SLOW_FILTER = Filter(alpha=0.05, gamma=0.0, beta=0.94)


def usual_variance(shocks: Floats, probabilities: Floats | None = None) -> Floats:
    """Return each column's mean square, which is never quite 0."""
    return np.maximum(np.average(np.square(shocks), axis=0, weights=probabilities), _LEAST_VARIANCE)


def opening_variance(squares: Floats) -> Floats:
    """Return the variance with which a filter starts: the mean of the squares, the earliest counting most."""
    weights = EWMA_DECAY ** np.arange(len(squares))
    return weights @ squares / weights.sum()
