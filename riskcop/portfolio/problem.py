"""A mandate bound to its assets, ready to be solved on many sets of scenarios."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskcop.arrays import Floats
from riskcop.errors import InfeasibleError, InputError, some_of
from riskcop.portfolio.compliance import Compliance, LimitUse
from riskcop.portfolio.conflicts import explain
from riskcop.portfolio.limits import Limit, list_limits
from riskcop.portfolio.mandate import Mandate
from riskcop.portfolio.programme import Outside, Programme, UserConstraints
from riskcop.portfolio.results import Portfolio
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.deadline import Deadline
from riskcop.portfolio.solvers.engine import Engine
from riskcop.portfolio.solvers.highs import numerical_failure
from riskcop.portfolio.solvers.nearest import nearest_within
from riskcop.portfolio.solvers.parity import risk_parity
from riskcop.portfolio.solvers.ratio import NoGain, best_ratio

TIME_LIMIT = 300.0


@dataclass(frozen=True)
class Problem:
    """Everything about an optimisation but its scenarios. Arrays are in the order of ``assets``.

    A portfolio's return, and so its CVaR, includes the interest on its cash.
    """

    assets: tuple[str, ...]
    """Every column of the scenarios. A benchmark column is among them, with a weight of 0."""
    mandate: Mandate
    confidence: float
    expected_returns: Floats
    """Over the span of one scenario."""
    current_weights: Floats | None = None
    """What they and ``outside_current`` leave of 1 is cash. With None, turnover and costs do not bind."""
    periods: int = 1
    """The periods of the data that one scenario spans."""
    periods_per_year: float = 252
    risk_factor: float = 1.0
    """``max_cvar`` applies to this multiple of CVaR."""
    solver: str = "highs"
    time_limit: float = TIME_LIMIT
    """Seconds for the search among sets of assets, and for what goes through CVXPY, in one call."""
    constraints: UserConstraints | None = None
    tracking_factor: float = 1.0
    """``max_tracking_cvar`` applies to this multiple of tracking CVaR."""
    outside: Mapping[str, float] = field(default_factory=dict)
    """Fixed weights in tickers that are not columns. They count in the limits, but have no return or risk."""
    outside_current: Mapping[str, float] | None = None
    """Their weights before trading, 0 for a ticker left out. With None they are not traded."""

    def solve(
        self, scenarios: Floats, probabilities: Floats | None = None, start: Floats | None = None
    ) -> Portfolio:
        """Return the optimum. Weights near it, as ``start``, make that quicker."""
        engine, programme = self._engine(scenarios, probabilities), self._programme
        start = None if start is None else self._with_cash(start)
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
        engine, programme = self._engine(scenarios, probabilities), replace(self._programme, holds_all=False)
        if programme.bounds_conflict:
            raise explain(programme, engine)
        slopes, constant = programme.expected_return
        solver = engine.solver(programme, None if start is None else self._with_cash(start))
        safest = solver.minimise(0 * slopes, 1.0)
        richest = None if safest is None else solver.minimise(-slopes, 0.0)
        if safest is None or richest is None:
            raise explain(programme, engine)
        found = [programme.weights(safest)]
        # The least CVaR at a return that max_cvar allows is within max_cvar.
        limits = [limit for limit in programme.limits if limit.kind != "cvar"]
        for target in np.linspace(slopes @ safest, slopes @ richest, points)[1:] + constant:
            point = replace(programme, limits=[*limits, Limit("target", "return", target, is_floor=True)])
            x = engine.solver(point, found[-1]).minimise(0 * slopes, 1.0)
            if x is None:
                raise numerical_failure("it lost a point of the frontier")
            found.append(point.weights(x))
        return [self._checked(weights, engine.distribution) for weights in found]

    def nearest(self, weights: Floats) -> Floats:
        """Return the weights that keep every limit but the two caps on CVaR, with the least trading from these.

        They are these very weights if those keep the limits and leave cash within its range, which is 0
        unless the mandate says otherwise.
        """
        whole = self._with_cash(weights)
        if self._is_whole_portfolio(whole) and not self._compliance(whole, None, None, 1e-9).violations():
            return weights
        limits = [limit for limit in self._programme.limits if limit.kind not in ("cvar", "tracking")]
        programme = replace(self._programme, limits=limits, target=whole, constraints=None)
        engine = replace(self._engine(np.zeros((1, len(self.assets))), None), name="highs")
        x = None if programme.bounds_conflict else nearest_within(programme, engine)
        if x is None:
            raise explain(programme, engine)
        return programme.weights(x)[: len(self.assets)]

    def violations(
        self,
        weights: Floats,
        cvar: float | None = None,
        tolerance: float = 1e-8,
        *,
        tracking_cvar: float | None = None,
    ) -> list[str]:
        """Return a sentence for each limit broken. The two CVaRs are before their factors.

        Any cash is allowed unless ``min_cash`` or ``max_cash`` is set.
        """
        compliance = self._compliance(self._with_cash(weights), cvar, tracking_cvar, tolerance)
        return replace(compliance, checks_outside=True).violations()

    def uses(
        self,
        weights: Floats,
        cvar: float | None = None,
        tolerance: float = 1e-8,
        *,
        tracking_cvar: float | None = None,
    ) -> list[LimitUse]:
        """Return how much of each limit is used, on the terms of ``violations``. A CVaR of None is left out."""
        compliance = self._compliance(self._with_cash(weights), cvar, tracking_cvar, tolerance)
        return replace(compliance, checks_outside=True).uses()

    def score(self, weights: Floats, cvar: float, tracking_cvar: float | None = None) -> float:
        """Return the objective, lower being better. For risk parity, which needs scenarios, it is CVaR."""
        programme, whole = self._programme, self._with_cash(weights)
        cost = 0.0
        if programme.current_weights is not None:
            cost = float(self._cost_rates @ np.abs(whole - programme.current_weights))
        net_return = float(programme.expected_returns @ whole) - cost
        match self.mandate.objective:
            case "max_return" | "utility":
                return (self.mandate.risk_aversion or 0.0) * cvar - net_return
            case "max_ratio":
                gain = net_return - self._cash_return * programme.budget
                risk = cvar + self._cash_return * self._cash(whole)
                if risk > 0:
                    return -gain / risk
                return -math.inf if gain > 0 else math.inf
            case "min_tracking_cvar":
                if tracking_cvar is None:
                    raise TypeError('The score under "min_tracking_cvar" needs tracking_cvar.')
                return tracking_cvar + cost
            case _:
                return cvar + cost

    @cached_property
    def _programme(self) -> Programme:
        mandate, outside = self.mandate, self._outside
        units = {
            "min_return": self.periods,
            "min_annual_return": self.periods / self.periods_per_year,
            "max_cvar": 1 / self.risk_factor,
            "max_tracking_cvar": 1 / self.tracking_factor,
        }
        limits = list_limits(mandate, self.assets, outside.tickers, units)
        benchmark, current = mandate.benchmark_weights(self.assets), None
        if mandate.uses_holdings and self.current_weights is not None:
            # A holding in the benchmark column must go, like one that has left the universe.
            current = self._with_cash(np.where(self._is_benchmark, 0.0, self.current_weights))
        return Programme(
            limits=[limit for limit in limits if limit.kind != "turnover" or current is not None],
            order=np.array(sorted(range(len(self.assets)), key=self.assets.__getitem__)),
            expected_returns=self._extended(self.expected_returns, self._cash_return),
            current_weights=current,
            constraints=self.constraints,
            benchmark=None if benchmark is None else self._extended(benchmark, 0.0),
            outside=outside,
            holds_all=mandate.objective == "risk_parity",
        )

    @cached_property
    def _outside(self) -> Outside:
        if both := sorted(set(self.outside).intersection(self.assets)):
            raise ValueError(f"{some_of(both)} cannot be both among the assets and outside them.")
        tickers = tuple(sorted(self.outside))
        before = self.outside if self.outside_current is None else self.outside_current
        weights = np.array([self.outside[ticker] for ticker in tickers], dtype=float)
        return Outside(tickers, weights, np.array([before.get(ticker, 0) for ticker in tickers], dtype=float))

    @property
    def _is_benchmark(self) -> list[bool]:
        column = self.mandate.benchmark_column
        return [ticker == column for ticker in self.assets]

    @property
    def _cash_return(self) -> float:
        return self.mandate.cash_return(self.periods, self.periods_per_year)

    @property
    def _cost_share(self) -> float:
        """The part of a trade's cost that is set against one scenario."""
        if self.mandate.objective == "risk_parity":
            return 0.0
        return min(1.0, self.periods / self.mandate.cost_periods)

    @cached_property
    def _cost_rates(self) -> Floats:
        return self._extended(self.mandate.cost_rates(self.assets) * self._cost_share, 0.0)

    def _extended(self, by_asset: Floats, for_cash: float) -> Floats:
        """Return figures in the programme's order, which ends with cash if the mandate limits that."""
        return np.append(by_asset, for_cash) if self.mandate.limits_cash else by_asset

    def _with_cash(self, weights: Floats) -> Floats:
        return self._extended(weights, 1 - weights.sum() - sum(self.outside.values()))

    def _cash(self, whole: Floats) -> float:
        return float(whole[-1]) if self.mandate.limits_cash else 0.0

    def _is_whole_portfolio(self, whole: Floats) -> bool:
        """Return whether the weights use up the budget, with none in a benchmark column."""
        in_benchmark = whole[: len(self.assets)][self._is_benchmark]
        return abs(whole.sum() - self._programme.budget) <= 1e-8 and not in_benchmark.any()

    def _engine(self, scenarios: Floats, probabilities: Floats | None) -> Engine:
        if probabilities is not None and not probabilities.all():
            scenarios, probabilities = scenarios[probabilities > 0], probabilities[probabilities > 0]
        distribution = Distribution(scenarios, self.confidence, probabilities)
        if self.mandate.limits_cash:
            distribution = distribution.with_cash(self._cash_return)
        return Engine(distribution, self.solver, Deadline(self.time_limit))

    def _optimum(self, engine: Engine, start: Floats | None) -> Floats | None:
        programme, objective = self._programme, self.mandate.objective
        if objective == "risk_parity":
            return risk_parity(programme, engine, self._extended(self.mandate.risk_shares(self.assets), 0.0))
        cost, fixed_cost = np.zeros(len(programme.segments.asset)), 0.0
        if programme.current_weights is not None:
            cost, fixed_cost = programme.segments.distance(programme.current_weights, self._cost_rates)
        solver = engine.solver(programme, start)
        if objective in ("min_cvar", "min_tracking_cvar"):
            return solver.minimise(cost, 1.0, "cvar" if objective == "min_cvar" else "tracking")
        gain, fixed_gain = programme.expected_return
        if objective != "max_ratio":
            return solver.minimise(cost - gain, self.mandate.risk_aversion or 0.0)
        fixed_gain -= self._cash_return * programme.budget
        try:
            return best_ratio(solver, programme, engine.distribution, (gain - cost, fixed_gain - fixed_cost))
        except NoGain as refusal:
            richest = solver.minimise(-gain, 0.0)
            assert richest is not None
            before_costs, paid = float(gain @ richest) + fixed_gain, float(cost @ richest) + fixed_cost
            raise self._no_gain(refusal.highest, before_costs, paid) from None

    def _no_gain(self, highest: float, before_costs: float, cost: float) -> InfeasibleError:
        """Explain why no ratio is positive, from the best return after costs, and before with its cost."""
        needed = "a positive expected return"
        if self.mandate.cash_rate:
            needed += f" over cash_rate = {self.mandate.cash_rate:.10g}"
        remedy = "Choose another objective, or supply expected_returns."
        if cost > 0 and before_costs > 1e-9 * cost:
            enough = math.floor(cost / self._cost_share * self.periods / before_costs) + 1
            remedy = (
                f"Before costs it is {before_costs:.3g}, and cost_periods = {self.mandate.cost_periods:g} "
                f"spreads them over too short a time. Raise cost_periods to {enough} or more."
            )
        return InfeasibleError(
            f'No portfolio meets the mandate: objective = "max_ratio" needs {needed}, and the highest '
            f"within the limits, after any costs, is {highest:.3g} over one scenario. {remedy}"
        )

    def _compliance(
        self, whole: Floats, cvar: float | None, tracking_cvar: float | None, tolerance: float
    ) -> Compliance:
        risks = {"cvar": cvar, "tracking": tracking_cvar}
        return Compliance(self._programme, self.assets, whole, risks, tolerance, checks_outside=False)

    def _checked(self, whole: Floats, distribution: Distribution) -> Portfolio:
        """Return the result, with its risk and its limits worked out again from the weights."""
        programme = self._programme
        var, cvar = distribution.risk(whole)
        tracking = None if programme.benchmark is None else distribution.cvar(whole - programme.benchmark)
        if not (abs(whole.sum() - programme.budget) <= 1e-8 and math.isfinite(cvar)):
            raise numerical_failure(f"its weights sum to {whole.sum():.10g} and their CVaR is {cvar:g}")
        if broken := self._compliance(
            whole, cvar, tracking, 1e-8 * max(1.0, distribution.magnitude)
        ).violations():
            raise numerical_failure(broken[0].removesuffix("."))
        expected_return = float(programme.expected_returns @ whole)
        weights = whole[: len(self.assets)]
        return Portfolio(weights, var, cvar, expected_return, self.confidence, self._cash(whole), tracking)
