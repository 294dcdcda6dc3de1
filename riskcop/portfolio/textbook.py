"""The Rockafellar–Uryasev programme as the textbook writes it, through CVXPY."""

import math
import time
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from riskcop.arrays import Floats
from riskcop.errors import InputError, SolverError
from riskcop.portfolio.highs import TOLERANCES, numerical_failure
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution

_HIGHS = {**TOLERANCES, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-10, "mip_feasibility_tolerance": 1e-9}
_CLARABEL = {"tol_feas": 1e-9, "tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9}


@dataclass(frozen=True)
class Deadline:
    """One time limit over all the programmes that an answer takes."""

    seconds: float
    started: float = field(default_factory=time.monotonic)

    def remaining(self) -> float:
        left = self.seconds - (time.monotonic() - self.started)
        if left <= 0:
            raise self.missed()
        return left

    def missed(self) -> SolverError:
        return SolverError(
            f"The solver reached its time limit of {self.seconds:g} seconds before it had proved an answer "
            "optimal. Use fewer scenarios or assets, or raise time_limit."
        )


@dataclass(frozen=True)
class Textbook:
    """Solves any of the programmes, with a variable for each scenario's loss beyond VaR."""

    programme: Programme
    distribution: Distribution
    deadline: Deadline

    def minimise(self, cost: Floats, risk_weight: float) -> Floats | None:
        """Return the variables that minimise ``cost @ x + risk_weight * CVaR``; None if there are none."""
        x, weights, constraints = state_limits(self.programme, 1.0)
        magnitude = self.distribution.magnitude
        size = risk_weight * magnitude or np.abs(cost).max() or 1.0
        objective = cost / size @ x
        if risk_weight or self.programme.max_cvar < math.inf:
            cvar, definition = state_cvar(self.distribution, weights)
            constraints += definition
            objective += cvar if risk_weight else 0
            if self.programme.max_cvar < math.inf:
                constraints.append(cvar <= self.programme.max_cvar / magnitude)
        return x.value if run(objective, constraints, self.deadline) else None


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
    if programme.max_assets < math.inf:
        held = cp.Variable(assets, boolean=True)
        floors, caps = programme.bounds
        constraints += [
            weights >= cp.multiply(floors, held),
            weights <= cp.multiply(caps, held),
            cp.sum(held) <= programme.max_assets,
            held >= (floors > 0) | (caps < 0),
        ]
    if programme.constraints is not None:
        constraints += programme.constraints(weights)
    return x, weights, constraints


def state_cvar(distribution: Distribution, weights: Any) -> tuple[Any, list[Any]]:
    """Return a bound on CVaR that is tight when minimised, in units of a typical return."""
    import cvxpy as cp

    var, excess = cp.Variable(), cp.Variable(len(distribution.returns), nonneg=True)
    losses = distribution.returns / -distribution.magnitude @ weights
    return var + np.array(distribution.tail_capacity) @ excess, [excess >= losses - var]


def run(objective: Any, constraints: list[Any], deadline: Deadline) -> bool:
    """Minimise, and return whether the constraints can be met. An unproved answer is an error."""
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(objective), constraints)
    is_linear = problem.is_lp()
    if problem.is_mixed_integer() and not is_linear:
        raise InputError("With max_assets or integer variables, constraints of your own must be linear.")
    solver, options = ("HIGHS", _HIGHS) if is_linear else ("CLARABEL", _CLARABEL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The status says the same.
            problem.solve(solver=solver, time_limit=deadline.remaining(), **options)
    except cp.SolverError:
        deadline.remaining()
        raise numerical_failure(f"{solver} gave up") from None
    if problem.status == cp.OPTIMAL:
        return True
    if problem.status in (cp.INFEASIBLE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
        return False
    deadline.remaining()
    raise numerical_failure(f"{solver} ended with the status {problem.status!r}")
