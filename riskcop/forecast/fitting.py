"""Fitting the model to one date's window."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.copula import ECBC
from riskcop.errors import InputError
from riskcop.forecast.forecaster import Forecaster, model_returns
from riskcop.forecast.streams import Stream, stream_seed
from riskcop.forecast.workload import plan_workload
from riskcop.market.history import FEWEST_RETURNS, Window
from riskcop.scenarios import (
    Joint,
    JointSettings,
    ScenarioModel,
    Volatility,
    filter_volatility,
    fit_volatility,
    lag_matrix,
)
from riskcop.strategy import Strategy


@dataclass(frozen=True)
class Estimates:
    """The few numbers that are slow to fit. With them, any process rebuilds a forecaster from its window."""

    degrees: Integers
    volatility: Volatility | None

    @classmethod
    def of(cls, forecaster: Forecaster) -> Self:
        """Return what was estimated for this forecaster."""
        return cls(np.asarray(forecaster.model.copula.degrees), forecaster.model.volatility)


def fit_forecaster(window: Window, strategy: Strategy, estimates: Estimates | None = None) -> Forecaster:
    """Fit the strategy's model. ``estimates``, from an earlier fit to the same window, only save time."""
    settings = strategy.model
    if len(window.returns) - settings.horizon + 1 < FEWEST_RETURNS:
        raise InputError(
            f"model.horizon = {settings.horizon} is too long for a window of {len(window.returns)} returns; "
            f"it needs {settings.horizon + FEWEST_RETURNS - 1}."
        )
    volatility, sample = _standardised_returns(window, strategy, estimates)
    lags = lag_matrix(sample, settings.horizon) if window.has_lags and settings.horizon > 1 else None
    variance_scale = settings.horizon if volatility is None else volatility.total_variance(settings.horizon)
    like_scenarios = (sample if lags is None else sample @ lags) * np.sqrt(variance_scale)
    workload = plan_workload(like_scenarios, window.assets, strategy)
    joint_settings = JointSettings(
        pareto=settings.tails == "pareto",
        decorrelate=settings.decorrelate,
        # The other models keep the figures that a seed gave in earlier releases.
        from_tables=settings.decorrelate or settings.volatility == "blended",
    )
    joint = Joint.fit(sample, joint_settings, lambda columns: _copula(columns, window, strategy, estimates))
    model = ScenarioModel(joint, volatility, settings.horizon, settings.returns == "log", lags)
    return Forecaster(strategy, window, window.frequency, model, workload)


def _standardised_returns(
    window: Window, strategy: Strategy, estimates: Estimates | None
) -> tuple[Volatility | None, Floats]:
    returns, kind = model_returns(window.returns, strategy), strategy.model.volatility
    if kind == "none":
        return None, returns
    if kind == "blended":
        return filter_volatility(returns, window.frequency.periods_per_year)
    return fit_volatility(returns, kind, None if estimates is None else estimates.volatility)


def _copula(columns: Floats, window: Window, strategy: Strategy, estimates: Estimates | None) -> ECBC:
    degrees = strategy.model.degrees
    if estimates is not None:
        return ECBC(columns, estimates.degrees)
    if isinstance(degrees, str):
        seed = stream_seed(strategy.simulation.seed, window.date, Stream.DEGREES)
        return ECBC.fit(columns, seed=seed, equal=degrees == "equal")
    if isinstance(degrees, dict):
        return ECBC(columns, [degrees[ticker] for ticker in window.assets])
    return ECBC(columns, degrees)
