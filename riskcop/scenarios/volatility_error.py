"""How far today's volatility could be off, having been estimated from one history."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskcop.arrays import Floats
from riskcop.scenarios.filters import ASSET_FILTER, QUICK_FILTER, SLOW_FILTER, usual_variance
from riskcop.scenarios.volatility import Volatility

# The step is linear, and cannot be trusted further than this factor on the variance.
_LARGEST_FACTOR = 4.0


@dataclass(frozen=True)
class VolatilityError:
    """One Newton step of a refit, which is a regression of squared residuals on several filters' log variances.

    Its prediction for today is a sum over periods, with the weights in ``influence``: periods x assets.
    It has no intercept, as resampling the residuals already moves their overall size.
    """

    influence: Floats

    @classmethod
    def of(cls, returns: Floats, periods_per_year: float) -> Self:
        """Find the influence of each period of the window."""
        shocks = returns - returns.mean(axis=0)
        filters = [one.at_frequency(periods_per_year) for one in (QUICK_FILTER, ASSET_FILTER, SLOW_FILTER)]
        logs = np.log([one.relative_variances(shocks) for one in filters]).T
        logs -= logs[:, :-1].mean(axis=1, keepdims=True)
        past, today = logs[:, :-1], logs[:, -1:]
        return cls((today @ np.linalg.pinv(past, rcond=1e-6))[:, 0].T)

    def refitted(self, volatility: Volatility, residuals: Floats) -> Volatility:
        """Return today's volatility as it would have been estimated, had history had these residuals."""
        surprises = np.square(residuals) / usual_variance(residuals) - 1
        factors = np.exp((self.influence * surprises).sum(axis=0))
        return replace(
            volatility, variance=volatility.variance * factors.clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR)
        )
