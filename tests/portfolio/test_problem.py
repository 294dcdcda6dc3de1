import pickle
from dataclasses import replace

import highspy
import numpy as np
import pytest

from riskcop.errors import InfeasibleError
from riskcop.portfolio import Mandate, Problem
from tests.portfolio.plain import Case, desk_case, market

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


def run_highs(threads):
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", threads)
    other.minimize(other.addVariable())
    return other.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.mark.parametrize("solver", ["highs", "cvxpy"])
def test_the_callers_highs_may_ask_for_any_threads_before_or_after_a_solve(solver):
    def solve():
        keys = {"objective": "max_ratio", "max_assets": 2}
        return problem(keys, solver=solver).solve(SCENARIOS[:60]).cvar

    highspy.Highs.resetGlobalScheduler(True)
    try:
        expected = solve()
        assert run_highs(threads=3)
        assert solve() == expected
        # HiGHS refuses another number only if the caller's own three threads are still there.
        assert (run_highs(threads=2), run_highs(threads=3)) == (False, True)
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


@pytest.mark.parametrize("seed", range(0, 32, 2))
def test_the_score_is_the_objective(seed):
    case = desk_case(seed)
    weights = np.r_[
        np.full(6, (1 - case.cash_range[0]) / 6) + np.array([0.1, -0.1, 0, 0, 0, 0]),
        [0] * (len(case.held) - 6),
    ]
    scored = Problem(tuple(case.returns), Mandate(**case.keys), case.confidence, case.means, case.held)
    score = scored.score(weights, case.cvar(weights), case.cvar(weights, case.benchmark))
    assert score == pytest.approx(case.value(weights))


def test_violations_and_uses_cover_cash_tracking_and_positions():
    even = dict.fromkeys(RETURNS, 0.2)
    keys = {"max_cash": 0.1, "benchmark": even, "max_active_weight": 0.25, "min_position": 0.05}
    limited = problem(keys | {"max_tracking_cvar": 0.01, "max_cvar": 0.1}, tracking_factor=2)
    weights = np.array([0.5, 0.2, 0.01, 0, 0.1])
    assert limited.violations(weights, tracking_cvar=0.006) == [
        "max_cash = 0.1, but the cash is 0.19.",
        "max_active_weight = 0.25, but the active weight of A is 0.3.",
        "min_position = 0.05, but the weight of C is 0.01.",
        "max_tracking_cvar = 0.01, but the tracking CVaR is 0.012.",
    ]
    uses = {use.limit.key: (use.subject, use.value, use.broken) for use in limited.uses(weights, cvar=0.02)}
    assert uses["max_weight"] == ("the weight of A", 0.5, False)
    assert uses["max_cvar"] == ("the CVaR", 0.02, False)
    assert uses["min_position"] == ("the weight of C", 0.01, True)
    assert "max_tracking_cvar" not in uses


def test_max_tracking_cvar_applies_to_the_calibrated_figure():
    keys = {"benchmark": dict.fromkeys(RETURNS, 0.2), "max_tracking_cvar": 0.002}
    assert problem(keys, tracking_factor=2).solve(SCENARIOS).tracking_cvar == pytest.approx(0.001)


def test_interest_and_costs_are_scaled_to_the_span_of_a_scenario():
    assert problem({"max_cash": 1, "cash_rate": 0.0504}, periods=10).solve(SCENARIOS).cvar == pytest.approx(
        -0.002
    )
    traded = np.array([1.0, 0, 0, 0, 0])
    for cost_periods, cost in ((1, 0.001), (10, 0.001), (40, 0.00025)):
        costly = problem(
            {"cost_bps": 10, "cost_periods": cost_periods}, periods=10, current_weights=0 * traded
        )
        assert costly.score(traded, 0.0) == pytest.approx(cost)


def test_weights_outside_the_scenarios_use_up_the_budget_and_the_limits():
    groups = {"g": {"tickers": ["A", "Z"], "min_weight": 0.5}}
    keys = {"groups": groups, "max_weight": {"Z": 0.1}, "max_assets": 3}
    halted = problem(keys, outside={"Z": 0.3})
    weights = halted.solve(SCENARIOS).weights
    rest = Case(RETURNS, {"min_cash": 0.3, "min_weight": {"A": 0.2}, "max_assets": 2})
    assert weights == pytest.approx(rest.enumerated_optimum())
    assert halted.violations(weights) == ["max_weight.Z = 0.1, but the weight of Z is 0.3."]
    with pytest.raises(InfeasibleError, match=r"Z at 30.00%.*Lower min_weight to 0.14 or less"):
        problem({"min_weight": 0.15}, outside={"Z": 0.3}).solve(SCENARIOS)


def test_a_trade_outside_the_scenarios_is_turnover():
    current = np.full(5, 0.2)
    young = problem({"max_turnover": 0.5}, current_weights=current, outside={"Z": 0.1}, outside_current={})
    assert np.abs(young.solve(SCENARIOS).weights - current).sum() == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("keys", "given", "nearest"),
    [
        ({"max_cvar": 1e-9}, [0.6, 0.3, 0.1, 0, 0], [0.6, 0.3, 0.1, 0, 0]),
        ({"max_weight": 0.52}, [0.6, 0.3, 0.1, 0, 0], [0.52, 0.36, 0.12, 0, 0]),
        ({"max_weight": 0.52, "max_cash": 1}, [0.6, 0.3, 0.1, 0, 0], [0.52, 0.3, 0.1, 0, 0]),
        ({}, [0.3, 0.15, 0.05, 0, 0], [0.6, 0.3, 0.1, 0, 0]),
        ({"max_assets": 2}, [0.6, 0.2, 0.1, 0.05, 0.05], [0.75, 0.25, 0, 0, 0]),
        ({"min_position": 0.1}, [0.6, 0.3, 0.08, 0.02, 0], [0.6, 0.3, 0.1, 0, 0]),
        ({"min_position": 0.1, "min_weight": -1}, [0.8, 0.4, -0.08, -0.12, 0], None),
        ({"benchmark": "A"}, [0.2, 0.6, 0.2, 0, 0], [0, 0.75, 0.25, 0, 0]),
    ],
)
def test_the_nearest_allowed_weights_take_least_trading_and_share_it_by_size(keys, given, nearest):
    found = problem(keys).nearest(np.array(given))
    assert problem(keys).violations(found) == []
    if nearest is None:
        assert np.abs(found - given).sum() == pytest.approx(0.04)
    else:
        assert found == pytest.approx(nearest, abs=1e-6)


def test_there_are_no_nearest_weights_where_the_limits_conflict():
    with pytest.raises(InfeasibleError, match=r"Raise max_weight to 0\.5 or more; or raise max_assets to 4"):
        problem({"max_weight": 0.3, "max_assets": 2}).nearest(np.full(5, 0.2))
