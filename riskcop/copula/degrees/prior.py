"""The prior of a degree: one plus a Poisson of mean n^a, with a uniform on (1/3, 2/3)."""

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers


def log_prior(degrees: Integers, observations: int) -> Floats:
    """Return the log probability of each degree, with the exponent integrated out.

    For a count k = m - 1 that is the integral of x^(k - 1) e^-x / k! from n^(1/3) to n^(2/3), over ln(n) / 3.
    """
    least, most = observations ** (1 / 3), observations ** (2 / 3)
    counts = np.maximum(degrees - 1, 1).astype(np.float64)
    log_mass = np.empty(len(counts))
    small = counts < most
    from_above = special.gammaincc(counts[small], least) - special.gammaincc(counts[small], most)
    log_mass[small] = np.log(np.maximum(from_above, np.finfo(float).tiny))
    top, bottom = (_log_lower_gamma(counts[~small], end) for end in (most, least))
    log_mass[~small] = top + np.log1p(-np.exp(bottom - top))
    log_mass -= np.log(counts)
    log_mass[degrees == 1] = np.log(special.exp1(least) - special.exp1(most))
    return log_mass - np.log(np.log(observations) / 3)


def _log_lower_gamma(shape: Floats, end: float) -> Floats:
    """Return the log of ``gammainc``, which itself underflows at the degrees that many assets reach."""
    return shape * np.log(end) - end - special.gammaln(shape + 1) + np.log(special.hyp1f1(1, shape + 1, end))
