"""Chooses the solver for a programme."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.merging import solve_merged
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
        textbook = Textbook(programme, self.distribution, self.deadline)
        if self.name == "cvxpy":
            return textbook
        linear = WorkingSet(programme, self.distribution, start)
        is_linear = programme.constraints is None and programme.max_assets == math.inf
        return linear if is_linear else _LinearFirst(linear, textbook)


@dataclass(frozen=True)
class _LinearFirst:
    """Solves without max_assets and users' constraints, which shows CVXPY the scenarios that matter."""

    linear: WorkingSet
    textbook: Textbook

    def minimise(self, cost: Floats, risk_weight: float) -> Floats | None:
        programme = self.textbook.programme
        x = self.linear.minimise(cost, risk_weight)
        if x is None:
            return None
        weights = programme.weights(x)
        if programme.constraints is None and np.count_nonzero(weights) <= programme.max_assets:
            return x
        if not risk_weight and programme.max_cvar == math.inf:
            return self.textbook.minimise(cost, risk_weight)
        return solve_merged(
            lambda merged: replace(self.textbook, distribution=merged).minimise(cost, risk_weight),
            programme.segments,
            self.textbook.distribution,
            weights,
        )
