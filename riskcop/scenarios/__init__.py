"""From a window of returns to simulated ones: volatility, margins, dependence and the number of scenarios."""

from riskcop.scenarios.blocks import block_length, resampled_rows
from riskcop.scenarios.conditional import asset_margins, draw_given
from riskcop.scenarios.count import (
    TAIL_SCENARIOS,
    VarianceBounds,
    achieved_accuracy,
    required_scenarios,
    scenario_count,
    variance_bounds,
)
from riskcop.scenarios.decorrelation import lag_matrix
from riskcop.scenarios.holding import HoldingModel, Timing
from riskcop.scenarios.joint import Joint, JointSettings
from riskcop.scenarios.margins import Margins, fit_margins
from riskcop.scenarios.model import ScenarioModel, Scenarios, compound_overlapping
from riskcop.scenarios.portfolio_filter import PortfolioShocks, tail_ratio
from riskcop.scenarios.tails import tail_risks
from riskcop.scenarios.volatility import Volatility, filter_volatility, fit_volatility
from riskcop.scenarios.volatility_error import VolatilityError

__all__ = [
    "TAIL_SCENARIOS",
    "HoldingModel",
    "Joint",
    "JointSettings",
    "Margins",
    "PortfolioShocks",
    "ScenarioModel",
    "Scenarios",
    "Timing",
    "VarianceBounds",
    "Volatility",
    "VolatilityError",
    "achieved_accuracy",
    "asset_margins",
    "block_length",
    "compound_overlapping",
    "draw_given",
    "filter_volatility",
    "fit_margins",
    "fit_volatility",
    "lag_matrix",
    "required_scenarios",
    "resampled_rows",
    "scenario_count",
    "tail_ratio",
    "tail_risks",
    "variance_bounds",
]
