"""Which periods of a walk are forecast, for which weights and from which fit."""

from collections.abc import Mapping

import numpy as np

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.backtest.account import Account
from riskcop.backtest.policies import STRATEGY
from riskcop.backtest.record import Record, realised_returns
from riskcop.backtest.tasks import Fitted, HoldingPeriod, Job, forecast_period, forecast_with
from riskcop.forecast import Forecaster, RiskSeries, RunningCalibration, forecast_levels
from riskcop.parallel import Runner


class ForecastBook:
    """Collects the holding periods of a walk, and forecasts them together at the end unless one is needed sooner."""

    def __init__(self, job: Job, constant: Mapping[str, Floats]) -> None:
        self._job, self._constant = job, constant
        self._periods: list[HoldingPeriod] = []
        self._columns: list[Integers] = []
        self._series: list[dict[str, RiskSeries]] = []
        self._next_close: int | None = None
        self._calibration = RunningCalibration(job.strategy.portfolio.confidence)
        self._periods_learnt = 0

    @property
    def first_close(self) -> int | None:
        """The row at which the first period begins."""
        return int(self._periods[0].closes[0]) if self._periods else None

    def book(
        self, fitted: Fitted, end: int, accounts: Mapping[str, Account], at_once: Forecaster | None
    ) -> None:
        """Add the periods that begin before row ``end``. With the fit's forecaster, they are forecast now."""
        history, strategy = self._job.history, self._job.strategy
        horizon = strategy.model.horizon
        if self._next_close is None:
            self._next_close = fitted.row + strategy.backtest.delay
        closes = np.arange(self._next_close, min(end, len(history.dates) - horizon), horizon)
        if not len(closes):
            return
        self._next_close = int(closes[-1]) + horizon
        columns = fitted.universe.modelled
        weights = {name: account.held[np.ix_(closes, columns)] for name, account in accounts.items()}
        weights |= {name: np.tile(held[columns], (len(closes), 1)) for name, held in self._constant.items()}
        self._periods.append(period := HoldingPeriod(fitted.row, fitted.estimates, closes, weights))
        self._columns.append(columns)
        if at_once is not None:
            self._series.append(forecast_with(at_once, history, period))

    def factor_at(self, row: int, account: Account) -> float:
        """Return the strategy's first calibration factor on this row. Every period must have been forecast."""
        history, strategy = self._job.history, self._job.strategy
        unlearnt = slice(self._periods_learnt, None)
        for period, series in zip(self._periods[unlearnt], self._series[unlearnt], strict=True):
            realised = realised_returns(history, strategy, period.closes, account.held[period.closes])
            self._calibration.learn(-realised, series[STRATEGY].cvar, series[STRATEGY].mean_return)
        self._periods_learnt = len(self._periods)
        still_open = bool(self._periods) and self._periods[-1].closes[-1] + strategy.model.horizon > row
        return float(self._calibration.factors_after([self._calibration.periods - still_open])[0, 0])

    def modelled(self) -> Booleans:
        """Tell, for each period and ticker, whether the model covered it."""
        by_fit = np.zeros((len(self._periods), len(self._job.history.tickers)), dtype=bool)
        for covered, columns in zip(by_fit, self._columns, strict=True):
            covered[columns] = True
        return np.repeat(by_fit, [len(period.closes) for period in self._periods], axis=0)

    def records(self, accounts: Mapping[str, Account], runner: Runner, task_bytes: int) -> dict[str, Record]:
        """Forecast what is left, and return each portfolio's record."""
        history, strategy = self._job.history, self._job.strategy
        if left := self._periods[len(self._series) :]:
            on_progress = runner.stage("Forecasts", len(left))
            self._series += runner.map(forecast_period, self._job, left, on_progress, task_bytes)
        closes = np.array([close for period in self._periods for close in period.closes], dtype=np.int64)
        modelled, records = self.modelled(), {}
        for name in (*accounts, *self._constant):
            held = accounts[name].held[closes] if name in accounts else self._constant[name]
            # Constant weights were not really held, so they are scored on the part that could be forecast.
            scored = held if name in accounts else held * modelled
            records[name] = Record(
                portfolio=name,
                strategy=strategy,
                dates=history.dates[closes + strategy.model.horizon],
                forecasts=RiskSeries.joined(
                    [each[name] for each in self._series], len(forecast_levels(strategy))
                ),
                realised=realised_returns(history, strategy, closes, scored),
            )
        return records
