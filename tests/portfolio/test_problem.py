import pickle
from dataclasses import replace

import highspy
import numpy as np
import pytest

from riskcop.errors import InfeasibleError
from riskcop.portfolio import Mandate, Problem
from tests.portfolio.plain import Case, market, random_case

RETURNS = market(5)
SCENARIOS = RETURNS.to_numpy()


def problem(keys, **fields):
    return Problem(tuple(RETURNS), Mandate(**keys), 0.95, SCENARIOS.mean(axis=0), **fields)


@pytest.mark.parametrize("start", [[1, 0, 0, 0, 0], [0.2] * 5, [0] * 5, [3, -2, 0, 0, 0]])
def test_any_start_leads_to_the_same_optimum(start):
    returns = market(1, 4_000).to_numpy()
    capped = problem({"max_weight": 0.4})
    warm = capped.solve(returns, start=np.array(start, dtype=float))
    assert warm.weights == pytest.approx(capped.solve(returns).weights, abs=1e-11)


def test_the_answer_does_not_depend_on_what_was_solved_before():
    used = problem({"objective": "max_ratio"})
    first = used.solve(SCENARIOS).weights
    used.solve(market(9).to_numpy())
    assert pickle.loads(pickle.dumps(used)).solve(SCENARIOS).weights.tolist() == first.tolist()


def test_solving_works_after_other_code_has_started_highs_on_several_threads():
    expected = problem({}).solve(SCENARIOS).cvar
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 2)
    other.minimize(other.addVariable())
    try:
        assert problem({}).solve(SCENARIOS).cvar == expected
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_return_targets_are_scaled_to_the_span_of_a_scenario():
    daily = problem({"min_return": 0.0001}, periods=10).solve(SCENARIOS)
    annual = problem({"min_annual_return": 0.006}, periods=2, periods_per_year=12).solve(SCENARIOS)
    assert (daily.expected_return, annual.expected_return) == pytest.approx((0.001, 0.001))


def test_max_cvar_applies_to_the_calibrated_figure():
    calibrated = problem({"objective": "max_return", "max_cvar": 0.04}, risk_factor=2)
    assert calibrated.solve(SCENARIOS).cvar == pytest.approx(0.02)
    least = Case(RETURNS, {}).cvar(Case(RETURNS, {}).optimum())
    with pytest.raises(InfeasibleError, match=rf"max_cvar = 0.04 .* to {str(4 * least)[:6]}"):
        replace(calibrated, risk_factor=4).solve(SCENARIOS)


def test_without_holdings_turnover_and_costs_do_not_bind():
    free = problem({}).solve(SCENARIOS).weights
    assert problem({"max_turnover": 0, "cost_bps": 500}).solve(SCENARIOS).weights.tolist() == free.tolist()


def test_violations_speak_in_the_users_keys():
    keys = {
        "min_weight": {"B": -0.1},
        "max_weight": 0.7,
        "max_gross": 1.2,
        "max_turnover": 0.5,
        "max_assets": 2,
        "max_cvar": 0.03,
        "groups": {"g": {"tickers": ["D", "E"], "min_weight": 0.1}},
    }
    limited = problem(keys, current_weights=np.array([0.0, 0, 0.5, 0, 0]), risk_factor=2)
    assert limited.violations(np.array([0.8, -0.2, 0.3, 0, 0]), cvar=0.02) == [
        "min_weight.B = -0.1, but the weight of B is -0.2.",
        "max_weight = 0.7, but the weight of A is 0.8.",
        "groups.g.min_weight = 0.1, but the group's weight is 0.",
        "max_gross = 1.2, but the gross exposure is 1.3.",
        "max_turnover = 0.5, but the turnover is 0.8.",
        "max_assets = 2, but the number held is 3.",
        "max_cvar = 0.03, but the CVaR is 0.04.",
    ]
    assert limited.violations(np.array([0, 0, 0.5, 0.45, 0])) == []


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_the_score_is_the_objective(seed):
    case, weights = random_case(seed), np.full(6, 1 / 6)
    scored = Problem(tuple(case.returns), Mandate(**case.keys), case.confidence, case.means, case.held)
    assert scored.score(weights, case.cvar(weights)) == pytest.approx(case.value(weights))
