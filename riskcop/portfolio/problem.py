"""A mandate bound to its assets, ready to be solved on many sets of scenarios."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskcop.arrays import Floats
from riskcop.errors import InputError
from riskcop.portfolio.conflicts import explain
from riskcop.portfolio.engine import Engine
from riskcop.portfolio.highs import numerical_failure
from riskcop.portfolio.limits import Limit, list_limits, turnover
from riskcop.portfolio.mandate import Mandate
from riskcop.portfolio.parity import risk_parity
from riskcop.portfolio.programme import Programme, UserConstraints
from riskcop.portfolio.ratio import best_ratio
from riskcop.portfolio.results import Portfolio
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.textbook import Deadline

TIME_LIMIT = 300.0

_MEASURES = {
    "group": "the group's weight",
    "return": "the expected return",
    "gross": "the gross exposure",
    "turnover": "the turnover",
    "cvar": "the CVaR",
    "assets": "the number held",
}


@dataclass(frozen=True)
class Problem:
    """Everything about an optimisation but its scenarios. Arrays are in the order of ``assets``."""

    assets: tuple[str, ...]
    mandate: Mandate
    confidence: float
    expected_returns: Floats
    """Over the span of one scenario."""
    current_weights: Floats | None = None
    """What they leave short of 1 is cash to invest. With None, turnover and costs do not bind."""
    periods: int = 1
    """The periods of the data that one scenario spans."""
    periods_per_year: float = 252
    risk_factor: float = 1.0
    """``max_cvar`` applies to this multiple of CVaR."""
    solver: str = "highs"
    time_limit: float = TIME_LIMIT
    """Seconds for what goes through CVXPY in one call."""
    constraints: UserConstraints | None = None

    def solve(
        self, scenarios: Floats, probabilities: Floats | None = None, start: Floats | None = None
    ) -> Portfolio:
        """Return the optimum. Weights near it, as ``start``, make that quicker."""
        engine, programme = self._engine(scenarios, probabilities), self._programme
        x = None if programme.bounds_conflict else self._optimum(engine, start)
        if x is None:
            raise explain(programme, engine)
        return self._checked(programme.weights(x), engine.distribution)

    def frontier(
        self, scenarios: Floats, points: int, probabilities: Floats | None = None, start: Floats | None = None
    ) -> list[Portfolio]:
        """Return least-CVaR portfolios within the limits, equally spaced in expected return before costs."""
        if isinstance(points, bool) or not isinstance(points, int | np.integer) or points < 2:
            raise InputError(f"points is {points!r}; it should be an integer, 2 or more.")
        engine, programme = self._engine(scenarios, probabilities), self._programme
        if programme.bounds_conflict:
            raise explain(programme, engine)
        slopes, constant = programme.expected_return
        solver = engine.solver(programme, start)
        safest = solver.minimise(0 * slopes, 1.0)
        richest = None if safest is None else solver.minimise(-slopes, 0.0)
        if safest is None or richest is None:
            raise explain(programme, engine)
        found = [self._checked(programme.weights(safest), engine.distribution)]
        # The least CVaR at a return that max_cvar allows is within max_cvar.
        limits = [limit for limit in programme.limits if limit.kind != "cvar"]
        for target in np.linspace(slopes @ safest, slopes @ richest, points)[1:] + constant:
            point = replace(programme, limits=[*limits, Limit("target", "return", target, is_floor=True)])
            x = engine.solver(point, found[-1].weights).minimise(0 * slopes, 1.0)
            if x is None:
                raise numerical_failure("it lost a point of the frontier")
            found.append(self._checked(point.weights(x), engine.distribution))
        return found

    def violations(self, weights: Floats, cvar: float | None = None, tolerance: float = 1e-8) -> list[str]:
        """Return a sentence for each limit broken. ``cvar`` is before ``risk_factor``; cash is allowed."""
        sentences = []
        for limit in self._programme.limits:
            sign = -1 if limit.is_floor else 1
            if limit.kind == "weight":
                beyond = np.flatnonzero(sign * (weights - limit.bound) > tolerance)
                seen = [(f"the weight of {self.assets[i]}", weights[i]) for i in beyond if i in limit.members]
            else:
                value = self._measure(limit, weights, cvar, tolerance)
                seen = [(_MEASURES[limit.kind], value)] if sign * (value - limit.bound) > tolerance else []
            sentences += [f"{limit}, but {what} is {value / limit.unit:.6g}." for what, value in seen]
        return sentences

    def score(self, weights: Floats, cvar: float) -> float:
        """Return the objective, lower being better. For risk parity, which needs scenarios, it is CVaR."""
        cost = 0.0
        if self.current_weights is not None:
            cost = self._cost_rate * float(np.abs(weights - self.current_weights).sum())
        net_return = float(self.expected_returns @ weights) - cost
        match self.mandate.objective:
            case "max_return" | "utility":
                return (self.mandate.risk_aversion or 0.0) * cvar - net_return
            case "max_ratio":
                return -net_return / cvar if cvar > 0 else -math.inf if net_return > 0 else math.inf
            case _:
                return cvar + cost

    @cached_property
    def _programme(self) -> Programme:
        current = self.current_weights if self.mandate.uses_holdings else None
        limits = list_limits(self.mandate, self.assets, self.periods, self.periods_per_year, self.risk_factor)
        limits = [limit for limit in limits if limit.kind != "turnover" or current is not None]
        order = np.array(sorted(range(len(self.assets)), key=self.assets.__getitem__))
        return Programme(limits, order, self.expected_returns, current, self.constraints)

    @property
    def _cost_rate(self) -> float:
        if self.mandate.objective == "risk_parity":
            return 0.0
        return (self.mandate.cost_bps or 0.0) / 10_000

    def _engine(self, scenarios: Floats, probabilities: Floats | None) -> Engine:
        if probabilities is not None and not probabilities.all():
            scenarios, probabilities = scenarios[probabilities > 0], probabilities[probabilities > 0]
        distribution = Distribution(scenarios, self.confidence, probabilities)
        return Engine(distribution, self.solver, Deadline(self.time_limit))

    def _optimum(self, engine: Engine, start: Floats | None) -> Floats | None:
        programme, objective = self._programme, self.mandate.objective
        if objective == "risk_parity":
            return risk_parity(programme, engine, start)
        cost, fixed_cost = np.zeros(len(programme.segments.asset)), 0.0
        if self._cost_rate and self.current_weights is not None:
            traded, fixed_trades = programme.segments.distance(self.current_weights)
            cost, fixed_cost = self._cost_rate * traded, self._cost_rate * fixed_trades
        solver = engine.solver(programme, start)
        if objective == "min_cvar":
            return solver.minimise(cost, 1.0)
        gain, fixed_gain = programme.expected_return
        if objective == "max_ratio":
            net_return = gain - cost, fixed_gain - fixed_cost
            return best_ratio(solver, programme.segments, engine.distribution, net_return)
        return solver.minimise(cost - gain, self.mandate.risk_aversion or 0.0)

    def _checked(self, weights: Floats, distribution: Distribution) -> Portfolio:
        """Return the result, with its risk and its limits worked out again from the weights."""
        var, cvar = distribution.risk(weights)
        if not (abs(weights.sum() - 1) <= 1e-8 and math.isfinite(cvar)):
            raise numerical_failure(f"its weights sum to {weights.sum():.10g} and their CVaR is {cvar:g}")
        if broken := self.violations(weights, cvar, 1e-8 * max(1.0, distribution.magnitude)):
            raise numerical_failure(broken[0].removesuffix("."))
        return Portfolio(weights, var, cvar, float(self.expected_returns @ weights), self.confidence)

    def _measure(self, limit: Limit, weights: Floats, cvar: float | None, tolerance: float) -> float:
        match limit.kind:
            case "group":
                return float(weights[list(limit.members)].sum())
            case "return":
                return float(self.expected_returns @ weights)
            case "gross":
                return float(np.abs(weights).sum())
            case "turnover" if self.current_weights is not None:
                return turnover(weights, self.current_weights)
            case "assets":
                return float(np.count_nonzero(np.abs(weights) > min(tolerance, 1e-8)))
            case _:
                return -math.inf if cvar is None else cvar
