"""Markets with a difficulty give, in a report or a backtest, the figures of the same market without it."""

import numpy as np
import pandas as pd
import pytest

import riskcop
from tests.markets import market, quick, tail_mean

EQUAL = dict.fromkeys("ABC", 1 / 3)
SMALL = {"simulation.replicates": 1, "simulation.scenarios": 2000, "portfolio.confidence": 0.95}
WALK = SMALL | {"model.window": 100, "backtest.every": "quarter", "simulation.scenarios": 300}


def study(prices, changes=None, weights=None):
    return riskcop.run_study(prices, quick(SMALL | (changes or {})), current_weights=weights, workers=1)


def backtest(prices, changes=None):
    return riskcop.run_backtest(prices, quick(WALK | (changes or {})), workers=1)


def growth(result):
    return (1 + result.returns["equal_weight"]).prod()


def test_holidays_leave_a_days_risk_and_a_years_return_as_they_are():
    clean = market(800)
    holidays = np.random.default_rng(0).random(clean.shape) < 0.08
    holidays[[0, -1]] = False
    found, truth = (study(prices, weights=EQUAL).current for prices in (clean.mask(holidays), clean))
    assert found.risk[0].cvar == pytest.approx(truth.risk[0].cvar, rel=0.04)
    assert found.annual_return == pytest.approx(truth.annual_return, abs=0.005)


def test_forecasts_for_a_weekly_fund_are_calibrated_on_weeks():
    clean = market(503)
    fridays = clean.index.day_of_week == 4
    keys = WALK | {"model.calibrate": True, "model.window": 60}
    found, truth = study(clean.assign(C=clean["C"][fridays]), keys), study(clean[fridays], keys)
    assert found.recommended.risk == truth.recommended.risk


def test_a_horizon_reflects_a_market_that_follows_a_day_late():
    common = np.random.default_rng(0).normal(0, 0.01, 1501)
    own = np.random.default_rng(1).normal(0, 0.003, (1500, 2))
    returns = np.column_stack([common[1:], common[:-1]]) + own
    prices = pd.DataFrame(np.exp(returns.cumsum(axis=0)), pd.bdate_range("2018", periods=1500), ["W", "E"])
    found = study(100 * prices, {"model.horizon": 10}, {"W": 0.5, "E": 0.5}).current.risk[0].cvar
    assert found == pytest.approx(tail_mean(-prices.pct_change(10).dropna().mean(axis=1), 0.95), rel=0.1)


def test_a_halted_stock_earns_the_fall_at_which_it_reopens():
    clean = market(260)
    clean.iloc[205:, 0] *= 0.2
    halted = clean.copy()
    halted.iloc[190:205, 0] = np.nan  # Over the decision of 1 October.
    assert growth(backtest(halted)) == pytest.approx(growth(backtest(clean)), rel=0.03)


@pytest.mark.parametrize(("last_price", "changes"), [(0.0, {}), (np.nan, {"data.delisting_return": -1})])
def test_a_bankruptcy_loses_what_was_held(last_price, changes):
    prices = market(260)
    prices.iloc[160:, 0] = [last_price] + [np.nan] * 99
    result = backtest(prices, changes)
    weights = result.held_weights.loc[prices.index[159]]
    others = weights[["B", "C"]] @ prices.pct_change(fill_method=None).iloc[160][["B", "C"]]
    assert weights["A"] > 0.2
    assert result.returns["strategy"][prices.index[160]] == pytest.approx(others - weights["A"])


def test_a_report_neither_recommends_a_dead_stock_nor_goes_back_to_its_dates():
    prices = market(300)
    prices.iloc[150:, 0] = np.nan
    found = study(prices)
    assert pd.Timestamp(found.end) == prices.index[-1]
    assert found.recommended.risk == study(prices[["B", "C"]]).recommended.risk


def test_a_suspect_price_before_the_window_is_no_warning():
    prices = market(300)
    prices.iloc[50:, 0] /= 2
    assert any("2-for-1" in warning for warning in study(prices).warnings)
    assert not any("2-for-1" in warning for warning in study(prices, {"model.window": 200}).warnings)
