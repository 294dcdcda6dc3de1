"""The likelihood of two columns at every pair of degrees, for samples too small to gain from pruning."""

import numpy as np
from scipy import special

from riskcop.arrays import Floats
from riskcop.copula.ranks import Ranks

MOST_OBSERVATIONS = 200


def log_likelihood_grid(ranks: Ranks, highest: int) -> Floats:
    """Return the log likelihood, up to a constant, with the degrees ``(a, b)`` at ``[a - 1, b - 1]``."""
    count = ranks.observations
    keys, intervals = np.unique(ranks.below.astype(np.int64) * (count + 1) + ranks.tied, return_inverse=True)
    below, tied = np.divmod(keys, count + 1)
    point = (below + (tied + 1) / 2) / (count + 1)
    log_odds, log_rest = special.logit(point)[:, None], np.log1p(-point)[:, None]
    log_factorial = special.gammaln(np.arange(1, highest + 2))
    densities = np.empty((len(keys), highest, len(keys)), dtype=np.float32)  # points, degrees, intervals
    for degree in range(1, highest + 1):
        cells = np.arange(degree)
        log_norm = log_factorial[degree] - log_factorial[cells] - log_factorial[degree - 1 - cells]
        logs = log_norm + cells * log_odds + (degree - 1) * log_rest
        # The floor keeps products out of the slow subnormal range; a point's own term is near one or more.
        by_cell = np.exp(np.maximum(logs, -40).astype(np.float32))
        reached = np.clip((np.arange(degree + 1)[:, None] * (count / degree) - below) / tied, 0, 1)
        densities[:, degree - 1] = by_cell @ np.diff(reached, axis=0).astype(np.float32)
    first, second = intervals.reshape(2, count)
    total = np.zeros((highest, highest))
    for own_first, own_second in zip(first, second, strict=True):
        total += np.log(densities[own_first][:, first] @ densities[own_second][:, second].T)
    return total
