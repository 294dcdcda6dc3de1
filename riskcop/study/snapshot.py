"""The model of the latest date with its calibration: what a report, a rebalance and a risk check all start from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats
from riskcop.backtest import walk_forward
from riskcop.backtest.policies import STRATEGY
from riskcop.decision import Decision, LevelProblem, ReportedLimits, Universe, decide, select_universe
from riskcop.forecast import Forecaster, announce, fit_forecaster, model_notes, unexplained_gap
from riskcop.market.inputs import Inputs
from riskcop.parallel import Runner
from riskcop.strategy import Strategy, check_tickers
from riskcop.study.calibration import HOLDINGS, calibration_warnings, factor_errors, summarise_record
from riskcop.study.result import Assessment, Calibration, Tracking

Weights: TypeAlias = Mapping[str, float] | pd.Series


@dataclass(frozen=True)
class Snapshot:
    """Weights are given by ticker, and what they leave of 1 is cash. A calibration is None if it is not asked for."""

    inputs: Inputs
    universe: Universe
    forecaster: Forecaster
    calibration: Calibration | None
    """From the strategy's own past portfolios. It belongs to the weights that the strategy chooses."""
    holdings_calibration: Calibration | None
    """From past forecasts for the weights held today."""
    warnings: tuple[str, ...]
    factor_errors: Mapping[float, float]
    """By level, the standard error of the strategy's factor as a share of it; 0 without calibration."""

    @property
    def strategy(self) -> Strategy:
        """The settings of the run."""
        return self.forecaster.strategy

    def factor(self, confidence: float) -> float:
        """Return the calibration factor of the strategy's portfolio at a level."""
        return _factor(self.calibration, confidence)

    def aligned(self, weights: Weights | None) -> Floats:
        """Return the weights as an array over every ticker."""
        return _aligned(weights, self.universe.tickers)

    def problem(self, confidence: float, held: Weights | None) -> LevelProblem:
        """Return the programme of a recommendation at a level. It never keeps an asset that has stopped trading."""
        tradable = np.where(self.universe.halted, 0.0, self.aligned(held))
        factor = self.factor(self.strategy.portfolio.confidence[0])
        return LevelProblem.at(confidence, self.forecaster, self.universe, tradable, factor)

    def decide(self, held: Weights, runner: Runner) -> Decision:
        """Return the target for these holdings, over ``universe.tickers``, and whether to trade to it."""
        factor = self.factor(self.strategy.portfolio.confidence[0])
        return decide(self.forecaster, self.universe, self.aligned(held), factor, runner, stage="Replicates")

    def limits(
        self, weights: Weights, calibration: Calibration | None, held: Weights | None = None
    ) -> ReportedLimits:
        """Return the mandate as it applies to this whole account. Turnover counts from ``held``, if given."""
        universe, account = self.universe, self.aligned(weights)
        counted = universe.young | universe.halted | (account != 0)
        counted[universe.modelled] = False
        outside = {universe.tickers[column]: float(account[column]) for column in np.flatnonzero(counted)}
        level = self.strategy.portfolio.confidence[0]
        factor = _factor(calibration, level)
        stated = LevelProblem.at(level, self.forecaster, universe, self.aligned(held), factor, outside)
        return ReportedLimits(self.forecaster, stated.problem)

    def breaches(
        self, weights: Weights, calibration: Calibration | None, held: Weights | None, tolerance: float
    ) -> list[str]:
        """Return a sentence for each limit of the mandate that this whole account breaks."""
        modelled = self.aligned(weights)[self.universe.modelled]
        return self.limits(weights, calibration, held).violations(modelled, tolerance)

    def assess(self, weights: Weights, calibration: Calibration | None) -> Assessment:
        """Measure any weights, corrected by the calibration that belongs to them."""
        forecaster, universe, whole = self.forecaster, self.universe, self.aligned(weights)
        modelled, levels = whole[universe.modelled], self.strategy.portfolio.confidence
        contributions = forecaster.contributions(modelled, levels[0], _factor(calibration, levels[0]))
        is_modelled = np.isin(np.arange(len(whole)), universe.modelled)
        shown = universe.investable | (is_modelled & (whole != 0))
        return Assessment(
            weights=self.by_ticker(whole, shown),
            risk=tuple(forecaster.risk(modelled, level, _factor(calibration, level)) for level in levels),
            contributions=self.by_ticker(universe.whole(contributions, np.zeros(len(whole))), shown),
            expected_return=forecaster.expected_return(modelled),
            annual_return=forecaster.annual_return(modelled),
            unmodelled=self.by_ticker(whole, ~is_modelled & (whole != 0)),
            # Rounded, or a fully invested portfolio would hold the solver's rounding error.
            cash=round(1 - float(whole.sum()), 9) + 0.0,
            currency_weights=self._currency_weights(whole),
            tracking=self._tracking(modelled),
        )

    def risk_warnings(self, assessment: Assessment, whose: str) -> Iterator[str]:
        """Warn where the model's CVaR of these weights, or their tracking CVaR, is far from their history's."""
        forecaster, modelled = self.forecaster, self.aligned(assessment.weights)[self.universe.modelled]
        yield from unexplained_gap(forecaster, modelled, assessment.risk[0], whose)
        if assessment.tracking is not None:
            what = f"{whose} against the benchmark"
            yield from unexplained_gap(forecaster, modelled, assessment.tracking.risk, what, self._benchmark)

    def by_ticker(self, values: Floats, shown: Booleans) -> pd.Series:
        """Label values over every ticker, and keep those that are ``shown``."""
        return pd.Series(values, pd.Index(self.universe.tickers, name="ticker"))[shown]

    @property
    def _benchmark(self) -> Floats | None:
        return self.strategy.portfolio.benchmark_weights(self.forecaster.assets)

    def _tracking(self, weights: Floats) -> Tracking | None:
        if (benchmark := self._benchmark) is None:
            return None
        forecaster, level = self.forecaster, self.strategy.portfolio.confidence[0]
        tickers = pd.Index(forecaster.assets, name="ticker")
        covariance = np.cov(forecaster.window.returns @ weights, forecaster.window.returns @ benchmark)
        return Tracking(
            active_weights=pd.Series(weights - benchmark, tickers),
            risk=forecaster.risk(weights, level, against=benchmark),
            contributions=pd.Series(forecaster.contributions(weights, level, against=benchmark), tickers),
            beta=float(covariance[0, 1] / covariance[1, 1]) if covariance[1, 1] > 0 else float("nan"),
        )

    def _currency_weights(self, weights: Floats) -> pd.Series | None:
        if not self.inputs.currencies:
            return None
        unstated = self.inputs.currency or "unknown"
        currencies = [self.inputs.currencies.get(ticker, unstated) for ticker in self.universe.tickers]
        return pd.Series(weights).groupby(pd.Index(currencies, name="currency")).sum()


def take_snapshot(
    inputs: Inputs,
    strategy: Strategy,
    runner: Runner,
    holdings: Weights | None = None,
    *,
    optimises: bool = True,
) -> Snapshot:
    """Fit the model at the table's last date, and walk through the past if calibration needs it.

    Without ``optimises`` the strategy's own portfolio is not walked, and only the holdings are calibrated.
    """
    history = inputs.history
    check_tickers(strategy, history.tickers)
    window, universe = select_universe(history, len(history.dates) - 1, strategy)
    forecaster = fit_forecaster(window, strategy)
    if optimises:
        announce(
            forecaster.workload, strategy.simulation.replicates + strategy.simulation.bootstrap, strategy
        )
    calibrations: dict[str, Calibration] = {}
    errors = dict.fromkeys(strategy.portfolio.confidence, 0.0)
    start, warnings = window.start, [str(note) for note in model_notes(forecaster)]
    if strategy.model.calibrate:
        held = _aligned(holdings, history.tickers)
        constant = {HOLDINGS: held} if held.any() else {}
        walk = walk_forward(history, strategy, runner, [STRATEGY] if optimises else [], constant=constant)
        calibrations = {name: summarise_record(record) for name, record in walk.records.items()}
        if optimises:
            errors = factor_errors(walk.records[STRATEGY])
        warnings += calibration_warnings(walk, universe)
        start = min(start, walk.start)
    return Snapshot(
        inputs,
        universe,
        forecaster,
        calibrations.get(STRATEGY),
        calibrations.get(HOLDINGS),
        (*inputs.warnings_since(start), *warnings),
        errors,
    )


def _factor(calibration: Calibration | None, confidence: float) -> float:
    return 1.0 if calibration is None else float(calibration.record.at[confidence, "factor"])


def _aligned(weights: Weights | None, tickers: tuple[str, ...]) -> Floats:
    if weights is None:
        return np.zeros(len(tickers))
    return pd.Series(weights, dtype=float).rename(str).reindex(tickers, fill_value=0.0).to_numpy(copy=True)
