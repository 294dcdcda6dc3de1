"""What a reader should know about a model before trusting its figures."""

import math
from collections.abc import Iterator

import numpy as np

from riskcop.arrays import Floats
from riskcop.display import percent
from riskcop.forecast.forecaster import Forecaster
from riskcop.forecast.results import Forecast
from riskcop.notes import Note
from riskcop.scenarios import TAIL_SCENARIOS
from riskcop.scenarios.margins import LARGEST_SHAPE
from riskcop.strategy.units import unit_warnings

_ENOUGH_FOR_PARETO = 250
_RETURNS_PER_ASSET = 5
# A model CVaR this many times above or below what history and volatility give is far apart.
_FAR_APART = 1.5
# The paper's model of one period is the window itself, smoothed, so it should be much nearer.
_FAR_APART_IF_PLAIN = 1.25
_RECENT_DECAY = 0.94


def model_notes(forecaster: Forecaster) -> Iterator[Note]:
    """Yield the notes on the settings, the window and the fit."""
    yield from map(Note, unit_warnings(forecaster.strategy, forecaster.frequency.periods_per_year))
    yield from forecaster.window.notes
    yield from _fit_notes(forecaster)
    yield from _partial_benchmark(forecaster)
    yield from _few_returns(forecaster)
    yield from map(Note, _thin_tails(forecaster))


def unexplained_gap(
    forecaster: Forecaster, weights: Floats, forecast: Forecast, what: str, against: Floats | None = None
) -> Iterator[str]:
    """Warn if the model's CVaR is far from the historical one, and today's volatility does not explain it."""
    modelled, historical = forecast.raw_cvar, forecast.historical_cvar
    if modelled <= 0 or historical <= 0:
        return
    active = weights if against is None else weights - against
    explained = [historical]
    if forecaster.strategy.model.volatility != "none":
        explained.append(historical * _recent_volatility_ratio(forecaster.window.returns @ active))
    settings = forecaster.strategy.model
    is_plain = settings.volatility == "none" and settings.tails == "empirical" and settings.horizon == 1
    far_apart = _FAR_APART_IF_PLAIN if is_plain else _FAR_APART
    if min(explained) / _FAR_APART <= modelled <= max(explained) * far_apart:
        return
    sentence = (
        f"The model's {percent(forecast.confidence)} CVaR of {what} is {modelled:.2%}, against {historical:.2%} "
        "on the window's own returns, and volatility does not explain the difference."
    )
    if modelled > historical and not settings.decorrelate:
        sentence += (
            " The copula's smoothing overstates the risk of a hedge; model.decorrelate = true mends that."
        )
    yield sentence


def _recent_volatility_ratio(returns: Floats) -> float:
    squares = (returns - returns.mean()) ** 2
    recent = np.average(squares[::-1], weights=_RECENT_DECAY ** np.arange(len(squares)))
    return math.sqrt(recent / squares.mean()) if squares.any() else 1.0


def _fit_notes(forecaster: Forecaster) -> Iterator[Note]:
    assets, model = np.array(forecaster.assets), forecaster.model
    if model.copula.posterior and not model.copula.posterior.converged:
        yield Note('The sampler of the degrees did not converge. model.degrees = "equal" needs no sampler.')
    if (flat := np.ptp(forecaster.window.returns, axis=0) == 0).any():
        yield Note.naming(
            "The returns of {} never vary in the window, so they count as riskless. To hold cash, set "
            "portfolio.max_cash in place of such a column.",
            assets[flat],
        )
    if model.volatility and model.volatility.fell_back.any():
        fell_back = assets[model.volatility.fell_back]
        yield Note.naming("The GARCH fit did not converge for {}; EWMA is used instead.", fell_back)
    if (tails := model.joint.margins.tails) and (capped := tails[0].shape == LARGEST_SHAPE).any():
        yield Note.naming(
            f"The loss tail of {{}} is so heavy that its Pareto shape is capped at {LARGEST_SHAPE}, to keep "
            "the mean and variance finite. Extreme losses may be understated.",
            assets[capped],
        )


def _partial_benchmark(forecaster: Forecaster) -> Iterator[Note]:
    table = forecaster.strategy.portfolio.benchmark
    if not isinstance(table, dict):
        return
    absent = {
        ticker: weight for ticker, weight in table.items() if weight and ticker not in forecaster.assets
    }
    if absent:
        yield Note(
            "The model leaves out members of the benchmark, whose weights go to the others in proportion: {}.",
            {ticker: f"{ticker} ({weight:.1%})" for ticker, weight in absent.items()},
        )


def _few_returns(forecaster: Forecaster) -> Iterator[Note]:
    returns, assets = forecaster.window.returns.shape
    if returns < _RETURNS_PER_ASSET * assets:
        yield Note(
            "There are too few returns for the number of assets: {}. An optimiser fits their noise, so the risk of "
            f"its weights is understated, perhaps severalfold. Use at least {_RETURNS_PER_ASSET} returns for each "
            "asset, or tighter limits with model.calibrate.",
            {"counts": f"{returns:,} returns for {assets:,} assets"},
        )


def _thin_tails(forecaster: Forecaster) -> Iterator[str]:
    highest, scenarios = max(forecaster.strategy.portfolio.confidence), forecaster.workload.scenarios
    observations, level = len(forecaster.window.returns), percent(highest)
    has_pareto_tails = forecaster.strategy.model.tails == "pareto"
    if not has_pareto_tails and observations * (1 - highest) < 2 - 1e-9:
        yield (
            f"The {level} level lies beyond the data: the window is too short to hold two such losses, and no "
            'asset can do worse in a period than it has. Use more history, or model.tails = "pareto".'
        )
    if has_pareto_tails and observations < _ENOUGH_FOR_PARETO:
        yield f"Pareto tails fitted to fewer than {_ENOUGH_FOR_PARETO} returns are unreliable."
    if scenarios * (1 - highest) < TAIL_SCENARIOS - 1e-6:
        yield (
            f"simulation.scenarios = {scenarios} leaves fewer than {TAIL_SCENARIOS} scenarios "
            f"in the {level} tail, so the replicates are noisy."
        )
