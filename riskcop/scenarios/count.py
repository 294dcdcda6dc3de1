"""The number of scenarios that the law of the iterated logarithm asks for."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from riskcop.arrays import Floats, labelled_matrix
from riskcop.errors import InputError
from riskcop.portfolio import check_confidence

TAIL_SCENARIOS = 50
# Below 16, ln ln M is under 1 and the bound means nothing.
_FEWEST = 16


@dataclass(frozen=True)
class VarianceBounds:
    """Two bounds on the variance of any long-only portfolio, named as ``simulation.bound`` names them."""

    eigenvalue: float
    tight: float


def scenario_count(
    returns: Any,
    accuracy: float = 1e-3,
    *,
    bound: Literal["eigenvalue", "tight"] = "eigenvalue",
    confidence: float | None = None,
    max_gross: float = 1.0,
) -> int:
    """Return the smallest M with ``M / ln ln M >= 2 * variance bound / accuracy**2``.

    The variance bound is the covariance's largest eigenvalue, or with ``"tight"`` its largest diagonal
    entry, times ``max_gross`` squared. With ``confidence``, M also leaves 50 scenarios in that tail.
    """
    values, _ = labelled_matrix(returns, "returns")
    if len(values) < 2:
        raise InputError("returns needs at least two rows to have a variance.")
    if not 0 < accuracy < math.inf:
        raise InputError(f"accuracy is {accuracy}; it must be positive, such as 1e-3.")
    if bound not in ("eigenvalue", "tight"):
        raise InputError(f'bound is {bound!r}; it must be "eigenvalue" or "tight".')
    if not 1 <= max_gross < math.inf:
        raise InputError(f"max_gross is {max_gross}; a fully invested portfolio's is at least 1.")
    variance = getattr(variance_bounds(values), bound) * max_gross**2
    return required_scenarios(
        variance, accuracy, None if confidence is None else check_confidence(confidence)
    )


def variance_bounds(returns: Floats) -> VarianceBounds:
    """Return both bounds. With no more rows than assets, the covariance is shrunk first."""
    rows, assets = returns.shape
    centred = returns - returns.mean(axis=0)
    # Both Gram matrices have the same non-zero eigenvalues; take the smaller.
    gram = (centred.T @ centred if rows > assets else centred @ centred.T) / (rows - 1)
    largest = float(np.linalg.eigvalsh(gram)[-1])
    tight = float(centred.var(axis=0, ddof=1).max())
    if rows <= assets:
        share = _shrinkage(gram, assets)
        largest = (1 - share) * largest + share * float(np.trace(gram)) / assets
    # No true eigenvalue bound lies below a variance, though a shrunk estimate can.
    return VarianceBounds(eigenvalue=max(largest, tight), tight=tight)


def _shrinkage(row_gram: Floats, assets: int) -> float:
    """Return Ledoit and Wolf's (2004) weight on the scaled identity."""
    squared_norm = float(np.square(row_gram).sum())
    distance = squared_norm - float(np.trace(row_gram)) ** 2 / assets
    noise = float(np.square(np.diag(row_gram)).sum()) - squared_norm / len(row_gram)
    return min(max(noise / distance, 0.0), 1.0) if distance > 0 else 0.0


def required_scenarios(variance_bound: float, accuracy: float, confidence: float | None) -> int:
    """Return the count that ``scenario_count`` describes, from the variance bound itself."""
    needed = 2 * variance_bound / accuracy / accuracy
    if not needed < 1e100:
        raise InputError(f"An accuracy of {accuracy:g} needs more scenarios than can be counted.")
    count = _FEWEST
    if confidence is not None:
        count = max(count, math.ceil(round(TAIL_SCENARIOS / (1 - confidence), 6)))
    # From below, this iteration rises to the smallest solution and cannot pass it.
    while (larger := math.ceil(needed * math.log(math.log(count)))) > count:
        count = larger
    return count


def achieved_accuracy(scenarios: int, variance_bound: float) -> float:
    """Return the bound on the simulation error of the mean excess loss; CVaR's is 1/(1-confidence) times it."""
    return math.sqrt(2 * variance_bound * math.log(math.log(scenarios)) / scenarios)
