"""A whole study: one date's allocation, and everything that helps to judge it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from riskcop.allocation import Allocation
from riskcop.arrays import Floats
from riskcop.display import percent
from riskcop.errors import InputError, some_of
from riskcop.market.inputs import prepare_inputs
from riskcop.parallel import Progress, Runner
from riskcop.portfolio import Portfolio
from riskcop.strategy import Strategy
from riskcop.study.basis import Basis, Weights, checked_weights, prepare_basis
from riskcop.study.bootstrap import Resample, cvar_interval, resample
from riskcop.study.dependence import measure_dependence
from riskcop.study.frontier import frontier_table
from riskcop.study.result import Assessment, Bootstrap, Level, Replicates, Study
from riskcop.study.stress import stress_tests

# Margin borrowing goes no further; a larger sum is a table in percent.
_LARGEST_NET_WEIGHT = 5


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
    inputs = prepare_inputs(prices, strategy.data)
    current = None if current_weights is None else checked_weights(current_weights, inputs.history)
    if current is not None and current.sum() > _LARGEST_NET_WEIGHT:
        raise InputError(f"The current weights sum to {current.sum():g}. Give fractions, such as 0.25.")
    with Runner.open(executor, workers, progress) as runner:
        return _study(prepare_basis(inputs, strategy, runner), current, runner)


def _study(basis: Basis, current: Weights | None, runner: Runner) -> Study:
    fit = basis.fit
    allocations = basis.allocate(fit.strategy.portfolio.confidence, current, runner)
    traded = allocations[0]
    resamples, bootstrap_warnings = resample(fit, allocations, runner)
    levels = tuple(_level(basis, *pair) for pair in zip(allocations, resamples, strict=True))
    frontier, frontier_warnings = frontier_table(fit, traded, runner)
    stress, stress_warnings = stress_tests(fit, traded.weights)
    held = None if current is None else basis.assess(current)
    warnings = [*basis.warnings, *_holdings_warnings(fit.strategy, held)]
    warnings += [str(note) for allocation in allocations for note in allocation.notes]
    warnings += [
        f"At {percent(level.confidence)} no portfolio meets the mandate on the historical returns alone."
        for level in levels
        if level.historical is None
    ]
    return Study(
        strategy=fit.strategy,
        data=basis.inputs.provenance,
        frequency=fit.frequency,
        assets=fit.window.assets,
        observations=len(fit.window.returns),
        start=fit.window.start,
        end=fit.window.dates[-1],
        degrees=basis.by_ticker(fit.model.copula.degrees),
        degree_pmf=_degree_pmf(basis),
        largest_eigenvalue=fit.workload.largest_eigenvalue,
        scenarios=fit.workload.scenarios,
        accuracy=fit.workload.accuracy,
        recommended=basis.assess(levels[0].weights),
        current=held,
        levels=levels,
        losses=fit.fresh_scenarios @ -traded.weights * basis.factor(levels[0].confidence),
        frontier=frontier,
        dependence=measure_dependence(fit),
        calibration=basis.calibration,
        stress=tuple(stress),
        warnings=(*warnings, *bootstrap_warnings, *frontier_warnings, *stress_warnings),
    )


def _level(basis: Basis, allocation: Allocation, resamples: Sequence[Resample]) -> Level:
    fit, goal, weights = basis.fit, allocation.goal, allocation.weights
    forecast = basis.forecast(fit.fresh_scenarios @ -weights, goal.confidence)
    past, bootstrap = goal.solve(fit.historical_scenarios), None
    if resamples:
        interval = cvar_interval(fit, weights, forecast, resamples)
        bootstrap = Bootstrap(*_columns(basis, [one.optimum for one in resamples]), interval)
    return Level(
        confidence=goal.confidence,
        weights=basis.by_ticker(weights),
        var=forecast.var,
        cvar=forecast.cvar,
        standard_error=forecast.standard_error,
        historical=replace(past, weights=basis.by_ticker(past.weights))
        if isinstance(past, Portfolio)
        else None,
        replicates=Replicates(*_columns(basis, allocation.optima)),
        bootstrap=bootstrap,
    )


def _columns(basis: Basis, optima: Sequence[Portfolio]) -> tuple[pd.DataFrame, Floats, Floats]:
    weights = pd.DataFrame(np.array([one.weights for one in optima]), columns=basis.fit.window.assets)
    return weights, np.array([one.var for one in optima]), np.array([one.cvar for one in optima])


def _degree_pmf(basis: Basis) -> pd.DataFrame | None:
    posterior = basis.fit.model.copula.posterior
    if posterior is None:
        return None
    pmf = pd.DataFrame(posterior.pmf.T, columns=basis.fit.window.assets).rename_axis("degree")
    return pmf[pmf.any(axis=1)]


def _holdings_warnings(strategy: Strategy, held: Assessment | None) -> list[str]:
    if held is None and strategy.portfolio.uses_holdings:
        return [
            "With no holdings given, the portfolio is bought from cash: max_turnover and cost_bps limit nothing."
        ]
    if held is None or held.unmodelled.empty:
        return []
    return [
        f"{held.unmodelled.abs().sum():.1%} of the current portfolio is in {some_of(held.unmodelled.index)}, which the "
        "model leaves out. Its risk is missing from the current figures, and the recommendation sells it."
    ]
