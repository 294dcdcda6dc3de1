"""From a window of returns to simulated ones: margins, volatility and the number of scenarios."""

from riskcop.scenarios.count import (
    TAIL_SCENARIOS,
    VarianceBounds,
    achieved_accuracy,
    required_scenarios,
    scenario_count,
    variance_bounds,
)
from riskcop.scenarios.margins import Margins, fit_margins
from riskcop.scenarios.model import ScenarioModel, compound_overlapping
from riskcop.scenarios.volatility import Volatility, fit_volatility

__all__ = [
    "TAIL_SCENARIOS",
    "Margins",
    "ScenarioModel",
    "VarianceBounds",
    "Volatility",
    "achieved_accuracy",
    "compound_overlapping",
    "fit_margins",
    "fit_volatility",
    "required_scenarios",
    "scenario_count",
    "variance_bounds",
]
