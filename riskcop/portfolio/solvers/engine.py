"""Chooses the solver for a programme."""

from dataclasses import dataclass
from typing import Protocol

from riskcop.arrays import Floats
from riskcop.portfolio.limits import RiskKind
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.textbook import Deadline, Textbook
from riskcop.portfolio.solvers.working_set import WorkingSet


class Solver(Protocol):
    """Solves one set of limits on one set of scenarios, for any objective."""

    def minimise(self, cost: Floats, risk_weight: float, minimised: RiskKind = "cvar") -> Floats | None:
        """Return the variables that minimise ``cost @ x + risk_weight * CVaR``; None if there are none."""


@dataclass(frozen=True)
class Engine:
    """The scenarios and the solver settings that the programmes behind one answer share."""

    distribution: Distribution
    name: str
    deadline: Deadline

    def solver(self, programme: Programme, start: Floats | None = None) -> Solver:
        """Return a solver of the programme. Weights near its optimum, as ``start``, make it quicker."""
        textbook = Textbook(programme, self.distribution, self.deadline)
        if (
            self.name == "cvxpy"
            or programme.constraints
            or programme.is_discrete
            or programme.benchmark is not None
        ):
            return textbook
        return _Fast(
            WorkingSet(programme.segments, programme.rows, self.distribution, programme.cap_on("cvar"), start)
        )


@dataclass(frozen=True)
class _Fast:
    linear: WorkingSet

    def minimise(self, cost: Floats, risk_weight: float, minimised: RiskKind = "cvar") -> Floats | None:
        return self.linear.minimise(cost, risk_weight)
