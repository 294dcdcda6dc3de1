"""The fitted model of one date, and the only place where weights become VaR and CVaR."""

from riskcop.forecast.calibration import RunningCalibration, factor_error, forecast_levels
from riskcop.forecast.fitting import Estimates, fit_forecaster
from riskcop.forecast.forecaster import Forecaster, model_returns
from riskcop.forecast.results import Forecast
from riskcop.forecast.series import RiskSeries, forecast_series
from riskcop.forecast.streams import Stream
from riskcop.forecast.warnings import model_notes, unexplained_gap
from riskcop.forecast.workload import Workload, announce, plan_workload
from riskcop.scenarios import Scenarios

__all__ = [
    "Estimates",
    "Forecast",
    "Forecaster",
    "RiskSeries",
    "RunningCalibration",
    "Scenarios",
    "Stream",
    "Workload",
    "announce",
    "factor_error",
    "fit_forecaster",
    "forecast_levels",
    "forecast_series",
    "model_notes",
    "model_returns",
    "plan_workload",
    "unexplained_gap",
]
