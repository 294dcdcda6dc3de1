"""Tests of VaR and CVaR forecasts. Losses and forecasts are positive; a breach is a loss above the VaR."""

import math

import numpy as np
from scipy.special import bdtr, chdtrc, ndtr, xlogy

from riskcop.arrays import Booleans, Floats


def kupiec(breaches: int, periods: int, confidence: float) -> float:
    """Return the p-value of Kupiec's (1995) likelihood-ratio test that the breach rate is right."""
    promised = xlogy(breaches, 1 - confidence) + xlogy(periods - breaches, confidence)
    return _likelihood_ratio_p(_best_log_likelihood(breaches, periods) - promised)


def christoffersen(breached: Booleans) -> float:
    """Return the p-value of Christoffersen's (1998) test that a breach does not foretell the next."""
    before, after = breached[:-1], breached[1:]
    apart = sum(
        _best_log_likelihood(int(after[state].sum()), int(state.sum())) for state in (before, ~before)
    )
    return _likelihood_ratio_p(apart - _best_log_likelihood(int(after.sum()), len(after)))


def traffic_light(breaches: int, periods: int, confidence: float) -> str:
    """Return the Basel (1996) zone: yellow from a cumulative binomial probability of 95%, red from 99.99%."""
    probability = bdtr(breaches, periods, 1 - confidence)
    if probability < 0.95 or breaches <= periods * (1 - confidence):
        return "green"
    return "yellow" if probability < 0.9999 else "red"


def acerbi_szekely(losses: Floats, var: Floats, cvar: Floats, confidence: float) -> tuple[float, float]:
    """Return Z2 (Acerbi and Székely, 2014), negative where CVaR is too low, and its one-sided p-value.

    The p-value is a normal approximation that takes the excess over VaR as exponential.
    """
    tail = 1 - confidence
    z2 = 1 - float(np.mean(losses * (losses > var) / cvar)) / tail
    second_moment = float(np.mean(1 + (1 - var / cvar) ** 2))
    return z2, float(ndtr(z2 / math.sqrt((second_moment / tail - 1) / len(losses))))


def fz0(losses: Floats, var: Floats, cvar: Floats, confidence: float) -> Floats:
    """Return each period's FZ0 score (Patton, Ziegel and Chen, 2019): least, on average, for the truth."""
    return np.maximum(losses - var, 0) / ((1 - confidence) * cvar) + var / cvar + np.log(cvar) - 1


def diebold_mariano(differences: Floats) -> float:
    """Return the two-sided p-value of a zero mean difference in scores, with Newey-West variance."""
    count, centred = len(differences), differences - differences.mean()
    lags = int(count ** (1 / 3))
    covariances = [centred[lag:] @ centred[: count - lag] / count for lag in range(lags + 1)]
    variance = covariances[0] + 2 * sum(
        (1 - lag / (lags + 1)) * covariances[lag] for lag in range(1, lags + 1)
    )
    return float(2 * ndtr(-abs(differences.mean()) / math.sqrt(variance / count))) if variance > 0 else 1.0


def _best_log_likelihood(breaches: int, periods: int) -> float:
    rate = breaches / max(periods, 1)
    return float(xlogy(breaches, rate) + xlogy(periods - breaches, 1 - rate))


def _likelihood_ratio_p(log_ratio: float) -> float:
    return float(chdtrc(1, max(2 * log_ratio, 0.0)))
