"""Shrinks a programme for CVXPY by merging the scenarios on each side of a band around VaR.

Replacing scenarios by their mean can only lower CVaR. So an optimum of the merged programme whose CVaR is
the same on all the scenarios is an optimum of the whole one, with or without integers.
"""

import math
from collections.abc import Callable

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.portfolio.programme import Segments
from riskcop.portfolio.risk import Distribution


def solve_merged(
    solve: Callable[[Distribution], Floats | None],
    segments: Segments,
    distribution: Distribution,
    guess: Floats,
) -> Floats | None:
    """Return what ``solve(distribution)`` would, given weights near it."""
    width = int(100 + 3 * math.sqrt(distribution.tail_size * np.count_nonzero(guess)))
    tail = distribution.tail(guess)
    is_beyond, is_kept = tail.excess > 0, np.zeros(len(tail.excess), dtype=bool)
    is_kept[tail.nearest(width)] = True
    while is_kept.mean() < 0.5:
        merged = _merged(distribution, is_kept, is_beyond)
        x = solve(merged)
        if x is None:
            return None
        weights = segments.weights(x)
        tail = distribution.tail(weights)
        if tail.cvar - merged.cvar(weights) <= 1e-11 * distribution.magnitude:
            return x
        is_kept |= (tail.excess > 0) != is_beyond
        is_kept[tail.nearest(width)] = True
        width += width // 2
    return solve(distribution)


def _merged(distribution: Distribution, is_kept: Booleans, is_beyond: Booleans) -> Distribution:
    probabilities = distribution.tail_capacity * (1 - distribution.confidence)
    sides = np.array([probabilities * (~is_kept & side) for side in (is_beyond, ~is_beyond)])
    sides = sides[sides.any(axis=1)]
    masses = sides.sum(axis=1)
    returns = np.vstack([distribution.returns[is_kept], sides @ distribution.returns / masses[:, None]])
    return Distribution(returns, distribution.confidence, np.concatenate([probabilities[is_kept], masses]))
