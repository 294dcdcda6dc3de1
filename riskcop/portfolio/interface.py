"""``optimize``, ``frontier`` and ``measure_risk``: labels that go in come out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

from riskcop.arrays import Floats
from riskcop.errors import InputError
from riskcop.portfolio.inputs import ScenarioTable, check_positive
from riskcop.portfolio.mandate import Mandate
from riskcop.portfolio.problem import TIME_LIMIT, Problem
from riskcop.portfolio.results import Portfolio, Risk
from riskcop.portfolio.risk import Distribution, check_confidence


def optimize(
    scenarios: Any,
    mandate: Mandate | None = None,
    confidence: float = 0.95,
    *,
    probabilities: Any = None,
    expected_returns: Any = None,
    current_weights: Any = None,
    solver: Literal["highs", "cvxpy"] = "highs",
    constraints: Callable[[Any], Any] | None = None,
    periods_per_year: float = 252,
    time_limit: float = TIME_LIMIT,
) -> Portfolio:
    """Return the best portfolio under a mandate; by default, the long-only one of least CVaR.

    Args:
        scenarios: Returns over one period, a row for each scenario and a column for each asset.
        mandate: The objective and the limits.
        confidence: The level of VaR and CVaR, such as 0.95.
        probabilities: One for each scenario; equal by default.
        expected_returns: Per period, like the scenarios, whose mean serves for tickers left out.
        current_weights: Where turnover and costs count from. What they leave short of 1 is cash.
        solver: "highs", which works on the scenarios near VaR, or "cvxpy", the textbook programme.
        constraints: A function from a CVXPY variable of weights, which tickers can index, to constraints.
        periods_per_year: Divides ``min_annual_return`` and ``cash_rate``.
        time_limit: Seconds for the search under ``max_assets`` or ``min_position``, and for CVXPY.

    Raises:
        InputError: An argument cannot be used, or the scenarios look like prices.
        InfeasibleError: No portfolio meets the mandate, or the objective is unbounded.
        SolverError: The solver failed or ran out of time.
    """
    table = ScenarioTable.read(scenarios, probabilities)
    problem = _problem(table, mandate, confidence, expected_returns, current_weights)
    problem = _with_solver(problem, table, solver, constraints, periods_per_year, time_limit)
    if problem.mandate.objective == "risk_parity" and (constraints is not None or problem.mandate.has_costs):
        unused = "cost_bps" if constraints is None else "constraints of your own"
        raise InputError(
            f'objective = "risk_parity" cannot take {unused} into account. Remove one or the other.'
        )
    return _labelled(problem.solve(table.returns, table.probabilities), table)


def frontier(
    scenarios: Any,
    mandate: Mandate | None = None,
    confidence: float = 0.95,
    points: int = 9,
    *,
    probabilities: Any = None,
    expected_returns: Any = None,
    current_weights: Any = None,
    solver: Literal["highs", "cvxpy"] = "highs",
    constraints: Callable[[Any], Any] | None = None,
    periods_per_year: float = 252,
    time_limit: float = TIME_LIMIT,
) -> list[Portfolio]:
    """Return portfolios equally spaced in expected return, from the least CVaR to the highest return.

    Each has the least CVaR at its return within the mandate's limits; the objective and costs play no
    part. The other arguments are those of ``optimize``.
    """
    table = ScenarioTable.read(scenarios, probabilities)
    problem = _problem(table, mandate, confidence, expected_returns, current_weights)
    problem = _with_solver(problem, table, solver, constraints, periods_per_year, time_limit)
    return [_labelled(point, table) for point in problem.frontier(table.returns, points, table.probabilities)]


def measure_risk(
    scenarios: Any,
    weights: Any,
    confidence: float = 0.95,
    *,
    probabilities: Any = None,
    benchmark: Any = None,
) -> Risk:
    """Return the VaR and CVaR of any weights, and each asset's contribution to that CVaR.

    Weights are taken as given: a ticker left out has none, and they need not sum to 1. What they leave
    is cash that earns nothing. With ``benchmark``, a column's name or a table of weights as in a mandate,
    the figures are those of the return less the benchmark's: tracking VaR and CVaR.
    """
    table = ScenarioTable.read(scenarios, probabilities)
    distribution = Distribution(table.returns, check_confidence(confidence), table.probabilities)
    held = table.by_asset(weights, "weights", missing=0.0)
    mandate = Mandate(benchmark=benchmark)
    table.positions(sorted(mandate.tickers()), "benchmark")
    if (tracked := mandate.benchmark_weights(table.assets)) is not None:
        held = held - tracked
    contributions = table.labelled(distribution.contributions(held), "contribution")
    return Risk(*distribution.risk(held), contributions, distribution.confidence)


def _problem(
    table: ScenarioTable,
    mandate: Mandate | None,
    confidence: float,
    expected_returns: Any,
    current_weights: Any,
) -> Problem:
    if mandate is None:
        mandate = Mandate()
    if not isinstance(mandate, Mandate):
        raise InputError(f"mandate is {mandate!r}; it should be a Mandate, such as Mandate(max_weight=0.3).")
    table.positions(sorted(mandate.tickers()), "The mandate")
    means = table.mean()
    if expected_returns is not None:
        means = table.by_asset(expected_returns, "expected_returns", missing=means)
    elif getattr(mandate, "expected_returns", None):
        raise InputError(
            "This mandate is a strategy's portfolio section, whose expected_returns are annual. "
            "Pass them per period, as the keyword expected_returns."
        )
    current = _current_weights(table, mandate, current_weights)
    return Problem(table.assets, mandate, check_confidence(confidence), means, current)


def _current_weights(table: ScenarioTable, mandate: Mandate, given: Any) -> Floats | None:
    if given is None:
        if mandate.uses_holdings:
            key = "cost_bps" if mandate.max_turnover is None else "max_turnover"
            raise InputError(f"{key} counts from current_weights. Pass them, or {{}} to start from cash.")
        return None
    current = table.by_asset(given, "current_weights", missing=0.0)
    if abs(current.sum()) > 2:
        raise InputError(
            f"current_weights sum to {current.sum():g}. Give fractions of portfolio value, such as 0.25."
        )
    return current


def _with_solver(
    problem: Problem,
    table: ScenarioTable,
    solver: str,
    constraints: Any,
    periods_per_year: float,
    time_limit: float,
) -> Problem:
    if solver not in ("highs", "cvxpy"):
        raise InputError(f'solver is {solver!r}; it should be "highs" or "cvxpy".')
    return replace(
        problem,
        solver=solver,
        constraints=None if constraints is None else table.checked_constraints(constraints),
        periods_per_year=check_positive(periods_per_year, "periods_per_year"),
        time_limit=check_positive(time_limit, "time_limit"),
    )


def _labelled(portfolio: Portfolio, table: ScenarioTable) -> Portfolio:
    return replace(portfolio, weights=table.labelled(portfolio.weights, "weight"))
