"""Whether to trade, and how far."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskcop
from riskcop.decision import around
from riskcop.parallel import Runner
from tests.backtest.test_run import backtest
from tests.markets import market, quick, snapshot, tail_mean


@pytest.fixture(autouse=True)
def few_scenarios(monkeypatch):
    monkeypatch.setattr("riskcop.forecast.forecaster._FRESH_SCENARIOS", 5000)


def decided(held, changes=None, prices=None):
    return snapshot(changes, prices).decide(held, Runner(workers=1))


def test_drift_is_measured_from_where_the_strategy_wants_to_be():
    wanted = decided({"C": 1}).target
    capped = decided({"C": 1}, {"portfolio.max_turnover": 0.06, "rebalance.drift": 0.04})
    assert capped.trades
    assert capped.drift == pytest.approx(1 - wanted[2])
    assert capped.target[2] == pytest.approx(0.97)


def test_a_turnover_cap_does_not_freeze_a_backtest_inside_its_band():
    returns = market().pct_change().dropna()
    returns.loc["2020-04-02":, "A"] *= 4
    changes = {"data.holds": "returns", "portfolio.max_turnover": 0.06, "rebalance.drift": 0.04}
    decisions = backtest(returns, changes).decisions.query("portfolio != 'equal_weight'")
    assert (decisions["status"] == "traded").all()


def test_the_band_counts_cash_so_that_a_deposit_is_invested():
    even = {"portfolio.max_weight": 0.1, "rebalance.drift": 0.04}
    tickers = market(assets=10).columns
    assert decided(dict.fromkeys(tickers, 0.09), even, market(assets=10)).trades
    assert not decided(dict.fromkeys(tickers, 0.097), even, market(assets=10)).trades


def test_a_drift_equal_to_the_band_is_inside_it():
    pinned = {"portfolio.min_weight": {"A": 1.0}}
    assert not decided({"A": 0.75, "B": 0.25}, pinned | {"rebalance.drift": 0.25}).trades
    assert decided({"A": 0.75, "B": 0.25}, pinned | {"rebalance.drift": 0.24}).trades
    assert decided({"A": 1.0}, pinned).trades
    assert decided({}, {"rebalance.drift": 0.99}).trades


def test_part_of_the_way_is_traded_but_an_account_in_cash_goes_the_whole_way():
    optimum, part = decided({}).target, {"rebalance.trade_fraction": 0.25}
    assert decided({"C": 1}, part).target == pytest.approx(0.25 * optimum + [0, 0, 0.75])
    assert decided({}, part).target == pytest.approx(optimum)


def test_a_deposit_is_invested_whole_where_the_optimum_wants_it():
    changes = {
        "rebalance.trade_fraction": 0.5,
        "portfolio.min_weight": {"A": 0.2},
        "portfolio.max_weight": {"C": 0.5},
    }
    optimum = decided({}, changes).target
    assert decided(dict(zip("ABC", 0.8 * optimum, strict=True)), changes).target == pytest.approx(optimum)


def test_only_the_cash_beyond_its_range_is_invested_whole():
    changes = {"portfolio.max_cash": 0.2, "portfolio.benchmark": "D"}
    prices, held = market(assets=4), {"C": 0.6, "D": 0.1}
    optimum = decided({}, changes, prices).target
    # D is sold. Of the 40% in cash, 20 points go to A and B as they lack. Half of the rest of the way follows.
    start = np.array([*(0.2 * optimum[:2] / optimum[:2].sum()), 0.6, 0])
    target = decided(held, changes | {"rebalance.trade_fraction": 0.5}, prices).target
    assert target == pytest.approx((start + optimum) / 2)


def test_part_of_the_way_goes_no_further_than_a_cap_on_cvar_needs():
    taken = snapshot({"portfolio.max_cvar": 0.016, "rebalance.trade_fraction": 0.05})
    target = taken.decide({"C": 1}, Runner(workers=1)).target
    assert tail_mean(taken.forecaster.fresh_scenarios @ -target, 0.9) == pytest.approx(0.016, rel=1e-3)


@pytest.mark.parametrize(
    "limits",
    [
        {"max_weight": 0.3},
        {"groups.g": {"tickers": ["A", "B"], "min_weight": 0.7}},
        {"max_assets": 2},
        {"min_position": 0.2},
        {"max_cash": 0.2, "min_weight": -0.2, "max_gross": 1.1},
        {"max_cvar": 0.0135},
    ],
    ids=lambda limits: next(iter(limits)),
)
def test_the_mandate_holds_after_part_of_the_way(limits):
    held = pd.Series({"A": 0, "B": 0, "C": 0.15, "D": 0.25, "E": 0.6})
    changes = {f"portfolio.{key}": value for key, value in limits.items()} | {"rebalance.trade_fraction": 0.3}
    taken = snapshot(changes, market(assets=5))
    target, optimum = (taken.decide(start, Runner(workers=1)).target for start in (held, {}))
    positions = np.abs(target[np.abs(target) > 1e-9])
    assert 1 - limits.get("max_cash", 0) - 1e-9 <= target.sum() <= 1 + 1e-9
    assert target.max() <= limits.get("max_weight", 1) + 1e-9
    assert target[:2].sum() >= limits.get("groups.g", {}).get("min_weight", -1) - 1e-9
    assert len(positions) <= limits.get("max_assets", 5)
    assert positions.min() >= limits.get("min_position", 0) - 1e-9
    assert positions.sum() <= limits.get("max_gross", 1) + 1e-9
    assert tail_mean(taken.forecaster.fresh_scenarios @ -target, 0.9) <= limits.get("max_cvar", 1) + 1e-8
    if not {"max_assets", "min_position"} & set(limits):
        assert np.abs(target - held).sum() < np.abs(optimum - held).sum() - 0.01
    elif "max_assets" in limits:
        assert (target > 1e-9).tolist() == (optimum > 1e-9).tolist()


def test_a_backtest_trades_the_same_part_of_the_way():
    whole, half = (backtest(market(), {"rebalance.trade_fraction": share}) for share in (1, 0.5))
    expected = ((whole.weights + half.held_weights) / 2).dropna()
    assert half.weights.loc[expected.index].to_numpy() == pytest.approx(expected.to_numpy())
    assert half.returns["historical"].equals(whole.returns["historical"])


def test_a_young_asset_keeps_its_floor_and_counts_in_its_group():
    prices = market(assets=4)
    prices.iloc[:170, 3] = np.nan
    changes = {
        "model.window": 100,
        "portfolio.min_weight": {"D": 0.2},
        "portfolio.groups.g": {"tickers": ["C", "D"], "min_weight": 0.5},
    }
    decision = decided({"A": 0.4, "D": 0.6}, changes, prices)
    assert decision.target[2:].tolist() == pytest.approx([0.3, 0.2])
    assert decision.target.sum() == pytest.approx(1)
    assert "D (20.0%)" in " ".join(map(str, decision.notes))
    report = riskcop.run_study(prices, quick(changes), workers=1).recommended
    assert report.weights.tolist() == pytest.approx(decision.target.tolist())
    assert report.unmodelled.to_dict() == {"D": 0.2}
    [breach] = snapshot(changes, prices).breaches({"A": 0.5, "C": 0.5}, None, None, 1e-6)
    assert "min_weight.D" in breach


def test_a_constant_price_is_not_bought_where_cash_may_be_held():
    changes = {"portfolio.objective": "max_return", "portfolio.max_cvar": 0.004}
    prices = market().assign(D=1.0)
    assert "max_cash" in " ".join(snapshot(changes, prices).warnings)
    target = decided({}, changes | {"portfolio.max_cash": 1}, prices).target
    assert target[3] == 0
    assert 0.1 < target.sum() < 0.5


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "asks for no return"),
        ({"objective": "max_return", "max_cvar": 0.01, "cash_rate": 0.9}, "more than cash_rate = 0.9"),
        ({"objective": "utility", "risk_aversion": 5}, "pay for its risk"),
    ],
)
def test_an_optimum_of_all_cash_is_explained(changes, words):
    decision = decided({}, {f"portfolio.{key}": value for key, value in (changes | {"max_cash": 1}).items()})
    assert decision.target == pytest.approx(0)
    assert words in " ".join(map(str, decision.notes))


@given(seed=st.integers(0, 999), stuck=st.integers(0, 3))
def test_the_others_make_room_for_a_stuck_weight_in_proportion(seed, stuck):
    target, held = np.random.default_rng(seed).dirichlet(np.ones(4), 2)
    mask = np.arange(4) == stuck
    expected = np.where(mask, held, target * (1 - held[stuck]) / (1 - target[stuck]))
    assert around(target, held, mask) == pytest.approx(expected)
