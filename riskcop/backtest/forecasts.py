"""Each period's VaR and CVaR for the weights then held, from the latest fit and that day's volatility."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from riskcop.allocation import Fit, Stream, model_returns
from riskcop.arrays import Floats, Integers
from riskcop.backtest.calibration import forecast_levels
from riskcop.portfolio import tail_risk
from riskcop.scenarios import Volatility, compound_overlapping

_FEWEST_SCENARIOS = 20_000


@dataclass(frozen=True)
class Stretch:
    """The closes that one fit serves.

    ``since`` has the simple returns that followed the fit, and ``ages`` how many of them each close has
    seen. ``weights`` is closes x portfolios x assets.
    """

    fit: Fit
    since: Floats
    ages: Integers
    weights: Floats


def forecast(_: None, stretch: Stretch) -> Floats:
    """Return closes x portfolios x levels x (VaR, CVaR, baseline VaR, baseline CVaR, mean return)."""
    fit, model = stretch.fit, stretch.fit.model
    states: list[Volatility | None] = [None] * len(stretch.ages)
    if model.volatility:
        since = model_returns(stretch.since, fit.strategy)
        every_state = list(accumulate(since, Volatility.after, initial=model.volatility))
        states = [every_state[age] for age in stretch.ages]
    size = max(fit.workload.scenarios, _FEWEST_SCENARIOS)
    history = compound_overlapping(fit.window.returns, model.horizon, log=False)
    levels = forecast_levels(fit.strategy)
    risks = []
    for scenarios, held in zip(
        model.simulate_each(states, size, fit.seed(Stream.FORECAST)), stretch.weights, strict=True
    ):
        # Scored against simple returns, so log scenarios become what they stand for.
        simple = np.expm1(scenarios) if model.log else scenarios
        risks.append([_risks(simple @ -weights, history @ -weights, levels) for weights in held])
    return np.array(risks)


def _risks(losses: Floats, past_losses: Floats, levels: tuple[float, ...]) -> list[tuple[float, ...]]:
    mean_return = -losses.mean()
    return [(*tail_risk(losses, level), *tail_risk(past_losses, level), mean_return) for level in levels]
