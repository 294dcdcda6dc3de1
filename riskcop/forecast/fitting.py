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
from riskcop.scenarios import ScenarioModel, fit_margins, fit_volatility
from riskcop.strategy import Strategy


@dataclass(frozen=True)
class Estimates:
    """The few numbers that are slow to fit. With them, any process rebuilds a forecaster from its window."""

    degrees: Integers

    @classmethod
    def of(cls, forecaster: Forecaster) -> Self:
        """Return what was estimated for this forecaster."""
        return cls(np.asarray(forecaster.model.copula.degrees))


def fit_forecaster(window: Window, strategy: Strategy, estimates: Estimates | None = None) -> Forecaster:
    """Fit the strategy's model. ``estimates``, from an earlier fit to the same window, only save time."""
    settings = strategy.model
    if len(window.returns) - settings.horizon + 1 < FEWEST_RETURNS:
        raise InputError(
            f"model.horizon = {settings.horizon} is too long for a window of {len(window.returns)} returns; "
            f"it needs {settings.horizon + FEWEST_RETURNS - 1}."
        )
    sample, volatility = model_returns(window.returns, strategy), None
    variance_scale: Floats | int = settings.horizon
    if settings.volatility != "none":
        volatility, sample = fit_volatility(sample, settings.volatility)
        variance_scale = volatility.total_variance(settings.horizon)
    workload = plan_workload(sample * np.sqrt(variance_scale), window.assets, strategy)
    copula = ECBC(sample, estimates.degrees) if estimates else _fit_copula(sample, window, strategy)
    margins = fit_margins(sample, pareto=settings.tails == "pareto")
    model = ScenarioModel(sample, copula, margins, volatility, settings.horizon, settings.returns == "log")
    return Forecaster(strategy, window, window.frequency, model, workload)


def _fit_copula(sample: Floats, window: Window, strategy: Strategy) -> ECBC:
    degrees = strategy.model.degrees
    if isinstance(degrees, str):
        seed = stream_seed(strategy.simulation.seed, window.date, Stream.DEGREES)
        return ECBC.fit(sample, seed=seed, equal=degrees == "equal")
    if isinstance(degrees, dict):
        return ECBC(sample, [degrees[ticker] for ticker in window.assets])
    return ECBC(sample, degrees)
