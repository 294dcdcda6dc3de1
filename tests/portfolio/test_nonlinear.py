from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest

from riskcop.errors import InfeasibleError, InputError, SolverError
from riskcop.portfolio import Mandate, frontier, measure_risk, optimize
from tests.portfolio.plain import Case, market

SOLVERS = ["highs", "cvxpy"]
PARITY = Mandate(objective="risk_parity")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"min_weight": -0.3, "max_weight": 1.3, "min_return": 0.0012},
        {"objective": "max_ratio", "max_weight": 0.7},
        {"objective": "max_return", "max_cvar": 0.024},
    ],
)
def test_max_assets_matches_enumeration(keys):
    returns = market(5, 80, 4)
    cases = [Case(returns[list(pair)], keys) for pair in combinations(returns, 2)]
    least = min(case.value(weights) for case in cases if (weights := case.optimum()) is not None)
    for solver in SOLVERS:
        weights = optimize(returns, Mandate(max_assets=2, **keys), solver=solver).weights.to_numpy()
        assert np.count_nonzero(weights) <= 2
        assert Case(returns, keys).value(weights) == pytest.approx(least, rel=1e-8)


def test_max_assets_stays_exact_when_scenarios_are_merged():
    returns = market(6, 3_000, 5)
    least = min(optimize(returns[list(pair)]).cvar for pair in combinations(returns, 2))
    assert optimize(returns, Mandate(max_assets=2)).cvar == pytest.approx(least, rel=1e-9)


def test_risk_parity_equalises_the_contributions():
    returns = market(7, 20_000, 6)
    risk = measure_risk(returns, optimize(returns, PARITY).weights)
    assert risk.contributions.to_numpy() == pytest.approx(risk.cvar / 6, rel=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
def test_risk_parity_of_assets_that_move_as_one_is_inverse_to_their_size(solver):
    returns = np.outer(market(0)["A"], [1, 2, 4])
    assert optimize(returns, PARITY, solver=solver).weights == pytest.approx([4 / 7, 2 / 7, 1 / 7], abs=1e-4)


def test_risk_parity_keeps_to_the_limits_and_shares_the_rest_equally():
    returns = market(7, 10_000, 5)
    groups = {"out": {"tickers": ["A"], "max_weight": 0}, "small": {"tickers": ["B", "C"], "max_weight": 0.2}}
    weights = optimize(returns, Mandate(objective="risk_parity", groups=groups)).weights
    assert weights["A"] == pytest.approx(0, abs=1e-9)
    assert weights["B"] + weights["C"] == pytest.approx(0.2, abs=1e-7)
    assert (weights["B":] > 0.05).all()


@pytest.mark.parametrize("objective", ["max_ratio", "risk_parity"])
def test_a_riskless_gain_is_unbounded(objective):
    with pytest.raises(InfeasibleError, match=r"^The problem is unbounded"):
        optimize(market(0).assign(CASH=1e-4), Mandate(objective=objective))


def test_cash_that_earns_nothing_leaves_the_best_ratio_unchanged():
    mandate = Mandate(objective="max_ratio")
    plain, with_cash = optimize(market(0), mandate), optimize(market(0).assign(CASH=0.0), mandate)
    assert with_cash.expected_return / with_cash.cvar == pytest.approx(plain.expected_return / plain.cvar)


def test_the_best_ratio_needs_a_positive_return():
    with pytest.raises(InfeasibleError, match=r"positive expected return.* -0.001 "):
        optimize(market(0), Mandate(objective="max_ratio"), expected_returns=np.full(5, -0.001))


@pytest.mark.parametrize("keys", [{}, {"objective": "max_ratio"}])
def test_a_users_linear_constraint_acts_like_a_group(keys):
    returns = market(8, 700)
    groups = {"g": {"tickers": ["A", "C"], "min_weight": 0.8}}
    own = optimize(returns, Mandate(**keys), constraints=lambda w: [cp.sum(w[["A", "C"]]) >= 0.8])
    assert own.weights.to_numpy() == pytest.approx(
        Case(returns, {**keys, "groups": groups}).optimum(), abs=1e-8
    )


def test_a_users_conic_constraint_holds_along_the_frontier():
    points = frontier(market(8), points=3, constraints=lambda w: cp.norm(w - 0.2) <= 0.05)
    assert [np.linalg.norm(point.weights - 0.2) for point in points] == pytest.approx([0.05] * 3, abs=1e-6)


@pytest.mark.parametrize(
    ("keys", "constraints", "message"),
    [
        ({}, lambda w: [cp.norm(w) >= 0.5], "not convex"),
        ({}, lambda w: [True], "not a CVXPY constraint"),
        ({}, lambda w: [w["Z"] <= 0.1], "constraints names Z"),
        ({}, [], "should be a function"),
        ({"max_assets": 2}, lambda w: [cp.norm(w) <= 0.8], "must be linear"),
        ({"objective": "risk_parity"}, lambda w: [w[0] <= 0.1], "cannot take constraints"),
    ],
)
def test_constraints_that_cannot_be_solved_are_refused(keys, constraints, message):
    with pytest.raises(InputError, match=message):
        optimize(market(0), Mandate(**keys), constraints=constraints)


@pytest.mark.parametrize("keys", [{"max_assets": 4}, {"objective": "risk_parity"}])
def test_running_out_of_time_is_an_error_not_an_answer(keys):
    with pytest.raises(SolverError, match=r"time limit of 0\.02 seconds"):
        optimize(market(0, 2_000, 40), Mandate(**keys), solver="cvxpy", time_limit=0.02)
