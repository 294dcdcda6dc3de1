"""Correcting a forecast by the earlier forecasts' out-of-sample errors."""

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio import tail_risk
from riskcop.strategy import Strategy

# Further out than this, one crash would set the factor for years.
ANCHOR_LEVEL = 0.975
# What the raw model counts for, in tail losses; and what the anchor counts for at the levels beyond it.
_MODEL_WEIGHT = 4
_ANCHOR_WEIGHT = 50


def forecast_levels(strategy: Strategy) -> tuple[float, ...]:
    """Return the strategy's levels, followed by the anchor where calibration needs it."""
    return strategy.portfolio.confidence + (ANCHOR_LEVEL,) * strategy.model.calibrate


def informative(cvars: Floats, mean_returns: Floats) -> Floats:
    """Return the CVaRs, with 0 for those that say nothing about the model's scale.

    A nearly riskless portfolio's CVaR is a small difference between its spread and its mean, and a ratio to it is wild.
    """
    return np.where(cvars > 2 * np.maximum(mean_returns, 0), cvars, 0.0)


def calibration_factors(losses: Floats, forecast_cvars: Floats, levels: tuple[float, ...]) -> Floats:
    """Return a factor for each level. ``forecast_cvars`` has a column for each, and a last for the anchor."""
    anchor = _factor(losses, forecast_cvars[:, -1], ANCHOR_LEVEL, 1.0, _MODEL_WEIGHT)
    priors = [(anchor, _ANCHOR_WEIGHT) if level > ANCHOR_LEVEL else (1.0, _MODEL_WEIGHT) for level in levels]
    return np.array(
        [_factor(losses, forecast_cvars[:, k], level, *priors[k]) for k, level in enumerate(levels)]
    )


def _factor(losses: Floats, forecast_cvars: Floats, confidence: float, prior: float, weight: float) -> float:
    """Return the factor that would have made these CVaRs right, shrunk towards ``prior`` while they are few."""
    at_risk = forecast_cvars > 0
    ratios = losses[at_risk] / forecast_cvars[at_risk]
    tail = len(ratios) * (1 - confidence)
    if tail < 1:
        return prior
    return (tail * max(tail_risk(ratios, confidence)[1], 0.0) + weight * prior) / (tail + weight)
