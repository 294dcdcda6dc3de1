"""The parts of a walk that run on workers. Each is handed a date, and returns only what the walk needs."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from riskcop.arrays import Floats, Integers
from riskcop.backtest.policies import Optimum, optimum_from_cash, without_traceback
from riskcop.decision import Universe, select_universe
from riskcop.errors import InputError, RiskcopError
from riskcop.forecast import Estimates, Forecaster, RiskSeries, fit_forecaster, forecast_series, model_notes
from riskcop.market.history import History
from riskcop.notes import Note
from riskcop.strategy import Strategy


@dataclass(frozen=True)
class Job:
    """What every task shares, and each worker is sent once."""

    history: History
    strategy: Strategy
    chosen_ahead: tuple[str, ...]
    """The portfolios whose optimum does not depend on the path."""

    def refit(self, row: int, estimates: Estimates) -> Forecaster:
        """Return the forecaster of a date that has been fitted before."""
        window, _ = select_universe(self.history, row, self.strategy)
        return fit_forecaster(window, self.strategy, estimates)


@dataclass(frozen=True)
class Fitted:
    """One decision date, as far as it is known without the path that leads to it."""

    row: int
    start: pd.Timestamp
    """The date of the window's first price."""
    universe: Universe
    estimates: Estimates
    notes: tuple[Note, ...]
    optima: Mapping[str, Optimum | RiskcopError]


@dataclass(frozen=True)
class HoldingPeriod:
    """The closes that one fit serves. Each portfolio's ``weights`` have a row for each, over the modelled assets."""

    fitted_at: int
    estimates: Estimates
    closes: Integers
    weights: Mapping[str, Floats]


def fit_date(job: Job, row: int) -> Fitted | RiskcopError:
    """Fit the model of one date, and find the optima that need no path."""
    try:
        window, universe = select_universe(job.history, row, job.strategy)
        forecaster = fit_forecaster(window, job.strategy)
        optima = {name: optimum_from_cash(name, forecaster, universe) for name in job.chosen_ahead}
    except InputError as error:
        return without_traceback(error)
    notes = tuple(model_notes(forecaster))
    return Fitted(row, window.start, universe, Estimates.of(forecaster), notes, optima)


def forecast_period(job: Job, period: HoldingPeriod) -> dict[str, RiskSeries]:
    """Forecast each portfolio's risk at each close of the period."""
    return forecast_with(job.refit(period.fitted_at, period.estimates), job.history, period)


def forecast_with(forecaster: Forecaster, history: History, period: HoldingPeriod) -> dict[str, RiskSeries]:
    """Do the same with the period's forecaster at hand."""
    columns = history.columns(forecaster.assets)
    since = history.period_returns[period.fitted_at + 1 : period.closes[-1] + 1, columns]
    return forecast_series(forecaster, since, period.closes - period.fitted_at, period.weights)
