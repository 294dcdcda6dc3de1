"""One portfolio's past forecasts beside what then happened: what is scored, and what calibration learns from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.forecast import RiskSeries, RunningCalibration
from riskcop.forecast.calibration import is_informative
from riskcop.market.history import History
from riskcop.strategy import Strategy


@dataclass(frozen=True, eq=False)
class Record:
    """Arrays have a row for each scored period. Periods of a longer horizon do not overlap."""

    portfolio: str
    strategy: Strategy
    dates: pd.DatetimeIndex
    """The date on which each period ends."""
    forecasts: RiskSeries
    """Before calibration."""
    realised: Floats
    """What the weights at the start of each period earned over it, untraded and before costs."""

    @cached_property
    def _factors(self) -> Floats:
        levels, counts = self.strategy.portfolio.confidence, range(len(self.realised) + 1)
        if not self.strategy.model.calibrate:
            return np.ones((len(counts), len(levels)))
        calibration = RunningCalibration(levels)
        calibration.learn(-self.realised, self.forecasts.cvar, self.forecasts.mean_return)
        return calibration.factors_after(counts)

    @property
    def factors(self) -> Floats:
        """Each period's calibration factor at each level, from the periods that had ended when it began."""
        return self._factors[:-1]

    @property
    def latest_factors(self) -> Floats:
        """The factor at each level for a forecast made after the last period."""
        return self._factors[-1]

    @property
    def informative(self) -> Booleans:
        """Whether each forecast, at each of the strategy's levels, had risk enough to calibrate on."""
        levels = len(self.strategy.portfolio.confidence)
        return is_informative(self.forecasts.cvar, self.forecasts.mean_return)[:, :levels]

    def table(self) -> pd.DataFrame:
        """Return the rows of forecasts.csv, by date and then by level."""
        forecasts, tables = self.forecasts, []
        for column, level in enumerate(self.strategy.portfolio.confidence):
            factors = self.factors[:, column]
            columns = {
                "date": self.dates,
                "confidence": level,
                "portfolio": self.portfolio,
                "value_at_risk": forecasts.var[:, column] * factors,
                "cvar": forecasts.cvar[:, column] * factors,
                "baseline_value_at_risk": forecasts.baseline_var[:, column],
                "baseline_cvar": forecasts.baseline_cvar[:, column],
                "realised_return": self.realised,
                "calibration_factor": factors,
                "filter_value_at_risk": forecasts.filter_var[:, column],
                "filter_cvar": forecasts.filter_cvar[:, column],
            }
            tables.append(pd.DataFrame(columns))
        return pd.concat(tables).sort_values("date", kind="stable", ignore_index=True)


def realised_returns(history: History, strategy: Strategy, closes: Integers, weights: Floats) -> Floats:
    """Return what each row of weights, bought at its close, earned over the horizon with its cash."""
    horizon, returns = strategy.model.horizon, history.period_returns
    earned = returns[closes + 1]
    for step in range(2, horizon + 1):
        earned = earned + returns[closes + step] * (1 + earned)
    interest = strategy.portfolio.cash_return(horizon, history.frequency.periods_per_year)
    return (weights * earned).sum(axis=1) + (1 - weights.sum(axis=1)) * interest
