"""Fitting GJR-GARCH(1,1) to one series by Gaussian quasi-likelihood."""

import numpy as np
from arch.univariate import GARCH, ZeroMean
from scipy.optimize import minimize
from scipy.signal import lfilter

from riskcop.arrays import Floats
from riskcop.parallel import ignored_warnings

# Omega, the response to a rise, the response to a fall, and beta.
_TYPICAL = np.array([0.04, 0.04, 0.12, 0.88])
_PERSISTENCE = np.array([0.0, 0.5, 0.5, 1.0])
_INSIDE = 1e-7


class _GjrFrom(GARCH):
    """arch searches a grid of starting values even when it is given one, which takes a third of a fit."""

    def __init__(self, start: Floats) -> None:
        super().__init__(p=1, o=1, q=1)
        self._first_guess = start

    def starting_values(self, resids: Floats) -> Floats:
        return self._first_guess


def fit_garch(unit_shocks: Floats, opening_variance: float) -> tuple[float, ...] | None:
    """Return omega, alpha, gamma and beta for shocks of mean 0 and variance 1, or None if no fit converges."""
    if np.ptp(unit_shocks) == 0:
        return None
    constant_variance = -len(unit_shocks) * (np.log(2 * np.pi) + 1) / 2
    with ignored_warnings(), np.errstate(all="ignore"):
        for process in (_GjrFrom(_near_optimum(unit_shocks, opening_variance)), GARCH(p=1, o=1, q=1)):
            model = ZeroMean(unit_shocks, volatility=process, rescale=False)
            fit = model.fit(disp="off", show_warning=False, tol=1e-3, backcast=opening_variance)
            omega, alpha, gamma, beta = map(float, fit.params)
            # The optimiser can report success far from the optimum.
            sound = alpha + gamma / 2 + beta < 1.001 and fit.loglikelihood > constant_variance - 1
            if fit.convergence_flag == 0 and sound:
                return omega, alpha, gamma, beta
    return None


def _near_optimum(shocks: Floats, opening: float) -> Floats:
    """Climb with exact gradients, which arch lacks, so that it has only to confirm the optimum."""
    squares = shocks**2
    falls = np.r_[opening / 2, (squares * (shocks < 0))[:-1]]
    drivers = np.array([np.ones_like(squares), np.r_[opening, squares[:-1]] - falls, falls])

    def cost(parameters: Floats) -> tuple[float, Floats]:
        decay = [1.0, -parameters[3]]
        variances = lfilter([1.0], decay, parameters[:3] @ drivers, zi=[parameters[3] * opening])[0]
        ratios = squares / variances
        # Run backwards, the same filter gives the cost's slope in each period's input.
        slopes = lfilter([1.0], decay, ((1 - ratios) / variances)[::-1])[::-1]
        gradient = np.append(drivers @ slopes, opening * slopes[0] + variances[:-1] @ slopes[1:])
        return (np.log(variances).sum() + ratios.sum()) / len(squares), gradient / len(squares)

    stationary = {
        "type": "ineq",
        "fun": lambda x: 1 - _INSIDE - _PERSISTENCE @ x,
        "jac": lambda x: -_PERSISTENCE,
    }
    bounds = [(_INSIDE, 2.0), (_INSIDE, 1.0), (_INSIDE, 1.0), (_INSIDE, 1.0)]
    best = minimize(
        cost, _TYPICAL, jac=True, method="SLSQP", bounds=bounds, constraints=stationary, tol=1e-10
    )
    omega, rise, fall, beta = best.x if best.success else _TYPICAL
    return np.array([omega, rise, fall - rise, beta])
