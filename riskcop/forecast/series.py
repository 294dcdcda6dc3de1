"""Each period's VaR and CVaR until the next fit, with volatility brought up to date at every close."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import accumulate
from typing import Self

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.forecast.calibration import forecast_levels
from riskcop.forecast.forecaster import LOSSES_AT_ONCE, Forecaster, model_returns
from riskcop.forecast.streams import Stream
from riskcop.scenarios import PortfolioShocks, Volatility, tail_risks

_FEWEST_SCENARIOS = 20_000


@dataclass(frozen=True)
class RiskSeries:
    """One portfolio's raw forecasts. Each array has a row for each close and a column for each forecast level."""

    var: Floats
    cvar: Floats
    mean_return: Floats
    baseline_var: Floats
    """The baseline is historical simulation on the fit's window."""
    baseline_cvar: Floats
    filter_var: Floats
    """The filter is historical simulation of the portfolio's own returns, scaled by a fixed GJR volatility."""
    filter_cvar: Floats

    @classmethod
    def empty(cls, closes: int, levels: int) -> Self:
        """Return a series of this shape, to be filled."""
        return cls(*(np.zeros((closes, levels)) for _ in fields(cls)))

    @classmethod
    def joined(cls, parts: Sequence[Self], levels: int) -> Self:
        """Return the parts one after another."""
        parts = [cls.empty(0, levels), *parts]
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def forecast_series(
    forecaster: Forecaster, since: Floats, ages: Integers, weights: Mapping[str, Floats]
) -> dict[str, RiskSeries]:
    """Forecast each portfolio at several closes. Its ``weights`` have a row for each.

    ``since`` has the simple returns that followed the fit, and ``ages`` how many of them each close has seen.
    """
    levels = len(forecast_levels(forecaster.strategy))
    if not len(ages):
        return {name: RiskSeries.empty(0, levels) for name in weights}
    held = np.stack(list(weights.values()), axis=1)
    step = max(LOSSES_AT_ONCE // (_scenario_count(forecaster) * len(weights)), 1)
    blocks = [
        _forecast_block(forecaster, since, ages[first : first + step], held[first : first + step])
        for first in range(0, len(ages), step)
    ]
    by_portfolio = zip(*blocks, strict=True)
    return {name: RiskSeries.joined(parts, levels) for name, parts in zip(weights, by_portfolio, strict=True)}


def _forecast_block(
    forecaster: Forecaster, since: Floats, ages: Integers, weights: Floats
) -> list[RiskSeries]:
    """Return a series for each portfolio. ``weights`` is closes x portfolios x assets."""
    levels = forecast_levels(forecaster.strategy)
    var, cvar, mean_return = _model_risk(forecaster, since, ages, weights)
    baseline_var, baseline_cvar = tail_risks(-weights @ forecaster.past_returns.T, levels)
    filter_var, filter_cvar = tail_risks(_filtered_losses(forecaster, since, ages, weights), levels)
    interest = (1 - weights.sum(axis=2, keepdims=True)) * forecaster.cash_return
    return [
        RiskSeries(
            var=(var - interest)[:, portfolio],
            cvar=(cvar - interest)[:, portfolio],
            mean_return=(mean_return + interest)[:, portfolio].repeat(len(levels), axis=1),
            baseline_var=(baseline_var - interest)[:, portfolio],
            baseline_cvar=(baseline_cvar - interest)[:, portfolio],
            filter_var=(filter_var - interest)[:, portfolio],
            filter_cvar=(filter_cvar - interest)[:, portfolio],
        )
        for portfolio in range(weights.shape[1])
    ]


def _model_risk(
    forecaster: Forecaster, since: Floats, ages: Integers, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return VaR and CVaR at each level and the mean return, before interest, by close and portfolio."""
    states, seed = _volatility_at(forecaster, since, ages), forecaster.seed(Stream.FORECAST)
    losses = forecaster.model.simulate_portfolios(states, -weights, _scenario_count(forecaster), seed)
    var, cvar = tail_risks(losses, forecast_levels(forecaster.strategy))
    scales = forecaster.scales(weights, since, ages, states)[..., None]
    centre = (1 - scales) * (weights @ forecaster.mean_returns)[..., None]
    return scales * var - centre, scales * cvar - centre, centre - scales * losses.mean(axis=2, keepdims=True)


def _filtered_losses(forecaster: Forecaster, since: Floats, ages: Integers, weights: Floats) -> Floats:
    """Return the window's losses at the plain filter's volatility; a horizon takes the root of its variance."""
    closes, portfolios, assets = weights.shape
    window, horizon = forecaster.window.returns, forecaster.model.horizon
    shocks = PortfolioShocks.of(window, since, weights.reshape(-1, assets), ages.repeat(portfolios))
    filtered = shocks.plainly_filtered(horizon).T.reshape(closes, portfolios, -1)
    return -(horizon**0.5) * filtered - horizon * (weights @ window.mean(axis=0))[..., None]


def _scenario_count(forecaster: Forecaster) -> int:
    return max(forecaster.workload.scenarios, _FEWEST_SCENARIOS)


def _volatility_at(forecaster: Forecaster, since: Floats, ages: Integers) -> list[Volatility]:
    volatility = forecaster.model.volatility
    if volatility is None:
        return []
    returns = model_returns(since[: ages.max()], forecaster.strategy)
    states = list(accumulate(returns, Volatility.after, initial=volatility))
    return [states[age] for age in ages]
