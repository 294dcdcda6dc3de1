"""Each method by itself, at sizes where the engine would choose another."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from riskcop.portfolio import Mandate, Problem, optimize
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers import branching, uncapped
from riskcop.portfolio.solvers.screening import Screen
from riskcop.portfolio.solvers.simplex import UNSEATED, Kinks, Stalled, minimise_kinks
from tests.portfolio.plain import Case, desk_case, market


@pytest.mark.parametrize("seed", range(4))
def test_the_simplex_finds_least_absolute_deviations_among_many_ties(seed):
    rng = np.random.default_rng(seed)
    rows, levels = rng.integers(-2, 3, (60, 4)) * 1.0, rng.integers(-1, 2, 60) * 1.0
    sizes = rng.uniform(0.5, 1, 60)
    vertex = minimise_kinks(
        Kinks(np.zeros(4), rows, levels, -sizes, sizes), np.ones(4), np.full(4, UNSEATED), np.eye(4)
    )
    dual = linprog(levels, A_eq=rows.T, b_eq=np.zeros(4), bounds=np.column_stack([-sizes, sizes]))
    assert sizes @ np.abs(rows @ vertex.z - levels) == pytest.approx(-dual.fun)


@pytest.mark.parametrize("seed", [2, 4, 10])
def test_a_sturdier_solver_takes_over_when_the_simplex_stalls(seed, monkeypatch):
    def stall(*_):
        raise Stalled

    monkeypatch.setattr(uncapped, "descend", stall)
    case = desk_case(seed, scenarios=400)
    weights = optimize(case.returns, Mandate(**case.keys), **case.options).weights.to_numpy()
    assert case.value(weights) == pytest.approx(case.value(case.optimum()), rel=1e-8, abs=1e-14)


@pytest.mark.parametrize("keys", [{}, {"min_weight": -0.5, "max_cash": 0.2, "cash_rate": 0.05}])
def test_the_screens_bounds_are_below_each_sets_optimum_and_near_it(keys):
    returns, shares = market(4, 1_000, 5), np.random.default_rng(0).dirichlet(np.full(1_000, 5))
    keys = keys | {"objective": "min_tracking_cvar", "benchmark": dict.fromkeys(returns, 0.2)}
    programme = Problem(tuple(returns), Mandate(**keys), 0.9, np.zeros(5))._programme
    distribution = Distribution(returns.to_numpy(), 0.9, shares)
    if programme.has_cash:
        distribution = distribution.with_cash(0.05 / 252)
    sets = np.array(list(combinations(range(5), 3)))
    bounds = Screen(programme, distribution, programme.benchmark).bounds(sets, *programme.bounds, np.inf)
    for held, bound in zip(sets, bounds, strict=True):
        out = dict.fromkeys(returns.columns.delete(held), 0.0)
        floors = dict.fromkeys(returns, keys.get("min_weight", 0.0)) | out
        mandate = Mandate(**keys | {"min_weight": floors, "max_weight": out})
        least = optimize(returns, mandate, 0.9, probabilities=shares).tracking_cvar
        assert 0.7 * least < bound <= least


@pytest.mark.parametrize("capped", [False, True])
def test_screening_finds_the_best_few_names_to_track(capped, monkeypatch):
    monkeypatch.setattr(branching, "_PATIENCE", 1)
    returns = market(9, 120, 7)
    keys = {"objective": "min_tracking_cvar", "benchmark": dict.fromkeys(returns, 1 / 7), "max_assets": 2}
    if capped:
        keys |= {"objective": "max_return", "max_tracking_cvar": 0.016}
    case = Case(returns, keys)
    pairs = [(np.zeros(7), np.isin(range(7), pair) * 1.0) for pair in combinations(range(7), 2)]
    least = min(case.value(weights) for weights in map(case.optimum, pairs) if weights is not None)
    assert case.value(optimize(returns, Mandate(**keys)).weights.to_numpy()) == pytest.approx(least, rel=1e-8)
