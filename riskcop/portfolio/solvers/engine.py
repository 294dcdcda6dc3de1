"""Chooses the solver for a programme."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

from riskcop.arrays import Floats
from riskcop.portfolio.limits import RiskKind
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.branching import Branching
from riskcop.portfolio.solvers.caps import CappedProgramme
from riskcop.portfolio.solvers.deadline import Deadline
from riskcop.portfolio.solvers.merging import solve_merged
from riskcop.portfolio.solvers.positions import best_positions
from riskcop.portfolio.solvers.simplex import Stalled
from riskcop.portfolio.solvers.textbook import Textbook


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
        if self.name == "cvxpy":
            return Textbook(programme, self.distribution, self.deadline)
        return _Fast(programme, self, start)


class _Fast:
    """Takes the quickest exact way to each optimum, from where the last one ended."""

    def __init__(self, programme: Programme, engine: Engine, start: Floats | None) -> None:
        self._programme, self._distribution, self._deadline = programme, engine.distribution, engine.deadline
        self._last = start

    def minimise(self, cost: Floats, risk_weight: float, minimised: RiskKind = "cvar") -> Floats | None:
        """Return the variables that minimise ``cost @ x + risk_weight * CVaR``; None if there are none."""
        programme, segments = self._programme, self._programme.segments
        terms = programme.risk_terms(risk_weight, minimised)
        with suppress(Stalled):
            linear = CappedProgramme(programme.rows, self._distribution, cost, terms)
            x = linear.solve(segments, None if self._last is None else segments.locate(self._last))
            if x is None:
                return None
            if terms:
                self._last = segments.weights(x)
            if programme.constraints is None and programme.allows_positions(x):
                return x
            if programme.constraints is None and terms:
                return Branching(programme, self._distribution, linear, self._deadline).solve(x)
            if programme.constraints is None:
                return best_positions(programme, cost, self._deadline)
        textbook = Textbook(programme, self._distribution, self._deadline)
        if not terms or self._last is None:
            return textbook.minimise(cost, risk_weight, minimised)
        return solve_merged(
            lambda merged: replace(textbook, distribution=merged).minimise(cost, risk_weight, minimised),
            programme.segments,
            self._distribution,
            self._last,
            [term.origin for term in terms],
        )
