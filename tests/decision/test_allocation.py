import numpy as np
import pytest

from riskcop.decision import allocate
from riskcop.errors import InfeasibleError
from riskcop.parallel import Runner
from tests.markets import market, snapshot, tail_mean


def allocated(taken):
    problems = [taken.problem(level, None) for level in taken.strategy.portfolio.confidence]
    return allocate(taken.forecaster, problems, Runner(workers=1))


def test_the_weights_are_the_mean_of_replicates_that_differ():
    [allocation] = allocated(snapshot())
    weights = np.array([optimum.weights for optimum in allocation.optima])
    assert allocation.weights == pytest.approx(weights.mean(axis=0))
    assert weights.std(axis=0).max() > 0


def test_where_the_mean_holds_too_many_assets_the_best_replicate_is_taken():
    twins = market(assets=2).assign(C=market(assets=2, seed=1)["A"], D=market(assets=2, seed=2)["A"])
    taken = snapshot(
        {"portfolio.max_assets": 1, "simulation.scenarios": 40, "simulation.replicates": 6}, twins
    )
    [allocation] = allocated(taken)
    risks = [
        tail_mean(taken.forecaster.fresh_scenarios @ -optimum.weights, 0.9) for optimum in allocation.optima
    ]
    assert np.count_nonzero(allocation.weights > 1e-9) == 1
    assert tail_mean(taken.forecaster.fresh_scenarios @ -allocation.weights, 0.9) == pytest.approx(min(risks))
    assert "best replicate" in str(allocation.notes[0])


def test_infeasible_replicates_are_counted_and_explained():
    least = snapshot({"simulation.replicates": 10})
    cap = float(np.sort([optimum.cvar for optimum in allocated(least)[0].optima])[7] + 1e-9)
    [allocation] = allocated(snapshot({"simulation.replicates": 10, "portfolio.max_cvar": cap}))
    assert len(allocation.optima) == 8
    assert "2 of 10" in str(allocation.notes[0])
    assert "max_cvar" in str(allocation.notes[0])


def test_the_return_target_uses_the_exact_mean_and_the_analysts_views():
    taken = snapshot({"portfolio.expected_returns": {"C": 0.9}, "portfolio.min_annual_return": 0.6})
    annual = 252 * market().pct_change().mean().to_numpy()
    annual[2] = 0.9
    for optimum in allocated(taken)[0].optima:
        assert optimum.weights @ annual == pytest.approx(0.6)


def test_max_return_has_one_portfolio_but_its_risk_at_each_level():
    changes = {
        "portfolio.objective": "max_return",
        "portfolio.max_cvar": 0.01,
        "portfolio.max_cash": 1,
        "portfolio.cash_rate": 0.252,
        "portfolio.expected_returns": {"A": 0.9},
        "portfolio.confidence": [0.9, 0.99],
    }
    taken = snapshot(changes)
    first, second = allocated(taken)
    assert second.weights == pytest.approx(first.weights)
    for index, optimum in enumerate(second.optima):
        losses = -taken.forecaster.replicate_scenarios(index).returns @ optimum.weights - optimum.cash * 0.001
        assert optimum.cash > 0.01
        assert optimum.cvar == pytest.approx(tail_mean(losses, 0.99))


def test_an_infeasible_mandate_names_the_assets_that_take_no_part():
    prices = market()
    prices.iloc[:170, 2] = np.nan
    changes = {"model.window": 100, "portfolio.max_weight": {"A": 0.4, "B": 0.4, "C": 0.4}}
    with pytest.raises(InfeasibleError, match=r"too little history: C\.$"):
        allocated(snapshot(changes, prices))
