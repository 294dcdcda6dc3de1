"""Cash, benchmarks, positions, risk budgets and costs."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from riskcop.errors import InfeasibleError, InputError
from riskcop.portfolio import Mandate, frontier, measure_risk, optimize
from tests.portfolio.plain import Case, desk_case, few_names_case, market

SOLVERS = ["highs", "cvxpy"]
RETURNS = market(5)
EVEN = dict.fromkeys(RETURNS, 0.2)


def assert_matches(case, plain, solvers):
    for solver in solvers:
        if plain is None:
            with pytest.raises(InfeasibleError):
                optimize(case.returns, Mandate(**case.keys), solver=solver, **case.options)
            continue
        best = optimize(case.returns, Mandate(**case.keys), solver=solver, **case.options)
        weights = best.weights.to_numpy()
        assert case.value(weights) == pytest.approx(case.value(plain), rel=1e-8, abs=1e-14)
        assert case.worst_breach(weights) < 1e-9
        reported = best.cvar, best.expected_return, best.cash
        assert reported == pytest.approx(
            (case.cvar(weights), case.mean(weights), 1 - weights.sum()), abs=1e-9
        )
        if "benchmark" in case.keys:
            assert best.tracking_cvar == pytest.approx(case.cvar(weights, case.benchmark))


@pytest.mark.usefixtures("unexplained")
@pytest.mark.parametrize("seed", range(32))
def test_both_solvers_match_a_plain_formulation_with_cash_benchmarks_and_costs(seed):
    case = desk_case(seed, scenarios=80)
    assert_matches(case, case.optimum(), SOLVERS)


@pytest.mark.usefixtures("unexplained")
@pytest.mark.parametrize("seed", [0, 2, 4, 7, 10, 11, 14, 17])
def test_min_position_and_max_assets_match_enumeration(seed):
    case = few_names_case(seed, scenarios=40, assets=3)
    assert_matches(case, case.enumerated_optimum(), SOLVERS)


@pytest.mark.parametrize("objective", ["max_return", "min_cvar", "min_tracking_cvar"])
def test_two_caps_are_met_exactly_without_cvxpy(objective, monkeypatch):
    monkeypatch.delattr("riskcop.portfolio.solvers.textbook.state_limits")
    returns = market(3, 700, 8)
    even = dict.fromkeys(returns, 1 / 8)
    cap = 0.97 * measure_risk(returns, even).cvar
    case = Case(
        returns, {"objective": objective, "benchmark": even, "max_cvar": cap, "max_tracking_cvar": 0.003}
    )
    plain = case.optimum()
    if objective == "max_return":
        assert (case.cvar(plain), case.cvar(plain, case.benchmark)) == pytest.approx((cap, 0.003))
    assert_matches(case, plain, ["highs"])


def test_a_cap_on_cvar_is_met_by_holding_cash_in_a_storm():
    mandate = Mandate(objective="max_return", max_cvar=0.01, max_cash=1)
    calm, storm = optimize(RETURNS, mandate), optimize(3 * RETURNS, mandate)
    assert (calm.cvar, storm.cvar) == pytest.approx((0.01, 0.01))
    assert 1 - storm.cash == pytest.approx((1 - calm.cash) / 3)


@pytest.mark.parametrize("assets", [5, 70])
def test_the_least_risk_is_all_cash_or_the_benchmark_itself(assets):
    returns = market(1, 1_000, assets)
    idle = optimize(returns, Mandate(max_cash=1, cash_rate=0.06), periods_per_year=12)
    assert (idle.cash, idle.cvar, idle.expected_return) == pytest.approx((1, -0.005, 0.005))
    assert not idle.weights.any()
    even = dict.fromkeys(returns, 1 / assets)
    tracker = optimize(returns, Mandate(objective="min_tracking_cvar", benchmark=even))
    assert tracker.weights.to_dict() == pytest.approx(even, abs=1e-12)


def test_the_best_ratio_is_over_the_cash_rate_and_as_invested_as_allowed():
    excess = RETURNS.mean() - 0.1 / 252
    plain = optimize(RETURNS, Mandate(objective="max_ratio"), expected_returns=excess).weights.to_numpy()
    levered = optimize(
        RETURNS, Mandate(objective="max_ratio", cash_rate=0.1, min_cash=-0.2, max_cash=1, max_weight=2)
    )
    assert levered.weights.to_numpy() == pytest.approx(1.2 * plain)


def test_moving_into_cash_is_turnover_unless_its_range_demands_it():
    free = optimize(RETURNS, Mandate(max_cash=1, max_turnover=0.1), current_weights=EVEN)
    forced = optimize(RETURNS, Mandate(min_cash=0.3, max_cash=1, max_turnover=0.1), current_weights=EVEN)
    assert (free.cash, forced.cash) == pytest.approx((0.1, 0.4))


def test_tracking_a_column_is_least_cvar_on_the_returns_less_that_column():
    tracker = optimize(RETURNS, Mandate(objective="min_tracking_cvar", benchmark="C", min_weight=0.1))
    relative = RETURNS.drop(columns="C").sub(RETURNS["C"], axis=0)
    plain = Case(relative, {"min_weight": 0.1})
    assert tracker.weights["C"] == 0
    assert tracker.tracking_cvar == pytest.approx(plain.cvar(plain.optimum()))
    risk = measure_risk(RETURNS, tracker.weights, benchmark="C")
    assert (risk.cvar, risk.contributions.sum()) == pytest.approx((tracker.tracking_cvar,) * 2)


def test_the_frontier_starts_in_cash_and_keeps_the_tracking_cap():
    points = frontier(RETURNS, Mandate(max_cash=1, cash_rate=0.0252), points=3)
    assert (points[0].cash, points[0].expected_return, points[-1].cash) == pytest.approx((1, 1e-4, 0))
    keys = {"benchmark": EVEN, "max_tracking_cvar": 0.004}
    for point in frontier(RETURNS, Mandate(**keys), points=3):
        plain = Case(RETURNS, keys | {"min_return": point.expected_return - 1e-13})
        assert point.cvar == pytest.approx(plain.cvar(plain.optimum()), rel=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_one_asset_is_a_portfolio(solver):
    alone = RETURNS[["A"]]
    cvar = Case(alone, {}).cvar(np.ones(1))
    for keys in ({}, {"objective": "risk_parity"}, {"min_position": 0.5, "max_assets": 1}):
        assert optimize(alone, Mandate(**keys), solver=solver).cvar == pytest.approx(cvar)
    halved = Mandate(objective="max_return", max_cvar=cvar / 2, max_cash=1)
    assert optimize(alone, halved, expected_returns=[1e-3], solver=solver).cash == pytest.approx(0.5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_risk_budgets_of_assets_that_move_as_one_are_shares_over_sizes(solver):
    returns = pd.DataFrame(np.outer(RETURNS["A"], [1, 2, 4]), columns=list("ABC"))
    mandate = Mandate(objective="risk_parity", risk_budgets={"C": 0.6})
    expected = np.array([0.2 / 1, 0.2 / 2, 0.6 / 4])
    weights = optimize(returns, mandate, solver=solver).weights.to_numpy()
    assert weights == pytest.approx(expected / expected.sum(), abs=1e-4)


def test_contributions_follow_the_risk_budgets_and_no_share_means_no_holding():
    returns, budgets = market(7, 20_000, 4), {"A": 0.5, "B": 0.3, "D": 0.2}
    risk = measure_risk(
        returns, optimize(returns, Mandate(objective="risk_parity", risk_budgets=budgets)).weights
    )
    assert (risk.contributions / risk.cvar).to_dict() == pytest.approx(budgets | {"C": 0}, rel=0.01)


def test_risk_parity_under_a_binding_cap_is_no_worse_than_a_search_finds():
    returns = market(2, 300, 3)
    case = Case(returns, {})

    def ratio(weights):
        return case.cvar(weights) / np.prod(weights) ** (1 / 3)

    def capped(share):
        return np.array([0.1, 0.9 * share, 0.9 * (1 - share)])

    searched = minimize(lambda z: ratio(capped(z[0])), [0.5], method="Nelder-Mead", options={"xatol": 1e-10})
    weights = optimize(returns, Mandate(objective="risk_parity", max_weight={"A": 0.1})).weights.to_numpy()
    assert weights == pytest.approx(capped(searched.x[0]), abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_risk_parity_holds_only_the_cash_that_a_limit_needs(solver):
    def best(**keys):
        return optimize(RETURNS, Mandate(objective="risk_parity", **keys), solver=solver)

    full = best()
    assert best(max_cash=1).cash == pytest.approx(0, abs=1e-8)
    for limit in ({"max_cvar": full.cvar / 4}, {"max_gross": 0.25}):
        assert best(max_cash=1, **limit).weights.to_numpy() == pytest.approx(full.weights / 4, abs=1e-4)


def test_a_cost_table_steers_the_trades_and_cost_periods_frees_them():
    def weights(**keys):
        return optimize(RETURNS, Mandate(**keys), current_weights=EVEN).weights

    steered = weights(cost_bps={"A": 1_000, "B": 1_000})
    assert steered[["A", "B"]].tolist() == [0.2, 0.2]
    assert steered["C"] != 0.2
    assert weights(cost_bps=210, cost_periods=21).to_dict() == pytest.approx(weights(cost_bps=10).to_dict())


def test_a_refusal_caused_by_costs_names_the_cost_periods_that_work():
    def best(periods):
        mandate = Mandate(objective="max_ratio", cost_bps=50, cost_periods=periods)
        return optimize(RETURNS, mandate, current_weights={}, expected_returns=np.full(5, 0.0004))

    with pytest.raises(InfeasibleError, match="Raise cost_periods to 13 or more"):
        best(12)
    assert best(13).expected_return == pytest.approx(0.0004)


def test_an_unknown_benchmark_is_refused_by_name():
    with pytest.raises(InputError, match="names SPY"):
        optimize(RETURNS, Mandate(benchmark="SPY"))
    with pytest.raises(InputError, match="benchmark names SPY"):
        measure_risk(RETURNS, EVEN, benchmark="SPY")
