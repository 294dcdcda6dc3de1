"""One date's model: scenarios on which to choose weights, and the risk of any weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.forecast.results import Forecast
from riskcop.forecast.streams import Stream, stream_seed
from riskcop.forecast.workload import Workload
from riskcop.market import Frequency
from riskcop.market.history import Window
from riskcop.portfolio import tail_risk
from riskcop.portfolio.risk import Distribution
from riskcop.scenarios import (
    HoldingModel,
    PortfolioShocks,
    ScenarioModel,
    Scenarios,
    Timing,
    Volatility,
    compound_overlapping,
    tail_ratio,
    tail_risks,
)
from riskcop.strategy import Strategy, periods_between_decisions

_FRESH_SCENARIOS = 100_000
_FRESH_VALUES = 10_000_000
LOSSES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Forecaster:
    """Weights are arrays in the order of ``assets``. What they leave of 1 is cash, which earns the cash rate.

    Risk is a fraction of value over the horizon, whether the model's returns are simple or log.
    """

    strategy: Strategy
    window: Window
    frequency: Frequency
    model: ScenarioModel
    workload: Workload

    @property
    def assets(self) -> tuple[str, ...]:
        """The modelled tickers, a benchmark's column among them."""
        return self.window.assets

    def seed(self, stream: Stream, index: int = 0) -> np.random.SeedSequence:
        """Return this date's seed for one use of random numbers."""
        return stream_seed(self.strategy.simulation.seed, self.window.date, stream, index)

    # Scenarios on which weights are chosen. They are in the model's returns, which may be logs.

    @cached_property
    def holding_model(self) -> HoldingModel | None:
        """The model that chooses weights, if it is not the one that measures their risk."""
        if self.strategy.model.weights_for == "horizon":
            return None
        periods_per_year = self.frequency.periods_per_year
        holding = periods_between_decisions(self.strategy, periods_per_year)
        timing = Timing(periods_per_year, holding, self.model.horizon, self.window.has_lags)
        return HoldingModel.fit(model_returns(self.window.returns, self.strategy), timing, self.model.joint)

    def replicate_scenarios(self, index: int) -> Scenarios:
        """Return the scenarios on which one replicate is optimised."""
        size, seed = self.workload.scenarios, self.seed(Stream.REPLICATE, index)
        if self.holding_model is None:
            return Scenarios(self.model.simulate(size, seed))
        return self.holding_model.simulate(size, seed, batch=index)

    @property
    def historical_scenarios(self) -> Scenarios:
        """The window's own returns over the horizon, on which the historical optimum is found."""
        returns = model_returns(self.window.returns, self.strategy)
        return Scenarios(compound_overlapping(returns, self.model.horizon, self.model.log))

    @property
    def chooses_on_reported_scale(self) -> bool:
        """Whether a replicate's CVaR estimates the reported one, so that a cap on the one is a cap on the other."""
        settings = self.strategy.model
        return (
            settings.returns == "simple"
            and settings.volatility != "blended"
            and settings.weights_for == "horizon"
        )

    # Expected returns.

    @property
    def annual_returns(self) -> Floats:
        """The analyst's view where there is one, else the model's exact mean times the periods in a year."""
        own = self.model.mean * self.frequency.periods_per_year
        views = self.strategy.portfolio.expected_returns
        return np.array([views.get(ticker, mean) for ticker, mean in zip(self.assets, own, strict=True)])

    @property
    def period_means(self) -> Floats:
        """Each asset's expected return in one period."""
        return self.annual_returns / self.frequency.periods_per_year

    @property
    def cash_return(self) -> float:
        """What cash earns over the horizon."""
        return self.strategy.portfolio.cash_return(self.model.horizon, self.frequency.periods_per_year)

    def expected_return(self, weights: Floats) -> float:
        """Return the portfolio's expected return over the horizon."""
        return float(self.model.over_horizon(self.period_means) @ weights) + self._interest(weights)

    def annual_return(self, weights: Floats) -> float:
        """Return the portfolio's expected return in one period, times the periods in a year."""
        cash = 1 - float(weights.sum())
        return float(self.annual_returns @ weights) + cash * self.strategy.portfolio.cash_rate

    # Risk. With ``against``, the weights of a benchmark, it is that of the return less the benchmark's.

    @cached_property
    def fresh_scenarios(self) -> Floats:
        """Simple returns that no replicate was optimised on, for measuring risk without flattery."""
        size = max(min(_FRESH_SCENARIOS, _FRESH_VALUES // len(self.assets)), self.workload.scenarios)
        return self.model.as_simple(self.model.simulate(size, self.seed(Stream.FRESH)))

    @cached_property
    def past_returns(self) -> Floats:
        """The window's own simple returns over every run of the horizon."""
        return compound_overlapping(self.window.returns, self.model.horizon, log=False)

    def losses_in(self, returns: Floats, weights: Floats, against: Floats | None = None) -> Floats:
        """Return the portfolio's loss in each row of simple returns over the horizon."""
        return returns @ -_active(weights, against) - self._interest(weights, against)

    def losses(
        self, weights: Floats, against: Floats | None = None, scenarios: Floats | None = None
    ) -> Floats:
        """Return equally likely losses whose VaR and CVaR are the raw forecast.

        ``scenarios``, in simple returns, replace the fresh ones.
        """
        losses = self.losses_in(self.fresh_scenarios if scenarios is None else scenarios, weights, against)
        scale = self.scale(_active(weights, against))
        if scale == 1:
            return losses
        return scale * losses + (1 - scale) * self.losses_in(self.mean_returns, weights, against)

    def cvar(self, weights: Floats, confidence: float, against: Floats | None = None) -> float:
        """Return the raw CVaR alone."""
        return tail_risk(self.losses(weights, against), confidence)[1]

    def cvars(self, portfolios: Floats, confidence: float) -> Floats:
        """Return the raw CVaR of each row of weights."""
        cvars, step = np.empty(len(portfolios)), max(LOSSES_AT_ONCE // len(self.fresh_scenarios), 1)
        for first in range(0, len(portfolios), step):
            weights = portfolios[first : first + step]
            unscaled = tail_risks(-weights @ self.fresh_scenarios.T, [confidence])[1][:, 0]
            scales, interest = self._scales_today(weights), (1 - weights.sum(axis=1)) * self.cash_return
            cvars[first : first + step] = (
                scales * unscaled - (1 - scales) * (weights @ self.mean_returns) - interest
            )
        return cvars

    def cvars_without_each(self, weights: Floats, confidence: float) -> Floats:
        """Return, for each asset, the raw CVaR if it alone were sold for cash."""
        cvars, held = np.full(len(weights), self.cvar(weights, confidence)), np.flatnonzero(weights)
        cvars[held] = self.cvars(np.where(np.arange(len(weights)) == held[:, None], 0.0, weights), confidence)
        return cvars

    def risk(
        self, weights: Floats, confidence: float, factor: float = 1.0, against: Floats | None = None
    ) -> Forecast:
        """Return VaR and CVaR, calibrated by ``factor``."""
        losses = self.losses(weights, against)
        var, cvar = tail_risk(losses, confidence)
        error = float(np.maximum(losses - var, 0).std()) / (1 - confidence) / math.sqrt(len(losses))
        _, historical = tail_risk(self.losses_in(self.past_returns, weights, against), confidence)
        return Forecast(
            confidence, var * factor, cvar * factor, var, cvar, factor, error * factor, historical
        )

    def contributions(
        self, weights: Floats, confidence: float, factor: float = 1.0, against: Floats | None = None
    ) -> Floats:
        """Return each asset's mean loss in the portfolio's tail. They sum to the CVaR.

        The interest on cash is shared among the positions by their size, so that it needs no line of its own.
        """
        active = _active(weights, against)
        scale = self.scale(active)
        shares = scale * Distribution(self.fresh_scenarios, confidence).contributions(active)
        shares -= (1 - scale) * self.mean_returns * active
        if active.any():
            shares = shares - self._interest(weights, against) * np.abs(active) / np.abs(active).sum()
        return shares * factor

    @property
    def mean_returns(self) -> Floats:
        """Each asset's return over the horizon at the model's mean, about which ``scales`` stretch the scenarios."""
        return self.model.as_simple(self.model.over_horizon(self.model.mean))

    def scales(self, weights: Floats, since: Floats, ages: Integers, states: Sequence[Volatility]) -> Floats:
        """Return how many times wider than the scenarios the portfolios' own volatility says that their losses are.

        ``weights`` is closes x portfolios x assets. Each close has seen ``ages`` of the simple returns ``since``
        the fit, which leave the assets' volatility in ``states``. Only the blended model has scales other than 1.
        """
        closes, portfolios, assets = weights.shape
        if self.strategy.model.volatility != "blended":
            return np.ones((closes, portfolios))
        horizon = self.model.horizon
        window, later = (model_returns(each, self.strategy) for each in (self.window.returns, since))
        shocks = PortfolioShocks.of(window, later, weights.reshape(-1, assets), ages.repeat(portfolios))
        volatilities = np.sqrt([state.total_variance(horizon) / horizon for state in states])
        exposures = (weights * volatilities[:, None]).reshape(-1, assets)
        blended = shocks.blended(self.frequency.periods_per_year, horizon)
        return tail_ratio(blended, (exposures @ self.model.sample.T).T).reshape(closes, portfolios)

    def scale(self, weights: Floats) -> float:
        """Return today's scale for one portfolio."""
        return float(self._scales_today(weights[None])[0])

    def _scales_today(self, weights: Floats) -> Floats:
        states = [] if self.model.volatility is None else [self.model.volatility]
        nothing_since, today = self.window.returns[:0], np.zeros(1, dtype=np.int64)
        return self.scales(weights[None], nothing_since, today, states)[0]

    def _interest(self, weights: Floats, against: Floats | None = None) -> float:
        invested_by_benchmark = 1.0 if against is None else float(against.sum())
        return (invested_by_benchmark - float(weights.sum())) * self.cash_return

    def __getstate__(self) -> dict[str, Any]:
        # Workers get the model, never scenarios.
        return {field.name: getattr(self, field.name) for field in fields(self)}


def model_returns(simple_returns: Floats, strategy: Strategy) -> Floats:
    """Return simple returns as the strategy models them."""
    return np.log1p(simple_returns) if strategy.model.returns == "log" else simple_returns


def _active(weights: Floats, against: Floats | None) -> Floats:
    return weights if against is None else weights - against
