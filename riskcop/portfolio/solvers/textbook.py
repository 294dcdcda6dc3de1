"""The Rockafellar–Uryasev programme as the textbook writes it, through CVXPY."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskcop.arrays import Floats
from riskcop.errors import InputError
from riskcop.portfolio.limits import RiskKind
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.deadline import Deadline
from riskcop.portfolio.solvers.highs import (
    PROVED,
    TOLERANCES,
    best_vertex,
    numerical_failure,
    threads_for_cvxpy,
)

_ONE_THREAD: dict[str, Any] = {"direct_solve_method": "qdldl"}
# A solver that stalls starts again on the next settings. None is looser than its own defaults.
_ATTEMPTS: dict[str, list[dict[str, Any]]] = {
    "HIGHS": [PROVED | TOLERANCES, PROVED | TOLERANCES | {"presolve": "off"}, PROVED],
    "CLARABEL": [
        _ONE_THREAD | {"tol_feas": 1e-10, "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10},
        _ONE_THREAD,
        _ONE_THREAD | {"max_step_fraction": 0.8, "equilibrate_enable": False},
    ],
}


@dataclass(frozen=True)
class Textbook:
    """Solves any of the programmes, with a variable for each scenario's loss beyond VaR."""

    programme: Programme
    distribution: Distribution
    deadline: Deadline

    def minimise(self, cost: Floats, risk_weight: float, minimised: RiskKind = "cvar") -> Floats | None:
        """Return the variables that minimise ``cost @ x + risk_weight * CVaR``; None if there are none."""
        x, weights, constraints = state_limits(self.programme, 1.0)
        magnitude = self.distribution.magnitude
        size = risk_weight * magnitude or np.abs(cost).max() or 1.0
        objective = cost / size @ x
        for term in self.programme.risk_terms(risk_weight, minimised):
            cvar, definition = state_cvar(self.distribution, weights - term.origin)
            constraints += definition
            if term.weight:
                objective += cvar
            if term.cap < math.inf:
                constraints.append(cvar <= term.cap / magnitude)
        return onto_limits(self.programme, x.value) if run(objective, constraints, self.deadline) else None


def state_limits(programme: Programme, total: Any) -> tuple[Any, Any, list[Any]]:
    """Return the variables, the weights and the limits other than CVaR, for weights that sum to ``total``."""
    import cvxpy as cp
    from scipy.sparse import csr_array

    segments, rows = programme.segments, programme.rows
    count, assets = len(segments.asset), len(segments.anchor)
    x, weights = cp.Variable(count), cp.Variable(assets)
    owners = csr_array((np.ones(count), (segments.asset, np.arange(count))), shape=(assets, count))
    constraints = [
        weights == total * segments.anchor + owners @ x,
        x >= total * segments.lower,
        x <= total * segments.upper,
    ]
    for slopes, floor, cap in zip(rows.matrix, rows.floor, rows.cap, strict=True):
        if floor == cap:
            constraints.append(slopes @ x == total * cap)
        else:
            constraints.append(slopes @ x <= total * cap if cap < math.inf else slopes @ x >= total * floor)
    if programme.is_discrete:
        constraints += _state_positions(programme, weights[: programme.assets])
    if programme.constraints is not None:
        constraints += programme.constraints(weights[: programme.assets])
    return x, weights, constraints


def _state_positions(programme: Programme, weights: Any) -> list[Any]:
    """Return max_assets and min_position, with binary variables that say which assets are long or short."""
    import cvxpy as cp

    floors, caps = (bound[: programme.assets] for bound in programme.bounds)
    long, short = cp.Variable(programme.assets, boolean=True), cp.Variable(programme.assets, boolean=True)
    least = programme.min_position
    return [
        weights >= cp.multiply(np.maximum(floors, least), long) + cp.multiply(np.minimum(floors, 0), short),
        weights <= cp.multiply(np.maximum(caps, 0), long) + cp.multiply(np.minimum(caps, -least), short),
        long <= (caps > 0),
        short <= (floors < 0),
        long + short <= 1,
        cp.sum(long + short) <= min(programme.max_assets, programme.assets),
    ]


def state_cvar(distribution: Distribution, weights: Any) -> tuple[Any, list[Any]]:
    """Return a bound on CVaR that is tight when minimised, in units of a typical return."""
    import cvxpy as cp

    var, excess = cp.Variable(), cp.Variable(len(distribution.returns), nonneg=True)
    losses = distribution.returns / -distribution.magnitude @ weights
    return var + np.minimum(distribution.tail_capacity, 1) @ excess, [excess >= losses - var]


def run(objective: Any, constraints: list[Any], deadline: Deadline) -> bool:
    """Minimise, and return whether the constraints can be met. An unproved answer is an error."""
    import cvxpy as cp

    from riskcop.parallel import ignored_warnings

    problem = cp.Problem(cp.Minimize(objective), constraints)
    is_linear = problem.is_lp()
    if problem.is_mixed_integer() and not is_linear:
        raise InputError(
            "With max_assets, min_position or integer variables, constraints of your own must be linear."
        )
    solver = "HIGHS" if is_linear else "CLARABEL"
    for options in _ATTEMPTS[solver]:
        try:
            # The status says the same as the warnings.
            with ignored_warnings(), threads_for_cvxpy() as threads:
                options = options | {"threads": threads} if is_linear else options
                problem.solve(solver=solver, warm_start=False, time_limit=deadline.remaining(), **options)
        except (cp.SolverError, ValueError):  # CVXPY raises the second for a status that it does not know.
            continue
        if problem.status in (cp.OPTIMAL, cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
            return bool(problem.status == cp.OPTIMAL)
    deadline.remaining()
    raise numerical_failure(f"{solver} did not converge")


def onto_limits(programme: Programme, x: Floats) -> Floats:
    """Return variables that meet the linear limits exactly, next to ones that do so within a tolerance."""
    segments, rows = programme.segments, programme.rows
    x = segments.locate(segments.weights(x))
    if rows.breach(x) < 1e-11:
        return x
    for reach in (1e-10, 1e-9, 1e-8, 1e-7, 1e-6):
        lower, upper = np.maximum(segments.lower, x - reach), np.minimum(segments.upper, x + reach)
        # Weights that are exactly zero stay so, which max_assets needs.
        is_zero = (programme.weights(x) == 0)[segments.asset]
        near = replace(segments, lower=np.where(is_zero, x, lower), upper=np.where(is_zero, x, upper))
        if (moved := best_vertex(near, rows, 0 * x)) is not None:
            return moved
    return x
