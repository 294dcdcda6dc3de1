"""Each asset's changing volatility: GJR-GARCH(1,1), of which EWMA is a special case."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskcop.arrays import Booleans, Floats

_EWMA_DECAY = 0.94
_EWMA = (0.0, 1 - _EWMA_DECAY, 0.0, _EWMA_DECAY)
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
    floor = _FLOOR_SHARE * usual
    opening = np.maximum(np.average(shocks**2, axis=0, weights=_EWMA_DECAY ** np.arange(len(shocks))), floor)
    fits: list[tuple[float, ...] | None] = [_EWMA] * len(mean)
    if kind == "garch":
        from riskcop.scenarios.garch import fit_garch

        fits = list(map(fit_garch, (shocks / np.sqrt(usual)).T.copy(), opening / usual))
    omega, alpha, gamma, beta = np.array([fit or _EWMA for fit in fits]).T
    fell_back = np.array([fit is None for fit in fits])
    state = Volatility(mean, omega * usual, alpha, gamma, beta, floor, opening, fell_back)
    variances = np.empty_like(returns)
    for row, observed in enumerate(returns):
        variances[row] = state.variance
        state = state.after(observed)
    residuals = shocks / np.sqrt(variances)
    return state, residuals - residuals.mean(axis=0)
