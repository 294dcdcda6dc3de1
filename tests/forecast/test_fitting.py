import logging

import pytest

import riskcop
from riskcop.forecast import announce, model_notes, plan_workload
from tests.markets import market, snapshot


def fitted(changes=None, prices=None):
    return snapshot(changes, prices).forecaster


def test_the_scenario_bound_follows_the_horizon_and_the_shorts():
    returns = market().pct_change().dropna()
    changes = {
        "simulation.scenarios": None,
        "model.horizon": 4,
        "portfolio.min_weight": -1,
        "portfolio.max_gross": 2.5,
    }
    assert fitted(changes).workload.scenarios == riskcop.scenario_count(2 * returns, max_gross=2.5)


def test_a_horizon_must_leave_twenty_runs_in_the_window():
    changes = {"model.window": 30}
    assert len(fitted(changes | {"model.horizon": 11}).past_returns) == 20
    with pytest.raises(riskcop.InputError, match="window of 30 returns; it needs 31"):
        fitted(changes | {"model.horizon": 12})


def test_only_the_equal_prior_is_sure_that_the_degrees_are_equal():
    equal, free = (fitted({"model.degrees": name}).model.copula.posterior for name in ("equal", "posterior"))
    assert equal.probability_equal == 1
    assert free.probability_equal < 0.5


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"portfolio.confidence": 0.999}, "99.9% level lies beyond the data"),
        ({"portfolio.max_weight": {"A": 25}}, "max_weight.A = 25 means 2,500%. For 25%, write 0.25"),
        ({"portfolio.max_turnover": 20}, "write 0.2"),
        ({"portfolio.cost_bps": 0.0005}, "write 5"),
        ({"portfolio.cost_bps": {"A": 0.001}}, "cost_bps.A = 0.001 is next to nothing"),
        ({"portfolio.cost_bps": 5}, "Set portfolio.cost_periods = 21"),
        ({"portfolio.max_cash": 50}, "write 0.5"),
        ({"portfolio.min_cash": -30}, "write -0.3"),
        ({"model.tails": "pareto"}, "fewer than 250 returns"),
        ({"simulation.scenarios": 100}, "fewer than 50 scenarios"),
    ],
)
def test_thin_tails_and_wrong_units_are_warned_of(changes, words):
    assert words in " ".join(map(str, model_notes(fitted(changes))))


def test_garch_that_does_not_converge_falls_back_to_ewma(monkeypatch):
    monkeypatch.setattr("arch.univariate.base.ARCHModelResult.convergence_flag", 9)
    fit = fitted({"model.volatility": "garch"})
    assert fit.model.volatility.variance == pytest.approx(
        fitted({"model.volatility": "ewma"}).model.volatility.variance
    )
    assert "did not converge for A, B, C; EWMA" in " ".join(map(str, model_notes(fit)))


def test_work_beyond_memory_is_refused_with_settings_that_fit(monkeypatch):
    monkeypatch.setattr("riskcop.forecast.workload.available_memory", lambda: 10**7)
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
        announce(plan_workload(returns.to_numpy(), tuple(returns), strategy), 10_000, strategy)
    assert "10,000 replicates" in caplog.text
    assert f"{riskcop.scenario_count(returns, bound='tight', confidence=0.99):,} scenarios" in caplog.text
