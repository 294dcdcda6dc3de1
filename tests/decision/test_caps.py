"""Caps bind on the reported risk, although other scenarios choose the weights."""

import numpy as np
import pytest

import riskcop
from riskcop.parallel import Runner
from tests.markets import market, snapshot, tail_mean

TWO_MODELS = {"model.volatility": "blended", "model.weights_for": "holding_period", "model.degrees": 150}
VIEWS = {"portfolio.objective": "max_return", "portfolio.expected_returns": {"A": 0.05, "B": 0.1, "C": 0.3}}
INDEX = {"A": 0.5, "B": 0.3, "C": 0.2}


@pytest.fixture(autouse=True)
def few_scenarios(monkeypatch):
    monkeypatch.setattr("riskcop.forecast.forecaster._FRESH_SCENARIOS", 5000)


def ending_with(volatility):
    """Returns whose last month is so many times as volatile, in C more than in the others."""
    returns = market(400).pct_change().dropna()
    returns.iloc[-25:] *= volatility ** np.array([0.5, 0.5, 1])
    return returns


def decided(changes, volatility):
    taken = snapshot(TWO_MODELS | {"data.holds": "returns"} | changes, ending_with(volatility))
    return taken.forecaster, taken.decide({}, Runner(workers=1))


def reported(forecaster, weights, against=None):
    return tail_mean(forecaster.losses(weights, against), 0.9)


@pytest.mark.parametrize("volatility", [0.3, 4])
def test_a_cap_with_cash_is_used_up_in_a_calm_and_in_a_storm(volatility):
    changes = VIEWS | {"portfolio.max_cvar": 0.005, "portfolio.max_cash": 1}
    forecaster, decision = decided(changes, volatility)
    assert 0.97 * 0.005 < reported(forecaster, decision.target) <= 0.005 + 1e-8
    assert not decision.notes


@pytest.mark.parametrize("volatility", [0.3, 4])
def test_a_tracking_cap_is_used_up_too(volatility):
    changes = VIEWS | {"portfolio.benchmark": INDEX, "portfolio.max_tracking_cvar": 0.002}
    forecaster, decision = decided(changes, volatility)
    assert 0.97 * 0.002 < reported(forecaster, decision.target, np.array([*INDEX.values()])) <= 0.002 + 1e-8


@pytest.mark.parametrize(("room", "breaches"), [(1.01, 0), (0.99, 1)])
def test_a_book_is_judged_by_its_reported_tracking_cvar(room, breaches):
    changes = TWO_MODELS | {"portfolio.benchmark": INDEX}
    tracking = reported(snapshot(changes).forecaster, np.eye(3)[0], np.array([*INDEX.values()]))
    capped = snapshot(changes | {"portfolio.max_tracking_cvar": room * tracking})
    assert len(capped.breaches({"A": 1}, None, None, 1e-9)) == breaches


def test_a_cap_that_only_the_measuring_model_can_keep_is_kept_and_a_lower_one_is_refused():
    quick_filter = {"model.volatility": "ewma"}
    forecaster, uncapped = decided(quick_filter, 0.1)
    safest = riskcop.optimize(forecaster.fresh_scenarios, confidence=0.9).weights
    least, chosen = reported(forecaster, safest), reported(forecaster, uncapped.target)
    assert least < 0.997 * chosen
    cap = least + 0.2 * (chosen - least)
    _, capped = decided(quick_filter | {"portfolio.max_cvar": cap}, 0.1)
    assert reported(forecaster, capped.target) <= cap + 1e-8
    assert "scenarios that measure their risk" in str(capped.notes[0])
    with pytest.raises(riskcop.InfeasibleError, match="max_cvar"):
        decided(quick_filter | {"portfolio.max_cvar": least / 2}, 0.1)


@pytest.mark.parametrize("volatility", [0.3, 1, 4])
def test_a_cap_that_the_uncapped_answer_just_keeps_is_not_refused(volatility):
    forecaster, uncapped = decided({}, volatility)
    cap = 1.0005 * reported(forecaster, uncapped.target)
    _, capped = decided({"portfolio.max_cvar": cap}, volatility)
    assert reported(forecaster, capped.target) <= cap + 1e-8


def test_of_replicates_that_track_with_one_name_the_best_tracker_is_taken():
    prices = market(assets=2).assign(C=market(assets=2, seed=1)["A"], D=market(assets=2, seed=2)["A"])
    changes = {
        "portfolio.objective": "min_tracking_cvar",
        "portfolio.benchmark": {"A": 0.3, "B": 0.1, "C": 0.3, "D": 0.3},
        "portfolio.max_assets": 1,
        "simulation.scenarios": 30,
        "simulation.replicates": 20,
    }
    taken = snapshot(changes, prices)
    tracking = [reported(taken.forecaster, one, np.array([0.3, 0.1, 0.3, 0.3])) for one in np.eye(4)]
    assert taken.decide({}, Runner(workers=1)).target.argmax() == np.argmin(tracking)
