import logging

import numpy as np
import pytest

import riskcop
from riskcop.allocation import Goal, allocate, announce, fit_model, size_up
from riskcop.market.inputs import prepare_inputs
from riskcop.parallel import Runner
from tests.markets import market, quick, tail_mean


def fitted(changes=None, prices=None):
    strategy = quick(changes)
    history = prepare_inputs(market() if prices is None else prices, strategy.data).history
    return fit_model(history.window(len(history.dates) - 1, None, None), strategy)


def allocated(fit):
    goals = [Goal.at(level, fit) for level in fit.strategy.portfolio.confidence]
    return allocate(fit, goals, Runner(workers=1))


def test_the_weights_are_the_mean_of_replicates_that_differ():
    [allocation] = allocated(fitted())
    weights = np.array([optimum.weights for optimum in allocation.optima])
    assert allocation.weights == pytest.approx(weights.mean(axis=0))
    assert weights.std(axis=0).max() > 0


def test_where_the_mean_holds_too_many_assets_the_best_replicate_is_taken():
    twins = market(assets=2).assign(C=market(assets=2, seed=1)["A"], D=market(assets=2, seed=2)["A"])
    fit = fitted({"portfolio.max_assets": 1, "simulation.scenarios": 40, "simulation.replicates": 6}, twins)
    [allocation] = allocated(fit)
    risks = [tail_mean(fit.fresh_scenarios @ -optimum.weights, 0.9) for optimum in allocation.optima]
    assert np.count_nonzero(allocation.weights > 1e-9) == 1
    assert tail_mean(fit.fresh_scenarios @ -allocation.weights, 0.9) == pytest.approx(min(risks))
    assert "best replicate" in str(allocation.notes[0])


def test_infeasible_replicates_are_counted_and_explained():
    least = fitted({"simulation.replicates": 10})
    cap = float(np.sort([optimum.cvar for optimum in allocated(least)[0].optima])[7] + 1e-9)
    [allocation] = allocated(fitted({"simulation.replicates": 10, "portfolio.max_cvar": cap}))
    assert len(allocation.optima) == 8
    assert "2 of 10" in str(allocation.notes[0])
    assert "max_cvar" in str(allocation.notes[0])


def test_the_return_target_uses_the_exact_mean_and_the_analysts_views():
    fit = fitted({"portfolio.expected_returns": {"C": 0.9}, "portfolio.min_annual_return": 0.6})
    annual = 252 * market().pct_change().mean().to_numpy()
    annual[2] = 0.9
    for optimum in allocated(fit)[0].optima:
        assert optimum.weights @ annual == pytest.approx(0.6)


def test_max_return_has_one_portfolio_but_its_risk_at_each_level():
    changes = {
        "portfolio.objective": "max_return",
        "portfolio.max_cvar": 0.03,
        "portfolio.confidence": [0.9, 0.99],
    }
    first, second = allocated(fitted(changes))
    assert second.weights == pytest.approx(first.weights)
    assert all(high.cvar > low.cvar for low, high in zip(first.optima, second.optima, strict=True))


def test_the_scenario_bound_follows_the_horizon_and_the_shorts():
    returns = market().pct_change().dropna()
    changes = {
        "simulation.scenarios": None,
        "model.horizon": 4,
        "portfolio.min_weight": -1,
        "portfolio.max_gross": 2,
    }
    assert fitted(changes).workload.scenarios == riskcop.scenario_count(2 * returns, max_gross=2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"portfolio.confidence": 0.999}, "99.9% level lies beyond the data"),
        ({"portfolio.max_weight": {"A": 25}}, "max_weight.A = 25 means 2,500%. For 25%, write 0.25"),
        ({"portfolio.max_turnover": 20}, "write 0.2"),
        ({"portfolio.cost_bps": 0.0005}, "write 5"),
        ({"model.tails": "pareto"}, "fewer than 250 returns"),
        ({"simulation.scenarios": 100}, "fewer than 50 scenarios"),
    ],
)
def test_thin_tails_and_wrong_units_are_warned_of(changes, words):
    assert words in " ".join(map(str, fitted(changes).notes()))


def test_garch_that_does_not_converge_falls_back_to_ewma(monkeypatch):
    monkeypatch.setattr("arch.univariate.base.ARCHModelResult.convergence_flag", 9)
    fit = fitted({"model.volatility": "garch"})
    assert fit.model.volatility.variance == pytest.approx(
        fitted({"model.volatility": "ewma"}).model.volatility.variance
    )
    assert "did not converge for A, B, C; EWMA" in " ".join(map(str, fit.notes()))


def test_work_beyond_memory_is_refused_with_settings_that_fit(monkeypatch):
    monkeypatch.setattr("riskcop.allocation.workload.available_memory", lambda: 10**7)
    with pytest.raises(riskcop.InputError, match="memory") as refusal:
        fitted({"simulation.scenarios": None, "simulation.accuracy": 1e-5})
    cures = str(refusal.value).partition("would fit: ")[2].rstrip(".").split(", or ")
    assert len(cures) == 2
    for cure in cures:
        changes = {"simulation.scenarios": None} | dict([riskcop.strategy.parse_assignment(cure)])
        assert fitted(changes).workload.task_bytes <= 10**7


def test_large_work_is_announced_with_what_the_tight_bound_saves(caplog):
    returns, strategy = market(assets=20).pct_change().dropna(), riskcop.Strategy()
    with caplog.at_level(logging.INFO, "riskcop"):
        announce(size_up(returns.to_numpy(), tuple(returns), strategy), 10_000, strategy)
    assert "10,000 replicates" in caplog.text
    assert f"{riskcop.scenario_count(returns, bound='tight', confidence=0.99):,} scenarios" in caplog.text
