"""Each period's VaR and CVaR until the next fit, with volatility brought up to date at every close."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import accumulate
from typing import Self

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.forecast.calibration import forecast_levels
from riskcop.forecast.forecaster import Forecaster, model_returns
from riskcop.forecast.streams import Stream
from riskcop.portfolio import tail_risk
from riskcop.scenarios import Volatility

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
    levels = forecast_levels(forecaster.strategy)
    series = {name: RiskSeries.empty(len(ages), len(levels)) for name in weights}
    size = max(forecaster.workload.scenarios, _FEWEST_SCENARIOS)
    states = _volatility_at(forecaster, since, ages)
    simulations = forecaster.model.simulate_each(states, size, forecaster.seed(Stream.FORECAST))
    for close, scenarios in enumerate(simulations):
        simple = forecaster.as_simple(scenarios)
        for name, risks in series.items():
            losses = forecaster.losses_in(simple, weights[name][close])
            past_losses = forecaster.losses_in(forecaster.past_returns, weights[name][close])
            risks.mean_return[close] = -losses.mean()
            for column, level in enumerate(levels):
                cell = close, column
                risks.var[cell], risks.cvar[cell] = tail_risk(losses, level)
                risks.baseline_var[cell], risks.baseline_cvar[cell] = tail_risk(past_losses, level)
    return series


def _volatility_at(forecaster: Forecaster, since: Floats, ages: Integers) -> list[Volatility | None]:
    volatility = forecaster.model.volatility
    if volatility is None:
        return [None] * len(ages)
    states = list(accumulate(model_returns(since, forecaster.strategy), Volatility.after, initial=volatility))
    return [states[age] for age in ages]
