"""The model of one date, fitted to that date's window."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskcop.allocation.workload import Workload, size_up
from riskcop.arrays import Floats
from riskcop.copula import ECBC
from riskcop.display import percent
from riskcop.errors import InputError
from riskcop.market import Frequency, detect_frequency
from riskcop.market.history import FEWEST_RETURNS, Window
from riskcop.notes import Note
from riskcop.scenarios import TAIL_SCENARIOS, ScenarioModel, compound_overlapping, fit_margins, fit_volatility
from riskcop.scenarios.margins import LARGEST_SHAPE
from riskcop.strategy import Strategy
from riskcop.strategy.units import unit_warnings

_FRESH_SCENARIOS = 100_000
_FRESH_VALUES = 10_000_000
_ENOUGH_FOR_PARETO = 250


class Stream(IntEnum):
    """The uses of random numbers. Each has its own, so that turning one on changes no other."""

    DEGREES = 0
    REPLICATE = 1
    FRESH = 2
    FORECAST = 3
    BOOTSTRAP = 4
    STRESS = 5


@dataclass(frozen=True)
class Fit:
    strategy: Strategy
    window: Window
    frequency: Frequency
    model: ScenarioModel
    workload: Workload

    def seed(self, stream: Stream, index: int = 0) -> np.random.SeedSequence:
        return _seed(self.strategy, self.window.date, stream, index)

    def replicate_scenarios(self, index: int) -> Floats:
        return self.model.simulate(self.workload.scenarios, self.seed(Stream.REPLICATE, index))

    @cached_property
    def fresh_scenarios(self) -> Floats:
        """Scenarios that no replicate was optimised on, for measuring risk without flattery."""
        size = min(_FRESH_SCENARIOS, _FRESH_VALUES // self.workload.assets)
        return self.model.simulate(max(size, self.workload.scenarios), self.seed(Stream.FRESH))

    @property
    def historical_scenarios(self) -> Floats:
        returns = model_returns(self.window.returns, self.strategy)
        return compound_overlapping(returns, self.model.horizon, self.model.log)

    @property
    def annual_returns(self) -> Floats:
        """The analyst's view where there is one, else the model's exact mean times the periods in a year."""
        own = self.model.mean * self.frequency.periods_per_year
        views = self.strategy.portfolio.expected_returns
        return np.array(
            [views.get(ticker, mean) for ticker, mean in zip(self.window.assets, own, strict=True)]
        )

    @property
    def period_means(self) -> Floats:
        return self.annual_returns / self.frequency.periods_per_year

    def notes(self) -> Iterator[Note]:
        """Yield what a reader should know about this fit before trusting its figures."""
        yield from map(Note, unit_warnings(self.strategy.portfolio))
        yield from self.window.notes
        assets, model = np.array(self.window.assets), self.model
        if model.copula.posterior and not model.copula.posterior.converged:
            yield Note(
                'The sampler of the degrees did not converge. model.degrees = "equal" needs no sampler.'
            )
        if (flat := np.ptp(self.window.returns, axis=0) == 0).any():
            yield Note.naming(
                "The returns of {} never vary in the window, so they count as riskless.", assets[flat]
            )
        if model.volatility and model.volatility.fell_back.any():
            fell_back = assets[model.volatility.fell_back]
            yield Note.naming("The GARCH fit did not converge for {}; EWMA is used instead.", fell_back)
        if model.margins.tails and (capped := model.margins.tails[0].shape == LARGEST_SHAPE).any():
            yield Note.naming(
                f"The loss tail of {{}} is so heavy that its Pareto shape is capped at {LARGEST_SHAPE}, to keep "
                "the mean and variance finite. Extreme losses may be understated.",
                assets[capped],
            )
        yield from map(Note, self._thin_tails(max(self.strategy.portfolio.confidence)))

    def _thin_tails(self, highest: float) -> Iterator[str]:
        observations, level = len(self.window.returns), percent(highest)
        if self.model.margins.tails is None and observations * (1 - highest) < 2 - 1e-9:
            yield (
                f"The {level} level lies beyond the data: the window is too short to hold two such losses, and no "
                'asset can do worse in a period than it has. Use more history, or model.tails = "pareto".'
            )
        if self.model.margins.tails and observations < _ENOUGH_FOR_PARETO:
            yield f"Pareto tails fitted to fewer than {_ENOUGH_FOR_PARETO} returns are unreliable."
        if self.workload.scenarios * (1 - highest) < TAIL_SCENARIOS - 1e-6:
            yield (
                f"simulation.scenarios = {self.workload.scenarios} leaves fewer than {TAIL_SCENARIOS} scenarios "
                f"in the {level} tail, so the replicates are noisy."
            )

    def __getstate__(self) -> dict[str, Any]:
        # Workers get the model, never scenarios.
        return {field.name: getattr(self, field.name) for field in fields(self)}


def fit_model(window: Window, strategy: Strategy) -> Fit:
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
    workload = size_up(sample * np.sqrt(variance_scale), window.assets, strategy)
    copula = _fit_copula(sample, window, strategy)
    margins = fit_margins(sample, pareto=settings.tails == "pareto")
    model = ScenarioModel(sample, copula, margins, volatility, settings.horizon, settings.returns == "log")
    return Fit(strategy, window, detect_frequency(window.dates), model, workload)


def model_returns(simple_returns: Floats, strategy: Strategy) -> Floats:
    return np.log1p(simple_returns) if strategy.model.returns == "log" else simple_returns


def _fit_copula(sample: Floats, window: Window, strategy: Strategy) -> ECBC:
    degrees = strategy.model.degrees
    if isinstance(degrees, str):
        return ECBC.fit(
            sample, seed=_seed(strategy, window.date, Stream.DEGREES, 0), equal=degrees == "equal"
        )
    return ECBC(sample, [degrees[name] for name in window.assets] if isinstance(degrees, dict) else degrees)


def _seed(strategy: Strategy, date: pd.Timestamp, stream: Stream, index: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(strategy.simulation.seed, spawn_key=(date.toordinal(), stream, index))
