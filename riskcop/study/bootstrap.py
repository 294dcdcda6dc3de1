"""The uncertainty that comes from having only one history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskcop.arrays import Floats
from riskcop.decision import Allocation, LevelProblem, infeasible_notes
from riskcop.display import percent
from riskcop.errors import InfeasibleError
from riskcop.forecast import Forecast, Forecaster, Scenarios, Stream, model_returns
from riskcop.parallel import Runner
from riskcop.portfolio import Portfolio, tail_risk
from riskcop.scenarios import ScenarioModel, VolatilityError, block_length, resampled_rows

_QUANTILES = (0.05, 0.95)
_NORMAL_REACH = 1.645  # standard errors from the centre to either of those quantiles
_FEWEST_RESAMPLES = 50
# A standard error taken from fewer losses is mostly noise.
_TAIL_LOSSES_FOR_ERROR = 25


@dataclass(frozen=True)
class Resample:
    """The optimum on one resampled history, and the scale of its CVaR's sampling error there."""

    optimum: Portfolio
    cvar: float
    """The optimum's CVaR as that history would have reported it, before calibration."""
    error_scale: float


@dataclass(frozen=True)
class _Job:
    forecaster: Forecaster
    levels: Sequence[LevelProblem]
    starts: Sequence[Floats]
    block: float
    volatility_error: VolatilityError | None


def resample(
    forecaster: Forecaster, allocations: Sequence[Allocation], runner: Runner
) -> tuple[list[list[Resample]], list[str]]:
    """Rebuild the model on each resample and solve again. Return the feasible answers by level, and warnings."""
    count = forecaster.strategy.simulation.bootstrap
    if not count:
        return [[] for _ in allocations], []
    levels, starts = [one.solved for one in allocations], [one.weights for one in allocations]
    job = _Job(
        forecaster, levels, starts, _block_length(forecaster.model, starts[0]), _volatility_error(forecaster)
    )
    rows = runner.map(
        _solve_resample, job, range(count), runner.stage("Bootstrap", count), forecaster.workload.task_bytes
    )
    warnings = []
    if count < _FEWEST_RESAMPLES:
        warnings.append(
            f"simulation.bootstrap = {count} is too few for a steady 90% interval. Use 100 or more."
        )
    by_level = list(zip(*rows, strict=True))
    for level, outcomes in zip(levels, by_level, strict=True):
        warnings += map(
            str, infeasible_notes(outcomes, f"bootstrap replicates at {percent(level.confidence)}")
        )
    return [[one for one in outcomes if isinstance(one, Resample)] for outcomes in by_level], warnings


def cvar_interval(
    forecaster: Forecaster,
    weights: Floats,
    forecast: Forecast,
    resamples: Sequence[Resample],
    factor_error: float,
) -> tuple[float, float]:
    """Return the studentised bootstrap interval for the true CVaR of these weights.

    The fitted model is to each resample what the truth is to the fit. So a resample's weights, measured on
    the model, show how far an optimised CVaR falls short: by chance, and by the optimiser's flattery.
    ``factor_error`` is the standard error of the calibration factor, as a share of it.
    """
    level = forecast.confidence
    truths = forecaster.cvars(np.array([one.optimum.weights for one in resamples]), level)
    shortfalls = truths - [one.cvar for one in resamples]
    scales, scale = (
        np.array([one.error_scale for one in resamples]),
        _error_scale(forecaster.model, weights, level),
    )
    if scale > 0 and scales.min() > 0:
        shortfalls *= scale / scales
    if forecast.factor != 1:
        # Calibration has measured the flattery out of sample, and it must not be charged twice.
        shortfalls -= np.median(shortfalls)
    ends = forecast.factor * np.quantile(shortfalls, _QUANTILES, method="weibull")
    if factor_error:
        # The factor rests on a few dozen past losses. Its error is taken as independent of the model's.
        ends = np.array([-1, 1]) * np.hypot(ends, _NORMAL_REACH * factor_error * forecast.cvar)
    low, high = forecast.cvar + ends
    return float(low), float(high)


def _error_scale(model: ScenarioModel, weights: Floats, confidence: float) -> float:
    """Return the standard deviation of the excess loss, to which a CVaR's standard error is proportional."""
    losses = model.returns(model.sample) @ -weights
    level = max(min(confidence, 1 - _TAIL_LOSSES_FOR_ERROR / len(losses)), 0.5)
    return float(np.maximum(losses - tail_risk(losses, level)[0], 0).std())


def _block_length(model: ScenarioModel, weights: Floats) -> float:
    """Return the mean block length for the size of the portfolio's moves, which is what clusters."""
    returns = model.returns(model.sample) @ weights
    return float(np.clip(block_length(np.abs(returns - returns.mean())), 2, len(returns) / 10))


def _volatility_error(forecaster: Forecaster) -> VolatilityError | None:
    if forecaster.model.volatility is None:
        return None
    returns = model_returns(forecaster.window.returns, forecaster.strategy)
    return VolatilityError.of(returns, forecaster.frequency.periods_per_year)


def _solve_resample(job: _Job, index: int) -> list[Resample | InfeasibleError]:
    forecaster, size = job.forecaster, job.forecaster.workload.scenarios
    generator = np.random.default_rng(forecaster.seed(Stream.BOOTSTRAP, index))
    rows = resampled_rows(len(forecaster.model.sample), job.block, generator)
    model = forecaster.model.resampled(rows)
    means = replace(forecaster, model=model).period_means * model.horizon
    misjudged = model
    if model.volatility is not None and job.volatility_error is not None:
        misjudged = replace(model, volatility=job.volatility_error.refitted(model.volatility, model.sample))
    measuring = misjudged.simulate(size, generator)
    choosing = Scenarios(measuring)
    if forecaster.holding_model is not None:
        choosing = forecaster.holding_model.resampled(rows).simulate(size, generator, batch=index)
    answers: list[Resample | InfeasibleError] = []
    disagreement_share = generator.normal(scale=0.5**0.5)
    for level, start in zip(job.levels, job.starts, strict=True):
        best = replace(level, problem=replace(level.problem, expected_returns=means)).solve(choosing, start)
        if isinstance(best, InfeasibleError):
            answers.append(best)
            continue
        losses = forecaster.losses(best.weights, scenarios=model.as_simple(measuring))
        _, cvar = tail_risk(losses, level.confidence)
        error_scale = _error_scale(misjudged, best.weights, level.confidence)
        # The portfolio's volatility and its assets' are two estimates. Each has half the variance of their gap.
        disagreement = forecaster.scale(best.weights) ** disagreement_share
        answers.append(Resample(best, cvar * disagreement, error_scale * disagreement))
    return answers
