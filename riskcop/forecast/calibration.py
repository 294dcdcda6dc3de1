"""Correcting a forecast by the errors of earlier ones.

If past tail losses were 10% larger than forecast, today's VaR and CVaR are raised by 10%. The factor at a level
is the CVaR of the ratios loss / forecast CVaR, which is 1 for true forecasts.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.portfolio import tail_risk
from riskcop.strategy import Strategy

# Further out than this, one crash would set the factor for years, so higher levels borrow from this one.
ANCHOR_LEVEL = 0.975
# What the raw model counts for, in tail losses; and what the anchor counts for at the levels beyond it.
_MODEL_WEIGHT = 4
_ANCHOR_WEIGHT = 50


def forecast_levels(strategy: Strategy) -> tuple[float, ...]:
    """Return the strategy's levels, followed by the anchor where calibration needs it."""
    levels = strategy.portfolio.confidence
    return (*levels, ANCHOR_LEVEL) if strategy.model.calibrate else levels


def is_informative(cvars: Floats, mean_returns: Floats) -> Booleans:
    """Tell which forecasts say something about the model's scale.

    A nearly riskless portfolio's CVaR is a small difference between its spread and its mean, and a ratio to it is wild.
    """
    return cvars > 2 * np.maximum(mean_returns, 0)


def factor_error(ratios: Floats, confidence: float) -> float:
    """Return the standard error of a level's factor, as a share of it, from its ratios of loss to forecast CVaR.

    A level beyond the anchor has mostly the anchor's factor, and so its error.
    """
    level = min(confidence, ANCHOR_LEVEL)
    tail_losses = len(ratios) * (1 - level)
    if tail_losses < 1:
        return 0.0
    threshold, tail_mean = tail_risk(ratios, level)
    if tail_mean <= 0:
        return 0.0
    error = float(np.maximum(ratios - threshold, 0).std()) / (1 - level) / math.sqrt(len(ratios))
    return error / tail_mean * tail_losses / (tail_losses + _MODEL_WEIGHT)


class RunningCalibration:
    """One portfolio's factors at ``levels``, as its periods end one after another."""

    def __init__(self, levels: Sequence[float]) -> None:
        self._tails = [_RunningTail(level) for level in levels]
        self._anchor = _RunningTail(ANCHOR_LEVEL)
        self._factors = [[1.0] * len(levels)]

    @property
    def periods(self) -> int:
        """The number of periods learnt from so far."""
        return len(self._factors) - 1

    def learn(self, losses: Floats, cvars: Floats, mean_returns: Floats) -> None:
        """Add periods that have ended. The forecasts have a column for each level, and a last for the anchor."""
        usable = np.where(is_informative(cvars, mean_returns), cvars, 0.0)
        for loss, forecasts in zip(losses.tolist(), usable.tolist(), strict=True):
            for tail, cvar in zip([*self._tails, self._anchor], forecasts, strict=True):
                if cvar > 0:
                    tail.add(loss / cvar)
            self._factors.append(self._latest())

    def factors_after(self, periods: Sequence[int]) -> Floats:
        """Return a row of factors for each count of ended periods."""
        return np.array([self._factors[count] for count in periods]).reshape(len(periods), len(self._tails))

    def _latest(self) -> list[float]:
        anchor = self._anchor.shrunk_towards(1.0, _MODEL_WEIGHT)
        return [
            tail.shrunk_towards(anchor, _ANCHOR_WEIGHT)
            if tail.confidence > ANCHOR_LEVEL
            else tail.shrunk_towards(1.0, _MODEL_WEIGHT)
            for tail in self._tails
        ]


class _RunningTail:
    """The tail of a growing sample. Sorting it again for every period of a backtest would take quadratic time."""

    def __init__(self, confidence: float) -> None:
        self.confidence = confidence
        self._size = 0.0
        """The ratios in the tail; the last of them counts in part."""
        self._whole: list[float] = []
        self._whole_sum = 0.0
        self._negated_rest: list[float] = []

    def add(self, ratio: float) -> None:
        self._size = (len(self._whole) + len(self._negated_rest) + 1) * (1 - self.confidence)
        displaced = heapq.heappushpop(self._whole, ratio)
        self._whole_sum += ratio - displaced
        heapq.heappush(self._negated_rest, -displaced)
        if len(self._whole) < int(self._size):
            promoted = -heapq.heappop(self._negated_rest)
            heapq.heappush(self._whole, promoted)
            self._whole_sum += promoted

    def shrunk_towards(self, prior: float, weight: float) -> float:
        """Return the mean of the tail together with ``weight`` ratios equal to ``prior``."""
        if self._size < 1:
            return prior
        next_largest = -self._negated_rest[0]
        total = self._whole_sum + (self._size - len(self._whole)) * next_largest
        return (max(total, 0.0) + weight * prior) / (self._size + weight)
