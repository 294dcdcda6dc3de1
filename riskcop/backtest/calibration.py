"""Correcting a forecast by the earlier forecasts' out-of-sample errors."""

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio import tail_risk

# The raw model counts for as much as this many losses in the tail.
PRIOR_TAIL_LOSSES = 2.0


def _factor(losses: Floats, forecast_cvars: Floats, confidence: float) -> float:
    """Return the factor that would have made these CVaR forecasts right, shrunk towards 1 while they are few."""
    at_risk = forecast_cvars > 0
    ratios = losses[at_risk] / forecast_cvars[at_risk]
    tail = len(ratios) * (1 - confidence)
    if tail < 1:
        return 1.0
    observed = max(tail_risk(ratios, confidence)[1], 0.0)
    return (tail * observed + PRIOR_TAIL_LOSSES) / (tail + PRIOR_TAIL_LOSSES)


def calibration_factors(losses: Floats, forecast_cvars: Floats, levels: tuple[float, ...]) -> Floats:
    """Return a factor for each level; ``forecast_cvars`` has a row for each period and a column for each level."""
    return np.array([_factor(losses, forecast_cvars[:, k], level) for k, level in enumerate(levels)])
