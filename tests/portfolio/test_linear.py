import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskcop.errors import InfeasibleError
from riskcop.portfolio import Mandate, frontier, optimize
from tests.portfolio.plain import Case, market, random_case

SOLVERS = ["highs", "cvxpy"]


def assert_matches_the_plain_formulation(case, solvers):
    plain = case.optimum()
    for solver in solvers:
        if plain is None:
            with pytest.raises(InfeasibleError):
                optimize(case.returns, Mandate(**case.keys), solver=solver, **case.options)
            continue
        best = optimize(case.returns, Mandate(**case.keys), solver=solver, **case.options)
        weights = best.weights.to_numpy()
        assert case.value(weights) == pytest.approx(case.value(plain), rel=1e-8, abs=0)
        assert case.worst_breach(weights) < 1e-9
        assert best.cvar == pytest.approx(case.cvar(weights), rel=1e-12, abs=0)
        assert best.expected_return == pytest.approx(case.means @ weights)


@pytest.mark.parametrize("seed", range(40))
def test_both_solvers_match_a_plain_formulation_on_random_mandates(seed):
    assert_matches_the_plain_formulation(random_case(seed), SOLVERS)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("shape", [(1_200, 6), (300, 45)])
def test_the_working_set_is_exact_where_it_leaves_most_scenarios_or_assets_out(shape, seed):
    assert_matches_the_plain_formulation(random_case(seed, *shape), ["highs"])


@pytest.mark.parametrize("weighted", [False, True])
def test_repeating_every_scenario_leaves_the_optimum_unchanged(weighted):
    shares = np.random.default_rng(0).dirichlet(np.ones(300)) if weighted else None
    case = Case(market(3, 300), {}, probabilities=shares)
    repeated = np.repeat(shares, 170) / 170 if weighted else None
    best = optimize(np.repeat(case.returns.to_numpy(), 170, axis=0), probabilities=repeated)
    assert best.weights == pytest.approx(case.optimum(), abs=1e-9)


TWISTS = {
    "tied": lambda returns: returns.round(2),
    "duplicated": lambda returns: np.repeat(returns[:40], 10, axis=0),
    "riskless": lambda returns: np.column_stack([returns, np.full(len(returns), 1e-4)]),
    "nearly riskless": lambda returns: returns * np.r_[1e-3, np.ones(returns.shape[1] - 1)],
    "identical assets": lambda returns: np.column_stack([returns, returns[:, 0]]),
    "tail under one scenario": lambda returns: returns[:15],
    "fewer scenarios than assets": lambda returns: returns[:3],
}


@pytest.mark.parametrize("twist", TWISTS)
@settings(max_examples=6)
@given(st.integers(0, 10_000), st.sampled_from([1e-4, 1, 1e4]), st.sampled_from([0, 0.05, -0.2]))
def test_the_solvers_agree_on_awkward_scenarios(twist, seed, scale, min_weight):
    returns, mandate = TWISTS[twist](market(seed, 300).to_numpy()), Mandate(min_weight=min_weight)
    fast, textbook = (optimize(scale * returns, mandate, solver=solver).cvar for solver in SOLVERS)
    assert fast == pytest.approx(textbook, rel=1e-8, abs=1e-16 * scale)
    assert fast == pytest.approx(scale * optimize(returns, mandate).cvar, rel=1e-8, abs=1e-16 * scale)


def test_a_scenario_of_no_probability_changes_nothing():
    returns = market(2).to_numpy()
    shares = np.r_[0, np.full(200, 1 / 200)]
    best = optimize(np.vstack([[-1e9, 0, 0, 0, 1e9], returns]), probabilities=shares)
    assert best.weights == pytest.approx(optimize(returns).weights, abs=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
def test_bounds_that_leave_one_portfolio_give_it(solver):
    for mandate in (
        Mandate(min_weight=0.2),
        Mandate(max_weight=0.2),
        Mandate(min_weight=0.2, max_weight=0.2),
    ):
        assert optimize(market(0), mandate, solver=solver).weights.tolist() == [0.2] * 5


@pytest.mark.parametrize("seed", range(6))
def test_limits_set_exactly_at_what_can_be_reached_are_met(seed):
    returns = market(seed)
    safest, richest = frontier(returns, points=2)
    at_least_cvar = optimize(returns, Mandate(objective="max_return", max_cvar=safest.cvar))
    assert at_least_cvar.weights.to_numpy() == pytest.approx(safest.weights.to_numpy(), abs=1e-7)
    assert optimize(returns, Mandate(min_return=returns.mean().max())).cvar == pytest.approx(richest.cvar)


def test_turnover_counts_neither_investing_cash_nor_repaying_it():
    returns = market(4)
    for invested in (0.6, 1.1):
        current = pd.Series(invested / 5, returns.columns)
        trades = optimize(returns, Mandate(max_turnover=0.1), current_weights=current).weights - current
        assert trades.abs().sum() == pytest.approx(0.1 + abs(1 - invested))


def test_high_costs_leave_the_holdings_exactly_as_they_are():
    current = {"A": 0.3, "C": 0.7}
    weights = optimize(market(4), Mandate(cost_bps=1_000), current_weights=current).weights
    assert weights[weights != 0].to_dict() == current


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 6, 7])
def test_shuffling_columns_and_tables_leaves_the_optimum_unchanged(seed):
    def reverse(value):
        if isinstance(value, dict):
            return {key: reverse(value[key]) for key in reversed(value)}
        return value[::-1] if isinstance(value, list) else value

    case = random_case(seed)
    case.returns["B"] = case.returns["A"]
    keys = {key: value for key, value in case.keys.items() if key not in ("min_return", "min_annual_return")}
    keys |= {"max_turnover": 1.5, "max_cvar": 0.05}
    views = {"A": 0.002, "B": 0.002, "D": 0.001}
    best = optimize(case.returns, Mandate(**keys), expected_returns=views, **case.options)
    case.current = case.current[::-1]
    shuffled = optimize(
        case.returns[list("DBFAEC")],
        Mandate(**reverse(keys)),
        expected_returns=reverse(views),
        **case.options,
    )
    assert shuffled.weights.to_dict() == pytest.approx(best.weights.to_dict(), abs=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("keys", [{"max_weight": 0.6}, {"max_cvar": 0.021, "min_weight": -0.1}])
def test_the_frontier_runs_in_equal_steps_from_least_cvar_to_most_return(keys, solver):
    returns = market(5)
    points = frontier(returns, Mandate(**keys), points=5, solver=solver)
    plain = Case(returns, keys)
    richest = Case(returns, {**keys, "objective": "max_return"}).optimum()
    targets = np.linspace(plain.means @ plain.optimum(), plain.means @ richest, 5)
    assert [point.expected_return for point in points] == pytest.approx(targets)
    for point, target in zip(points, targets, strict=True):
        least = Case(returns, {**keys, "min_return": target - 1e-14}).optimum()
        assert point.cvar == pytest.approx(plain.cvar(least), rel=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_historical_optimum_of_the_papers_stocks_matches_the_reference(shared, solver):
    prices = pd.read_csv(shared / "data/prices/nasdaq10_2018_2019_close.csv", index_col=0)
    returns = np.log(prices.loc[:"2019-12-30"]).diff().dropna()
    for level in json.loads((shared / "reference/nasdaq10_historical.json").read_text()):
        best = optimize(returns, Mandate(min_weight=0.01), level["confidence"], solver=solver)
        assert (best.var, best.cvar) == pytest.approx((level["var"], level["cvar"]), abs=1e-9)
        assert best.weights.to_dict() == pytest.approx(level["weights"], abs=1e-6)
