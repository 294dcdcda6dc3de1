"""The fitted distribution of returns over the horizon, and simulation from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskcop.arrays import Floats, Integers, Seed
from riskcop.copula import ECBC
from riskcop.scenarios.joint import Joint
from riskcop.scenarios.volatility import Volatility


@dataclass(frozen=True)
class Scenarios:
    """Returns over the horizon, a row each. Without ``probabilities`` they are equally likely."""

    returns: Floats
    probabilities: Floats | None = None


@dataclass(frozen=True)
class ScenarioModel:
    """``joint`` was fitted to the returns, or under ``volatility`` to their residuals.

    ``lags`` is the ``lag_matrix`` of that sample, where the periods of a horizon depend on one another.
    """

    joint: Joint
    volatility: Volatility | None
    horizon: int
    log: bool
    lags: Floats | None = None

    @property
    def sample(self) -> Floats:
        """The window's returns, or their residuals."""
        return self.joint.sample

    @property
    def copula(self) -> ECBC:
        """The fitted copula. Under decorrelation it joins components, not assets."""
        return self.joint.copula

    @property
    def mean(self) -> Floats:
        """The exact mean return of one period."""
        return self.returns(self.sample.mean(axis=0))

    def over_horizon(self, mean: Floats) -> Floats:
        """Return the expected return over the horizon, given that of one period."""
        return mean * self.horizon if self.log or self.horizon == 1 else (1 + mean) ** self.horizon - 1

    def returns(self, draws: Floats) -> Floats:
        """Turn draws from the joint distribution into the next period's returns."""
        return self._scaled(draws, self.volatility)

    def simulate(self, size: int, seed: Seed) -> Floats:
        """Return ``size`` scenarios of each asset's return over the horizon."""
        generator = np.random.default_rng(seed)
        volatility = self.volatility
        draws = self.joint.draw(size, generator)
        total = self._scaled(self._lagged(draws), volatility)
        for _ in range(self.horizon - 1):
            if volatility is not None:
                volatility = volatility.after(self._scaled(draws, volatility))
            draws = self.joint.draw(size, generator)
            latest = self._scaled(self._lagged(draws), volatility)
            total = total + latest if self.log else total + latest + total * latest
        return total

    def simulate_portfolios(
        self, states: Sequence[Volatility], weights: Floats, size: int, seed: Seed
    ) -> Floats:
        """Return the simple returns that ``simulate`` gives to portfolios, as closes x portfolios x scenarios.

        ``weights`` is closes x portfolios x assets. ``states`` has the volatility at each close, if there is any.
        """
        if self.volatility is None:
            return _weighted(self.as_simple(self.simulate(size, seed)), weights)
        if self.horizon > 1:
            each = (replace(self, volatility=state).simulate(size, seed) for state in states)
            return self._close_by_close(each, weights)
        draws = self.joint.draw(size, np.random.default_rng(seed))
        if self.log:
            return self._close_by_close((self._scaled(draws, state) for state in states), weights)
        # Returns are linear in the draws, so one product serves every close.
        mean, scales = self.volatility.mean, np.sqrt([state.variance for state in states])
        returns = _weighted(draws, weights * scales[:, None])
        returns += (weights @ mean)[..., None]
        # The exceptions are the few draws in which an asset would lose more than its price.
        ruinous = np.unique(np.flatnonzero(draws < (-1 - mean) / scales.max(axis=0)) // len(mean))
        if len(ruinous):
            returns[..., ruinous] = self._close_by_close(
                (self._scaled(draws[ruinous], state) for state in states), weights
            )
        return returns

    def as_simple(self, scenarios: Floats) -> Floats:
        """Return scenarios as simple returns, which weights add up to a fraction of value."""
        return np.expm1(scenarios) if self.log else scenarios

    def resampled(self, rows: Integers) -> "ScenarioModel":
        """Rebuild the model on these rows of its sample, with the same degrees, lags and volatility."""
        return replace(
            self, joint=Joint.fit(self.sample[rows], self.joint.settings, self.joint.with_same_degrees)
        )

    def _close_by_close(self, each: Iterable[Floats], weights: Floats) -> Floats:
        return np.array([held @ self.as_simple(one).T for held, one in zip(weights, each, strict=True)])

    def _lagged(self, draws: Floats) -> Floats:
        if self.lags is None:
            return draws
        centre = self.sample.mean(axis=0)
        return centre + (draws - centre) @ self.lags

    def _scaled(self, draws: Floats, volatility: Volatility | None) -> Floats:
        returns = draws if volatility is None else volatility.returns(draws)
        # A share cannot lose more than its price. Looking for such a loss is cheaper than a copy.
        if self.log or returns.min(initial=0.0) >= -1:
            return returns
        return np.maximum(returns, -1.0)


def compound_overlapping(returns: Floats, horizon: int, log: bool) -> Floats:
    """Return the historical return of every run of ``horizon`` periods."""
    if horizon == 1:
        return returns
    if log:
        return sliding_window_view(returns, horizon, axis=0).sum(axis=-1)
    return sliding_window_view(1 + returns, horizon, axis=0).prod(axis=-1) - 1


def _weighted(scenarios: Floats, weights: Floats) -> Floats:
    closes, portfolios, assets = weights.shape
    return (weights.reshape(-1, assets) @ scenarios.T).reshape(closes, portfolios, len(scenarios))
