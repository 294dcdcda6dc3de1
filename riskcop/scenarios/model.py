"""The fitted joint distribution of returns, and simulation from it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskcop.arrays import Floats, Integers, Seed
from riskcop.copula import ECBC
from riskcop.scenarios.margins import Margins, fit_margins
from riskcop.scenarios.volatility import Volatility


@dataclass(frozen=True)
class ScenarioModel:
    """``sample`` is what the copula and margins were fitted to: the returns, or their residuals."""

    sample: Floats
    copula: ECBC
    margins: Margins
    volatility: Volatility | None
    horizon: int
    log: bool

    @property
    def mean(self) -> Floats:
        """The exact mean return of one period."""
        return self.returns(self.sample.mean(axis=0))

    def over_horizon(self, mean: Floats) -> Floats:
        return mean * self.horizon if self.log or self.horizon == 1 else (1 + mean) ** self.horizon - 1

    def returns(self, draws: Floats) -> Floats:
        """Turn draws from the margins into the next period's returns."""
        return self._scaled(draws, self.volatility)

    def simulate(self, size: int, seed: Seed) -> Floats:
        """Return ``size`` scenarios of each asset's return over the horizon."""
        generator = np.random.default_rng(seed)
        volatility = self.volatility
        total = latest = self._scaled(self._draw(size, generator), volatility)
        for _ in range(self.horizon - 1):
            volatility = volatility and volatility.after(latest)
            latest = self._scaled(self._draw(size, generator), volatility)
            total = total + latest if self.log else total + latest + total * latest
        return total

    def simulate_each(self, states: Iterable[Volatility | None], size: int, seed: Seed) -> Iterator[Floats]:
        """Yield what ``simulate`` gives at each volatility, drawing only once where that is possible."""
        if self.volatility is None:
            scenarios = self.simulate(size, seed)
            return (scenarios for _ in states)
        if self.horizon == 1:
            draws = self._draw(size, np.random.default_rng(seed))
            return (self._scaled(draws, state) for state in states)
        return (replace(self, volatility=state).simulate(size, seed) for state in states)

    def resampled(self, rows: Integers) -> "ScenarioModel":
        """Rebuild the model on these rows of its sample, with the same degrees and today's volatility."""
        sample = self.sample[rows]
        margins = fit_margins(sample, pareto=self.margins.tails is not None)
        return replace(self, sample=sample, copula=ECBC(sample, self.copula.degrees), margins=margins)

    def _draw(self, size: int, generator: np.random.Generator) -> Floats:
        return self.margins.quantiles(self.copula.sample(size, seed=generator))

    def _scaled(self, draws: Floats, volatility: Volatility | None) -> Floats:
        returns = draws if volatility is None else volatility.returns(draws)
        if self.log or (volatility is None and self.margins.tails is None):
            return returns
        # A share cannot lose more than its price.
        return np.maximum(returns, -1.0)


def compound_overlapping(returns: Floats, horizon: int, log: bool) -> Floats:
    """Return the historical return of every run of ``horizon`` periods."""
    if horizon == 1:
        return returns
    if log:
        return sliding_window_view(returns, horizon, axis=0).sum(axis=-1)
    return sliding_window_view(1 + returns, horizon, axis=0).prod(axis=-1) - 1
