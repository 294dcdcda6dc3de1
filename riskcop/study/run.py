"""A whole study: one date's allocation, and everything that helps to judge it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.decision import Allocation, allocate
from riskcop.display import percent
from riskcop.forecast import Forecaster
from riskcop.market.inputs import prepare_inputs
from riskcop.parallel import Progress, Runner
from riskcop.portfolio import Portfolio
from riskcop.strategy import Strategy, data_needed
from riskcop.study.bootstrap import Resample, cvar_interval, resample
from riskcop.study.dependence import measure_dependence
from riskcop.study.frontier import frontier_table
from riskcop.study.holdings import checked_weights, holdings_warnings
from riskcop.study.replay import Replay, replay_crises
from riskcop.study.result import Assessment, Bootstrap, Level, Replicates, Study
from riskcop.study.snapshot import Snapshot, Weights, take_snapshot
from riskcop.study.stress import stress_tests


def run_study(
    prices: Any,
    strategy: Strategy | None = None,
    *,
    current_weights: Weights | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: Progress | bool | None = None,
) -> Study:
    """Recommend a portfolio as of the last date of ``prices``, a table with a column for each ticker.

    ``current_weights``, by ticker, are measured beside it and are what turnover and costs count from.
    ``executor`` is a ``concurrent.futures.Executor`` or a Dask ``Client``; otherwise ``workers`` processes
    run, by default one for each core. ``progress`` is ``True`` for a bar, or a function of (stage, done, total).
    """
    strategy = strategy or Strategy()
    inputs = prepare_inputs(prices, data_needed(strategy))
    current = None if current_weights is None else checked_weights(current_weights, inputs.history.tickers)
    with Runner.open(executor, workers, progress) as runner:
        return _study(take_snapshot(inputs, strategy, runner, current), current, runner)


@dataclass(frozen=True)
class _Labels:
    """Turns an optimiser's weights into the portfolio's: without a benchmark's column, and with the fixed ones."""

    snapshot: Snapshot
    fixed: Floats

    def series(self, weights: Floats) -> pd.Series:
        universe = self.snapshot.universe
        return self.snapshot.by_ticker(
            universe.whole(weights, self.fixed), universe.investable | (self.fixed != 0)
        )

    def columns(self, optima: Sequence[Portfolio]) -> tuple[pd.DataFrame, Floats, Floats]:
        universe = self.snapshot.universe
        weights = pd.DataFrame(
            [universe.whole(one.weights, self.fixed) for one in optima], columns=universe.tickers
        )
        shown = weights.loc[:, universe.investable | (self.fixed != 0)]
        return shown, np.array([one.var for one in optima]), np.array([one.cvar for one in optima])


def _study(snapshot: Snapshot, current: Weights | None, runner: Runner) -> Study:
    forecaster, strategy, universe = snapshot.forecaster, snapshot.strategy, snapshot.universe
    labels = _Labels(snapshot, universe.fixed_weights(strategy, None))
    problems = [snapshot.problem(level, current) for level in strategy.portfolio.confidence]
    allocations = allocate(forecaster, problems, runner, stage="Replicates")
    traded = allocations[0]
    resamples, bootstrap_warnings = resample(forecaster, allocations, runner)
    levels = tuple(_level(labels, *pair) for pair in zip(allocations, resamples, strict=True))
    frontier, frontier_warnings = frontier_table(forecaster, traded.stated, runner)
    stress, stress_warnings = stress_tests(forecaster, traded.weights)
    recommended = _recommendation(snapshot, levels[0].weights)
    held = None if current is None else snapshot.assess(current, snapshot.holdings_calibration)
    replays, replay_warnings = _replays(snapshot, recommended.weights)
    current_replays, current_replay_warnings = _replays(snapshot, current)
    warnings = [
        *snapshot.warnings,
        *map(str, universe.notes(labels.fixed)),
        *holdings_warnings(strategy, held, recommended),
        *snapshot.risk_warnings(recommended, "the recommended weights"),
        *(snapshot.risk_warnings(held, "the holdings") if held else ()),
        *(str(note) for allocation in allocations for note in allocation.notes),
        *(
            f"At {percent(level.confidence)} no portfolio meets the mandate on the historical returns alone."
            for level in levels
            if level.historical is None
        ),
        *dict.fromkeys([*replay_warnings, *current_replay_warnings]),
    ]
    return Study(
        strategy=strategy,
        data=snapshot.inputs.provenance,
        frequency=forecaster.frequency,
        assets=tuple(recommended.weights.index),
        observations=len(forecaster.window.returns),
        start=forecaster.window.start,
        end=forecaster.window.dates[-1],
        degrees=pd.Series(forecaster.model.copula.degrees, pd.Index(forecaster.assets, name="ticker")),
        degree_pmf=_degree_pmf(forecaster),
        largest_eigenvalue=forecaster.workload.largest_eigenvalue,
        scenarios=forecaster.workload.scenarios,
        accuracy=forecaster.workload.accuracy,
        recommended=recommended,
        current=held,
        levels=levels,
        losses=forecaster.losses(traded.weights) * snapshot.factor(levels[0].confidence),
        frontier=frontier,
        dependence=measure_dependence(forecaster) if len(forecaster.assets) > 1 else None,
        calibration=snapshot.calibration,
        stress=tuple(stress),
        warnings=(*warnings, *bootstrap_warnings, *frontier_warnings, *stress_warnings),
        current_calibration=snapshot.holdings_calibration,
        currency=snapshot.inputs.currency,
        replays=replays,
        current_replays=current_replays,
    )


def _recommendation(snapshot: Snapshot, weights: pd.Series) -> Assessment:
    """Its weights are the whole portfolio to hold, so they include those that the model leaves out."""
    assessment = snapshot.assess(weights, snapshot.calibration)
    contributions = assessment.contributions.reindex(weights.index, fill_value=0.0)
    return replace(assessment, weights=weights, contributions=contributions)


def _replays(snapshot: Snapshot, weights: Weights | None) -> tuple[tuple[Replay, ...], list[str]]:
    if weights is None:
        return (), []
    # Rounded, or the solver's rounding error in a young asset would be named as a proxied position.
    return replay_crises(snapshot.inputs.history, snapshot.strategy, pd.Series(weights).round(12))


def _level(labels: _Labels, allocation: Allocation, resamples: Sequence[Resample]) -> Level:
    forecaster, confidence = labels.snapshot.forecaster, allocation.stated.confidence
    forecast = forecaster.risk(allocation.weights, confidence, labels.snapshot.factor(confidence))
    past, historical, bootstrap = allocation.stated.solve(forecaster.historical_scenarios), None, None
    if isinstance(past, Portfolio):
        historical = replace(past, weights=labels.series(past.weights))
    if resamples:
        factor_error = labels.snapshot.factor_errors[confidence]
        interval = cvar_interval(forecaster, allocation.weights, forecast, resamples, factor_error)
        bootstrap = Bootstrap(*labels.columns([one.optimum for one in resamples]), interval)
    return Level(
        confidence=confidence,
        weights=labels.series(allocation.weights),
        var=forecast.var,
        cvar=forecast.cvar,
        standard_error=forecast.standard_error,
        historical=historical,
        replicates=Replicates(*labels.columns(allocation.optima)),
        bootstrap=bootstrap,
    )


def _degree_pmf(forecaster: Forecaster) -> pd.DataFrame | None:
    posterior = forecaster.model.copula.posterior
    if posterior is None:
        return None
    pmf = pd.DataFrame(posterior.pmf.T, columns=forecaster.assets).rename_axis("degree")
    return pmf[pmf.any(axis=1)]
