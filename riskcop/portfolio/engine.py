"""Chooses the solver for a programme."""

from dataclasses import dataclass
from typing import Protocol

from riskcop.arrays import Floats
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.textbook import Deadline, Textbook
from riskcop.portfolio.working_set import WorkingSet


class Solver(Protocol):
    def minimise(self, cost: Floats, risk_weight: float) -> Floats | None:
        """Return the variables that minimise ``cost @ x + risk_weight * CVaR``; None if there are none."""


@dataclass(frozen=True)
class Engine:
    """The scenarios and the solver settings that the programmes behind one answer share."""

    distribution: Distribution
    name: str
    deadline: Deadline

    def solver(self, programme: Programme, start: Floats | None = None) -> Solver:
        if self.name == "highs" and programme.is_linear:
            return WorkingSet(programme, self.distribution, start)
        return Textbook(programme, self.distribution, self.deadline)
