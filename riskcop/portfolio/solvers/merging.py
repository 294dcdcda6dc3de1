"""Shrinks a programme for CVXPY by merging the scenarios on each side of a band around VaR.

Replacing scenarios by their mean can only lower CVaR. So an optimum of the merged programme whose CVaR is
the same on all the scenarios is an optimum of the whole one, with or without integers.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.variables import Segments


def solve_merged(
    solve: Callable[[Distribution], Floats | None],
    segments: Segments,
    distribution: Distribution,
    guess: Floats,
    origins: Sequence[Floats],
    reach: float = 3.0,
) -> Floats | None:
    """Return what ``solve(distribution)`` would, given weights near it and the origin of each CVaR in it.

    ``reach`` sets the width of the first band. The better the guess, the less it needs.
    """
    width = int(100 + reach * math.sqrt(distribution.tail_size * np.count_nonzero(guess)))
    tails = [distribution.tail(guess - origin) for origin in origins]
    is_beyond = np.array([tail.excess > 0 for tail in tails])
    is_kept = np.zeros(len(distribution.returns), dtype=bool)
    while True:
        for tail, was_beyond in zip(tails, is_beyond, strict=True):
            is_kept |= (tail.excess > 0) != was_beyond
            is_kept[tail.nearest(width)] = True
        if is_kept.mean() >= 0.5:
            return solve(distribution)
        merged = _merged(distribution, is_kept, is_beyond)
        x = solve(merged)
        if x is None:
            return None
        positions = [segments.weights(x) - origin for origin in origins]
        tails = [distribution.tail(position) for position in positions]
        shortfall = max(tail.cvar - merged.cvar(each) for tail, each in zip(tails, positions, strict=True))
        if shortfall <= 1e-11 * distribution.magnitude:
            return x
        width += width // 2


def _merged(distribution: Distribution, is_kept: Booleans, is_beyond: Booleans) -> Distribution:
    """Return the kept scenarios, and one for all the others that are on the same side of every VaR."""
    probabilities = distribution.tail_capacity * (1 - distribution.confidence)
    side = 2 ** np.arange(len(is_beyond)) @ is_beyond
    shares = np.array([probabilities * (~is_kept & (side == each)) for each in np.unique(side[~is_kept])])
    masses = shares.sum(axis=1)
    returns = np.vstack([distribution.returns[is_kept], shares @ distribution.returns / masses[:, None]])
    return Distribution(returns, distribution.confidence, np.concatenate([probabilities[is_kept], masses]))
