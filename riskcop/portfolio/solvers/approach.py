"""A start for the dense simplex, by a Newton step or two on CVaR as if the distribution were smooth.

Like any guess here, it decides how fast the answer comes, never what it is.
"""

from collections.abc import Sequence

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.quadratic import minimise_roughly
from riskcop.portfolio.variables import RiskTerm, Rows, Segments

_MOST_STEPS = 3
# A step that promises more than this share of CVaR is long, and another will pay.
_LONG_STEP = 0.03
_VARIANCE_ROWS = 1_000


def least_variance(segments: Segments, rows: Rows, distribution: Distribution) -> Floats:
    """Return variables near the least variance, which is a fair start and needs no tail."""
    sample = distribution.returns[:_VARIANCE_ROWS]
    covariance = sample.T @ sample / (len(sample) * distribution.magnitude**2)
    slopes = (covariance @ segments.anchor)[segments.asset]
    return minimise_roughly(covariance, slopes, np.zeros(len(slopes)), segments, rows, None)


def approach(
    segments: Segments,
    rows: Rows,
    distribution: Distribution,
    cost: Floats,
    terms: Sequence[RiskTerm],
    x: Floats,
) -> Floats:
    """Return variables that are nearer than these to the least ``cost @ x + Σ weight × CVaR``."""
    unit = sum(term.weight for term in terms) * distribution.magnitude
    for _ in range(_MOST_STEPS):
        weights = segments.weights(x)
        slopes, hessian, risk = cost / unit, np.zeros((len(weights), len(weights))), 0.0
        for term in terms:
            if (model := _quadratic_model(distribution, weights - term.origin)) is None:
                return x
            gradient, curvature = (term.weight / unit * part for part in model)
            slopes, hessian = slopes + gradient[segments.asset], hessian + curvature
            risk += abs(float(gradient @ (weights - term.origin)))
        last, x = x, minimise_roughly(hessian, slopes, x, segments, rows, ~segments.is_inside(x))
        move = segments.weights(x) - weights
        if max(slopes @ (last - x), move @ hessian @ move) / 2 < _LONG_STEP * risk:
            break
    return x


def _quadratic_model(distribution: Distribution, weights: Floats) -> tuple[Floats, Floats] | None:
    """Return CVaR's gradient and Hessian; None where the tail is too flat to have them.

    The Hessian is the covariance of the returns near VaR, times the density there over the tail's probability.
    """
    losses = distribution.losses(weights)
    worst, rank = distribution.worst(losses, lambda rank: 30 + 3 * len(weights) + rank // 2)
    returns, losses, shares = distribution.rows(worst), losses[worst], distribution.tail_capacity[worst]
    first = rank // 2
    if rank < 10 or losses[first] - losses[-1] < 1e-6 * distribution.magnitude:
        return None
    gradient = shares[: rank + 1] @ returns[: rank + 1] / -shares[: rank + 1].sum()
    mass = shares[first:].sum()
    near = returns[first:] - shares[first:] @ returns[first:] / mass
    # In an exponential tail, the density over the probability is the same at every loss.
    hazard = np.log1p(mass / shares[:first].sum()) / (losses[first] - losses[-1])
    return gradient, (near.T * (shares[first:] * (hazard / mass))) @ near
