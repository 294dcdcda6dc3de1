"""Scenarios for a typical period between now and the next decision, on which weights that last are chosen.

Tomorrow's forecast is a poor guide to a month's weights: today's volatility fades, each asset's estimate of it is
noisy, and a far tail rests on a few days. These scenarios pool two views of the window and draw their size anew.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import ndtri

from riskcop.arrays import Floats, Integers, Seed
from riskcop.scenarios.decorrelation import lag_matrix
from riskcop.scenarios.filters import ASSET_FILTER, usual_variance
from riskcop.scenarios.joint import Joint, JointSettings
from riskcop.scenarios.model import Scenarios

# Weights outlive the next decision, which only adjusts them, so volatility is averaged over several holding periods.
_HOLDING_PERIODS_AHEAD = 8
_RECENT_SHARE = 1 / 3
_RECENT_HALF_LIFE_YEARS = 1 / 3
# Weekly or monthly returns would otherwise leave the recent view a handful of rows.
_SHORTEST_HALF_LIFE = 36
_HALF_LIVES_KEPT = 6
# In standard deviations. The direction of a huge move is evidence, but its size is mostly luck.
_LARGEST_MOVE = 4.0
# But an asset that crashes in one period of a hundred does not do so by luck, and keeps moves of that size.
_HABITUAL_SHARE = 0.01
# The standard deviation of the log of the market's volatility, as it may turn out.
_VOLATILITY_UNCERTAINTY = 0.7
# Stormy levels are drawn more often, by so many standard deviations, and count for less. Calm ones teach little.
_STORM_TILT = 1.0
# Steps of the inverse plastic number and of its square fill the unit square evenly, however many are taken.
_STEPS = np.array([[0.7548776662466927], [0.5698402909980532]])
# Every date of a backtest uses the same points.
_KEPT_BATCHES = 16


@dataclass(frozen=True)
class Timing:
    """``holding`` and ``horizon`` count periods: until the next decision, and those that a scenario spans."""

    periods_per_year: float
    holding: float
    horizon: int = 1
    has_lags: bool = False


@dataclass(frozen=True)
class HoldingModel:
    """Scenarios with no expected return. Each row of the sample has a probability, and an origin in the window."""

    joint: Joint
    probabilities: Floats
    origins: Integers

    @classmethod
    def fit(cls, returns: Floats, timing: Timing, measuring: Joint) -> Self:
        """Fit to the window, with the degrees and the decorrelation of the model that measures risk."""
        whole, recent = _two_views(returns - returns.mean(axis=0), timing)
        half_life = max(_RECENT_HALF_LIFE_YEARS * timing.periods_per_year, _SHORTEST_HALF_LIFE)
        rows = np.arange(len(returns))
        recent_rows = rows[-round(_HALF_LIVES_KEPT * half_life) :]
        recency = 0.5 ** ((rows[-1] - recent_rows) / half_life)
        evenly, recency = np.full(len(rows), 1 / len(rows)), recency / recency.sum()
        limits = np.maximum(_habitual_moves(whole), _LARGEST_MOVE)
        sample = np.vstack([_limited(whole, evenly, limits), _limited(recent[recent_rows], recency, limits)])
        if timing.has_lags and timing.horizon > 1:
            sample = sample @ lag_matrix(whole, timing.horizon)
        probabilities = np.concatenate([(1 - _RECENT_SHARE) * evenly, _RECENT_SHARE * recency])
        settings = JointSettings(decorrelate=measuring.settings.decorrelate)
        joint = Joint.fit(sample * timing.horizon**0.5, settings, measuring.with_same_degrees, probabilities)
        return cls(joint, probabilities, np.concatenate([rows, recent_rows]))

    def simulate(self, size: int, seed: Seed, batch: int = 0) -> Scenarios:
        """Return ``size`` scenarios, each times its own level of volatility, which leaves the variance as it is.

        Rows and levels are paired evenly rather than at random, and each ``batch`` fills the gaps of the others.
        Noise in the weights would otherwise be traded.
        """
        points = _even_points(size, batch)
        rows = np.searchsorted(self.probabilities.cumsum()[:-1], points.places, side="right")
        returns = self.joint.deal_near(rows, np.random.default_rng(seed))
        returns *= points.levels[:, None]
        return Scenarios(returns, points.probabilities.copy())

    def resampled(self, rows: Integers) -> Self:
        """Return the model in which each row of the window counts as often as it is in ``rows``."""
        counts = np.bincount(rows, minlength=self.origins.max() + 1)[self.origins]
        probabilities = counts * self.probabilities
        return replace(self, probabilities=probabilities / probabilities.sum())


@dataclass(frozen=True)
class _Points:
    """For each scenario: its place among the rows, from 0 to 1; its level of volatility; and its probability."""

    places: Floats
    levels: Floats
    probabilities: Floats


@lru_cache(maxsize=_KEPT_BATCHES)
def _even_points(size: int, batch: int) -> _Points:
    walked = 0.5 + _STEPS * np.arange(batch * size, (batch + 1) * size)
    places, quantiles = walked - np.floor(walked)
    order = places.argsort()
    deviations = ndtri(quantiles[order].clip(1e-9, 1 - 1e-9)) + _STORM_TILT
    levels = np.exp(_VOLATILITY_UNCERTAINTY * (deviations - _VOLATILITY_UNCERTAINTY))
    likelihood_ratios = np.exp(-_STORM_TILT * deviations)
    return _Points(places[order], levels, likelihood_ratios / likelihood_ratios.sum())


def _two_views(shocks: Floats, timing: Timing) -> tuple[Floats, Floats]:
    """Return the shocks restated at the volatility ahead: by each asset's own, and by the market's alone.

    The second view keeps how the assets' risks have compared, which is worth knowing of recent periods.
    """
    asset_filter = ASSET_FILTER.at_frequency(timing.periods_per_year)
    variances = asset_filter.relative_variances(shocks)
    periods = _HOLDING_PERIODS_AHEAD * max(timing.holding, timing.horizon)
    past, ahead = variances[:-1], asset_filter.mean_ahead(variances[-1], periods)
    return shocks * np.sqrt(ahead / past), shocks * np.sqrt(ahead.mean() / past.mean(axis=1, keepdims=True))


def _habitual_moves(rows: Floats) -> Floats:
    """Return the size of move that each asset has reached time and again, in standard deviations."""
    times = max(round(_HABITUAL_SHARE * len(rows)), 2)
    return np.partition(np.abs(rows), -times, axis=0)[-times] / np.sqrt(usual_variance(rows))


def _limited(rows: Floats, probabilities: Floats, limits: Floats) -> Floats:
    """Shrink each whole row until every move is within its asset's limit, so that hedges stay hedges."""
    allowed = limits * np.sqrt(usual_variance(rows, probabilities))
    return rows / np.maximum(np.abs(rows / allowed).max(axis=1, keepdims=True), 1)
