"""A mandate judged on the risk that is reported, rather than on the scenarios that chose the weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskcop.arrays import Floats
from riskcop.forecast import Forecaster
from riskcop.portfolio import Mandate, Portfolio, Problem

# A rescaled cap aims this far inside the reported one, as the scale shifts a little with the weights.
_MARGIN = 0.004


@dataclass(frozen=True)
class ReportedLimits:
    """Weights cover the modelled assets. ``problem.risk_factor`` is the calibration factor."""

    forecaster: Forecaster
    problem: Problem

    def violations(self, weights: Floats, tolerance: float = 1e-8) -> list[str]:
        """Return a sentence for each limit that the weights break."""
        mandate = self.problem.mandate
        cvar = None if mandate.max_cvar is None else self._cvar(weights)
        tracking = None if mandate.max_tracking_cvar is None else self._tracking_cvar(weights)
        return self.problem.violations(weights, cvar, tolerance, tracking_cvar=tracking)

    def score(self, weights: Floats) -> float:
        """Return the objective, lower being better."""
        tracks = self.problem.mandate.objective == "min_tracking_cvar"
        return self.problem.score(
            weights, self._cvar(weights), self._tracking_cvar(weights) if tracks else None
        )

    def rescaled(self, optima: Sequence[Portfolio]) -> Problem:
        """Return the problem whose caps, on the scenarios of these optima, stand for the reported ones.

        If their mean has twice the reported CVaR that they have on their own scenarios, the cap there is halved.
        """
        problem, weights = self.problem, mean_weights(optima)
        if problem.mandate.max_cvar is not None:
            scale = _scale(self._cvar(weights), [optimum.cvar for optimum in optima])
            problem = replace(problem, risk_factor=problem.risk_factor * scale)
        if problem.mandate.max_tracking_cvar is not None:
            scale = _scale(self._tracking_cvar(weights), [optimum.tracking_cvar or 0.0 for optimum in optima])
            problem = replace(problem, tracking_factor=scale)
        return problem

    def _cvar(self, weights: Floats) -> float:
        return self.forecaster.cvar(weights, self.problem.confidence)

    def _tracking_cvar(self, weights: Floats) -> float:
        benchmark = self.problem.mandate.benchmark_weights(self.problem.assets)
        return self.forecaster.cvar(weights, self.problem.confidence, benchmark)


def caps_risk(mandate: Mandate) -> bool:
    """Tell whether the mandate has a cap on CVaR or on tracking CVaR."""
    return mandate.max_cvar is not None or mandate.max_tracking_cvar is not None


def mean_weights(optima: Sequence[Portfolio]) -> Floats:
    """Return each asset's mean weight."""
    return np.array([optimum.weights for optimum in optima]).mean(axis=0)


def _scale(reported: float, own: Sequence[float]) -> float:
    typical = float(np.mean(own))
    return (1 + _MARGIN) * reported / typical if reported > 0 and typical > 0 else 1.0
