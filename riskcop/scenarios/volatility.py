"""Each asset's changing volatility: GJR-GARCH(1,1), of which EWMA is a special case."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskcop.arrays import Booleans, Floats

_EWMA_DECAY = 0.94
_EWMA = (0.0, 1 - _EWMA_DECAY, 0.0, _EWMA_DECAY)
_TYPICAL_GARCH = (0.04, 0.04, 0.08, 0.88)
# A frozen price would drive the variance to nothing, and make the next move a residual of thousands.
_FLOOR_SHARE = 0.01


@dataclass(frozen=True)
class Volatility:
    """``variance`` is the next period's. A shock e turns it into ``omega + (alpha + gamma*[e<0])*e**2 + beta*it``."""

    mean: Floats
    omega: Floats
    alpha: Floats
    gamma: Floats
    beta: Floats
    floor: Floats
    variance: Floats
    fell_back: Booleans

    def after(self, returns: Floats) -> "Volatility":
        """Return the state one period on. Rows of ``returns`` are separate paths."""
        shocks = returns - self.mean
        variance = (
            self.omega + (self.alpha + self.gamma * (shocks < 0)) * shocks**2 + self.beta * self.variance
        )
        return replace(self, variance=np.maximum(variance, self.floor))

    def returns(self, residuals: Floats) -> Floats:
        return self.mean + np.sqrt(self.variance) * residuals

    def total_variance(self, periods: int) -> Floats:
        """Return the expected variance of the sum of the next returns, for symmetric shocks."""
        persistence = self.alpha + self.gamma / 2 + self.beta
        total, variance = np.zeros_like(self.variance), self.variance
        for _ in range(periods):
            total, variance = total + variance, self.omega + persistence * variance
        return total


def fit_volatility(returns: Floats, kind: Literal["garch", "ewma"]) -> tuple[Volatility, Floats]:
    """Return the state after the last row, and the standardised residuals.

    The residuals are centred, so that the model's mean return is the sample's at any volatility.
    """
    mean = returns.mean(axis=0)
    shocks = returns - mean
    usual = np.maximum(returns.var(axis=0), 1e-24)
    fits = [_fit_garch(column) if kind == "garch" else _EWMA for column in (shocks / np.sqrt(usual)).T]
    omega, alpha, gamma, beta = np.array([fit or _EWMA for fit in fits]).T
    floor = _FLOOR_SHARE * usual
    opening = np.average(shocks**2, axis=0, weights=_EWMA_DECAY ** np.arange(len(shocks)))
    fell_back = np.array([fit is None for fit in fits])
    state = Volatility(mean, omega * usual, alpha, gamma, beta, floor, np.maximum(opening, floor), fell_back)
    variances = np.empty_like(returns)
    for row, observed in enumerate(returns):
        variances[row] = state.variance
        state = state.after(observed)
    residuals = shocks / np.sqrt(variances)
    return state, residuals - residuals.mean(axis=0)


def _fit_garch(unit_shocks: Floats) -> tuple[float, ...] | None:
    """Return omega, alpha, gamma and beta by Gaussian quasi-likelihood, or None if that fails."""
    from arch.univariate import GARCH, ZeroMean

    if np.ptp(unit_shocks) == 0:
        return None
    model = ZeroMean(unit_shocks, volatility=GARCH(p=1, o=1, q=1), rescale=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for start in (np.array(_TYPICAL_GARCH), None):
            fit = model.fit(disp="off", show_warning=False, starting_values=start)
            omega, alpha, gamma, beta = map(float, fit.params)
            stable = alpha + gamma / 2 + beta < 1.001
            # The optimiser can report success far from the optimum; constant variance is the floor.
            constant = -len(unit_shocks) * (np.log(2 * np.pi) + 1) / 2
            if fit.convergence_flag == 0 and stable and fit.loglikelihood > constant - 1:
                return omega, alpha, gamma, beta
    return None
