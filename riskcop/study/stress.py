"""The portfolio's loss given that something bad happens, sampled exactly from the conditional copula."""

import numpy as np

from riskcop.arrays import Floats
from riskcop.display import percent
from riskcop.errors import some_of
from riskcop.forecast import Forecaster, Stream
from riskcop.portfolio import tail_risk
from riskcop.scenarios import Margins, asset_margins, draw_given
from riskcop.strategy import Condition
from riskcop.study.result import Stress

_THIN_SUPPORT = 5
# A fall from 100 to 90 is a fall of 10%, however the division rounds.
_ROUNDING = 1e-12


def stress_tests(forecaster: Forecaster, weights: Floats) -> tuple[list[Stress], list[str]]:
    """Return the result of each condition of the strategy, and warnings."""
    results, warnings = [], []
    for name, condition in forecaster.strategy.stress.items():
        if absent := sorted(condition.tickers().difference(forecaster.window.assets)):
            warnings.append(f'The stress "{name}" is skipped: the model leaves out {some_of(absent)}.')
            continue
        results.append(result := _stress(forecaster, weights, name, condition))
        if result.probability == 0:
            warnings.append(f'The model gives the stress "{name}" no probability, so it has no loss to show.')
        elif result.observations < _THIN_SUPPORT:
            warnings.append(
                f'The stress "{name}" is supported by {result.observations} of the observations, '
                "so its loss is an extrapolation."
            )
    return results, warnings


def _stress(forecaster: Forecaster, weights: Floats, name: str, condition: Condition) -> Stress:
    model, margins = forecaster.model, asset_margins(forecaster.model.joint)
    upper = _upper_quantiles(forecaster, margins, condition)
    met = np.ones(len(model.sample), dtype=bool)
    for column in np.flatnonzero(upper < 1):
        ranks = np.searchsorted(margins.ordered[column], model.sample[:, column], side="right")
        met &= ranks / len(ranks) <= upper[column] + _ROUNDING
    facts = name, _describe(condition)
    given = draw_given(model.joint, upper, len(forecaster.fresh_scenarios), forecaster.seed(Stream.STRESS))
    if given.probability == 0:
        return Stress(*facts, 0.0, int(met.sum()), None, None, None)
    losses = model.as_simple(model.returns(given.draws)) @ -weights
    var, cvar = tail_risk(losses, forecaster.strategy.portfolio.confidence[0])
    return Stress(*facts, given.probability, int(met.sum()), float(losses.mean()), var, cvar)


def _upper_quantiles(forecaster: Forecaster, margins: Margins, condition: Condition) -> Floats:
    model, assets = forecaster.model, forecaster.window.assets
    upper = np.array([condition.worst.get(ticker, 1.0) for ticker in assets])
    for ticker, fall in condition.down.items():
        column = assets.index(ticker)
        limit = (np.log1p(-fall) if model.log else -fall) + _ROUNDING
        if model.volatility:
            limit = (limit - model.volatility.mean[column]) / np.sqrt(model.volatility.variance[column])
        upper[column] = min(upper[column], margins.cdf(column, limit))
    return upper


def _describe(condition: Condition) -> str:
    events = [f"{ticker} in its worst {percent(share)}" for ticker, share in condition.worst.items()]
    events += [f"{ticker} down {percent(fall)} or more" for ticker, fall in condition.down.items()]
    return " and ".join(events)
