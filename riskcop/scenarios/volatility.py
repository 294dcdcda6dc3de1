"""Each asset's changing volatility: GJR-GARCH(1,1), of which EWMA is a special case."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.scenarios.filters import ASSET_FILTER, EWMA_DECAY, opening_variance, usual_variance

_EWMA = (0.0, 1 - EWMA_DECAY, 0.0, EWMA_DECAY)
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
        """Return the next period's returns that have these standardised residuals."""
        return self.mean + np.sqrt(self.variance) * residuals

    def total_variance(self, periods: int) -> Floats:
        """Return the expected variance of the sum of the next returns, for symmetric shocks."""
        persistence = self.alpha + self.gamma / 2 + self.beta
        total, variance = np.zeros_like(self.variance), self.variance
        for _ in range(periods):
            total, variance = total + variance, self.omega + persistence * variance
        return total


def fit_volatility(
    returns: Floats, kind: Literal["garch", "ewma"], earlier: Volatility | None = None
) -> tuple[Volatility, Floats]:
    """Return the state after the last row, and the standardised residuals.

    The residuals are centred, so that the model's mean return is the sample's at any volatility.
    ``earlier``, from a fit to the same returns, saves fitting the parameters again.
    """
    mean = returns.mean(axis=0)
    shocks = returns - mean
    usual = usual_variance(shocks)
    opening = np.maximum(opening_variance(shocks**2), _FLOOR_SHARE * usual)
    if earlier is None:
        fits: list[tuple[float, ...] | None] = [_EWMA] * len(mean)
        if kind == "garch":
            from riskcop.scenarios.garch import fit_garch

            fits = list(map(fit_garch, (shocks / np.sqrt(usual)).T.copy(), opening / usual))
        omega, alpha, gamma, beta = np.array([fit or _EWMA for fit in fits]).T
        fell_back = np.array([fit is None for fit in fits])
        state = Volatility(mean, omega * usual, alpha, gamma, beta, _FLOOR_SHARE * usual, opening, fell_back)
    else:
        state = replace(earlier, variance=opening)
    # What each shock adds is known beforehand. Only the floor keeps the rest from being a linear filter.
    additions = state.omega + (state.alpha + state.gamma * (shocks < 0)) * shocks**2
    variances = np.empty((len(shocks) + 1, len(mean)))
    variances[0] = opening
    for row, addition in enumerate(additions):
        variances[row + 1] = np.maximum(addition + state.beta * variances[row], state.floor)
    return replace(state, variance=variances[-1].copy()), _centred_residuals(shocks, variances[:-1])


def filter_volatility(returns: Floats, periods_per_year: float) -> tuple[Volatility, Floats]:
    """Return what ``fit_volatility`` does, from fixed parameters that aim at the window's variance."""
    mean = returns.mean(axis=0)
    shocks, each = returns - mean, np.ones_like(mean)
    usual, fixed = usual_variance(shocks), ASSET_FILTER.at_frequency(periods_per_year)
    variances = usual * fixed.relative_variances(shocks)
    state = Volatility(
        mean=mean,
        omega=(1 - fixed.persistence) * usual,
        alpha=fixed.alpha * each,
        gamma=fixed.gamma * each,
        beta=fixed.beta * each,
        floor=_FLOOR_SHARE * usual,
        variance=variances[-1].copy(),
        fell_back=np.zeros(len(mean), dtype=bool),
    )
    return state, _centred_residuals(shocks, variances[:-1])


def _centred_residuals(shocks: Floats, variances: Floats) -> Floats:
    residuals = shocks / np.sqrt(variances)
    return residuals - residuals.mean(axis=0)
