"""The model of the latest date with its calibration: what a report and a rebalance both decide on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from riskcop.allocation import Allocation, Fit, Goal, allocate, announce, fit_model
from riskcop.arrays import Floats
from riskcop.backtest.schedule import min_history
from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.market.history import History
from riskcop.market.inputs import Inputs
from riskcop.parallel import Runner
from riskcop.portfolio import measure_risk, tail_risk
from riskcop.strategy import Strategy, check_tickers
from riskcop.study.calibration import calibrate
from riskcop.study.result import Assessment, Calibration, Forecast

Weights: TypeAlias = Mapping[str, float] | pd.Series


@dataclass(frozen=True)
class Basis:
    inputs: Inputs
    fit: Fit
    calibration: Calibration | None
    warnings: tuple[str, ...]

    def factor(self, confidence: float) -> float:
        return float(self.calibration.record.at[confidence, "factor"]) if self.calibration else 1.0

    def allocate(self, levels: Sequence[float], current: Weights | None, runner: Runner) -> list[Allocation]:
        held = None if current is None else self._aligned(current)
        factor = self.factor(self.fit.strategy.portfolio.confidence[0])
        goals = [Goal.at(level, self.fit, held if np.any(held) else None, factor) for level in levels]
        return allocate(self.fit, goals, runner, stage="Replicates")

    def by_ticker(self, values: Floats) -> pd.Series:
        return pd.Series(values, pd.Index(self.fit.window.assets, name="ticker"))

    def assess(self, weights: Weights) -> Assessment:
        """Measure any weights; what they leave of 1 is cash."""
        fit, held = self.fit, self._aligned(weights)
        levels, losses = fit.strategy.portfolio.confidence, fit.fresh_scenarios @ -held
        outside = pd.Series(weights, dtype=float).drop(list(fit.window.assets), errors="ignore")
        contributions = measure_risk(fit.fresh_scenarios, held, confidence=levels[0]).contributions
        return Assessment(
            weights=self.by_ticker(held),
            risk=tuple(self.forecast(losses, level) for level in levels),
            contributions=self.by_ticker(contributions * self.factor(levels[0])),
            expected_return=float(fit.model.over_horizon(fit.period_means) @ held),
            annual_return=float(fit.annual_returns @ held),
            unmodelled=outside[outside != 0],
        )

    def forecast(self, losses: Floats, confidence: float) -> Forecast:
        (var, cvar), factor = tail_risk(losses, confidence), self.factor(confidence)
        error = float(np.maximum(losses - var, 0).std()) / (1 - confidence) / math.sqrt(len(losses))
        return Forecast(confidence, var * factor, cvar * factor, var, cvar, factor, error * factor)

    def _aligned(self, weights: Weights) -> Floats:
        return (
            pd.Series(weights, dtype=float)
            .rename(str)
            .reindex(self.fit.window.assets, fill_value=0.0)
            .to_numpy()
        )


def prepare_basis(inputs: Inputs, strategy: Strategy, runner: Runner, for_trading: bool = False) -> Basis:
    """Fit the model at the table's last date, and run the walk-forward that calibration needs."""
    history, row = inputs.history, len(inputs.history.dates) - 1
    check_tickers(strategy, history.tickers)
    needed = strategy.model.min_history or strategy.model.window
    # What is traded must be what is backtested, as soon as there is history enough for a backtest to decide.
    if for_trading and not needed and (history.return_counts(row) >= min_history(strategy)).sum() >= 2:
        needed = min_history(strategy)
    fit = fit_model(history.window(row, strategy.model.window, needed), strategy)
    settings = strategy.simulation
    announce(fit.workload, settings.replicates + (0 if for_trading else settings.bootstrap), strategy)
    calibration, doubts = calibrate(history, strategy, runner) if strategy.model.calibrate else (None, [])
    return Basis(inputs, fit, calibration, (*inputs.warnings, *map(str, fit.notes()), *doubts))


def checked_weights(weights: Weights, history: History) -> pd.Series:
    if not isinstance(weights, Mapping | pd.Series):
        raise InputError("current_weights must be keyed by ticker: pass a dict or a Series.")
    by_ticker = pd.to_numeric(pd.Series(weights), errors="coerce").astype(float).rename(str)
    for ticker, weight in by_ticker.items():
        if ticker not in history.tickers:
            hint = did_you_mean(ticker, history.tickers)
            raise InputError(f"The current weights name {ticker}, which is not in the data.{hint}")
        if not math.isfinite(weight):
            raise InputError(f"The current weight of {ticker} is not a finite number.")
    if not by_ticker.index.is_unique:
        raise InputError(
            f"The current weights name {some_of(by_ticker.index[by_ticker.index.duplicated()])} twice."
        )
    return by_ticker
