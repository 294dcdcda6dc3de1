"""A risk check against direct calculations, closed forms and the report."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcop
from riskcop.errors import DataUnavailableError, InputError
from riskcop.monitor import run_risk
from tests.markets import market, quick, tail_mean

BOOK = {"A": 0.7, "B": -0.2, "C": 0.3}
FAST = {"backtest.every": 125}


def checked(prices=None, changes=None, weights=BOOK, **keywords):
    prices = market(100) if prices is None else prices
    return run_risk(prices, quick(FAST | (changes or {})), current_weights=weights, workers=1, **keywords)


def book_returns(prices):
    return prices.pct_change().iloc[1:][list(BOOK)] @ pd.Series(BOOK)


@pytest.fixture(scope="module")
def long():
    prices = market(600, assets=5)
    return prices, checked(prices, {"model.window": 300, "monitor.factors": ["D", "e"]})


@pytest.mark.parametrize("calibrate", [False, True])
def test_the_risk_is_that_of_the_report(calibrate):
    prices = market(420)
    changes = FAST | {"model.window": 120, "model.calibrate": calibrate, "model.volatility": "ewma"}
    changes |= {"limits.daily": {"measure": "cvar", "confidence": 0.9, "horizon": 1, "max": 0.5}}
    check = checked(prices, changes)
    reported = riskcop.run_study(prices, quick(changes), current_weights=BOOK, workers=1).current
    assert check.current.risk == reported.risk
    assert (check.current.risk[0].factor != 1) == calibrate == check.record.is_calibrated
    assert check.limits[0].value == reported.risk[0].cvar
    assert check.record.periods == 250
    pd.testing.assert_series_equal(check.current.contributions, reported.contributions)


def test_a_limit_over_twenty_days_has_the_lognormal_figures():
    sigma, rows = 0.01, 2000
    logs = np.random.default_rng(0).permutation(sigma * stats.norm.ppf((np.arange(rows) + 0.5) / rows))
    prices = pd.DataFrame(
        {"A": np.exp(np.r_[0, logs].cumsum())}, pd.bdate_range("2010-01-01", periods=rows + 1)
    )
    spread, quantile = sigma * 20**0.5, stats.norm.ppf(0.01)
    var = 1 - np.exp(spread * quantile)
    cvar = 1 - np.exp(spread**2 / 2) * stats.norm.cdf(quantile - spread) / 0.01
    limits = {"tight": {"max": 0.45 * var}, "loose": {"measure": "cvar", "max": cvar}}
    tight, loose = checked(
        prices, {"limits": limits, "model.degrees": 2000, "simulation.scenarios": 50_000}, {"A": 0.5}
    ).limits
    assert (tight.value, loose.value) == pytest.approx((var / 2, cvar / 2), rel=0.02)
    assert (tight.breached, loose.breached) == (True, False)
    assert loose.used == pytest.approx(0.5, rel=0.02)


def test_a_relative_limit_is_a_multiple_of_the_benchmarks_figure():
    limit = {"limits.relative": {"horizon": 1, "max_multiple": 2}}
    with pytest.raises(InputError, match=r"portfolio\.benchmark"):
        checked(changes=limit)
    (check,) = checked(
        changes=limit | {"portfolio.benchmark": {"A": 0.5, "B": 0.5}}, weights={"A": 1.5, "B": 1.5}
    ).limits
    assert (check.used, check.breached) == (pytest.approx(1.5), True)


def test_only_the_mandates_stated_limits_are_checked():
    assert checked().limits == ()
    groups = {"pair": {"tickers": ["A", "C"], "max_weight": 1.25}}
    mandate = {"max_weight": 0.5, "min_weight": -0.4, "max_gross": 2.0, "max_cvar": 0.5, "groups": groups}
    check = checked(changes={f"portfolio.{key}": value for key, value in mandate.items()})
    used = {limit.name: limit.used for limit in check.limits}
    expected = {"max_weight": 1.4, "min_weight": 0.5, "max_gross": 0.6, "groups.pair.max_weight": 0.8}
    assert used == pytest.approx(expected | {"max_cvar": check.current.risk[0].cvar / 0.5})
    assert [limit.name for limit in check.breaches] == ["max_weight"]
    assert check.groups.at["pair", "contribution"] == pytest.approx(
        check.current.contributions[["A", "C"]].sum()
    )


def test_a_limit_on_each_weight_says_how_many_break_it():
    (limit,) = checked(changes={"portfolio.max_weight": 0.25}).limits
    assert (limit.measure, limit.value) == ("the weight of A (the worst of 2)", 0.7)


def test_a_factor_that_is_not_held_breaks_no_floor():
    changes = {"portfolio.min_weight": 0.1, "monitor.factors": ["C"]}
    assert not checked(changes=changes, weights={"A": 0.5, "B": 0.5}).breaches


def test_the_change_from_a_sale_is_that_of_the_book_without_it():
    check, without = checked(), checked(weights=BOOK | {"B": 0})
    change = without.current.risk[0].cvar - check.current.risk[0].cvar
    assert check.positions.at["B", "change_if_sold"] == pytest.approx(change)
    assert check.positions["contribution"].sum() == pytest.approx(check.current.risk[0].cvar)


def test_the_stressed_period_is_the_year_of_highest_cvar(long):
    prices, check = long
    losses = -book_returns(prices)
    highest = max(tail_mean(losses.iloc[first : first + 252], 0.9) for first in range(len(losses) - 251))
    year = losses.loc[check.stressed.start : check.stressed.end]
    assert len(year) == 252
    assert check.stressed.cvar == pytest.approx(highest) == tail_mean(year, 0.9)


def test_exposures_are_least_squares_on_the_window(long):
    prices, check = long
    book, factors = book_returns(prices).tail(300), prices.pct_change().tail(300)[["D", "E"]]
    coefficients, (unexplained,), *_ = np.linalg.lstsq(np.c_[np.ones(300), factors], book)
    assert check.exposures.betas.to_dict() == pytest.approx({"D": coefficients[1], "E": coefficients[2]})
    assert check.exposures.explained == pytest.approx(1 - unexplained / (300 * book.var(ddof=0)))


def test_a_factor_need_not_be_among_the_tickers():
    prices = market(100, assets=4)
    check = checked(prices, {"data.tickers": ["A", "B", "C"], "monitor.factors": ["D"]})
    slope = stats.linregress(prices["D"].pct_change().iloc[1:], book_returns(prices)).slope
    assert check.exposures.betas["D"] == pytest.approx(slope)
    assert "D" not in check.current.weights
    with pytest.raises(InputError, match=r"monitor\.factors names Z"):
        checked(prices, {"monitor.factors": ["Z"]})


def test_the_record_scores_each_forecast_on_the_next_return(long):
    prices, check = long
    forecasts, returns = check.record.forecasts, book_returns(prices).tail(250)
    assert list(forecasts.index) == list(returns.index)
    assert check.record.breaches == (-returns > forecasts["var"]).sum()


def test_crashes_that_the_past_did_not_foretell_give_a_notice():
    prices = market(420)
    for row in range(400, 412, 2):
        prices.iloc[row:] *= 0.85
    check = checked(prices)
    assert check.record.forecasts["breached"].iloc[-20:].sum() >= 6
    assert check.record.forecasts["var"].max() < 0.05
    assert check.record.traffic_light != "green"
    assert any("more than 4" in warning for warning in check.warnings)


@pytest.mark.parametrize("holds", ["prices", "returns"])
def test_a_young_holding_is_proxied_with_its_own_risk(holds):
    prices, changes = market(500), {"model.window": 400, "data.holds": holds}
    table = prices if holds == "prices" else prices.pct_change().iloc[1:]
    whole = checked(table, changes, {"C": 1})
    table.iloc[:350, 2] = np.nan
    check = checked(table, changes, {"C": 1})
    assert check.proxied == check.stressed.proxied == ("C",)
    assert "proxied: C (100.0% of value" in check.warnings[0]
    assert check.current.risk[0].cvar == pytest.approx(whole.current.risk[0].cvar, rel=0.15)
    assert check.record.periods == 250 and (check.record.forecasts["var"] > 0.01).all()


@pytest.mark.parametrize(
    ("missing", "error", "message"),
    [
        (slice(0, 90), InputError, "C is held, and has too little history"),
        (slice(99, None), DataUnavailableError, r"Stale prices.*C \(last on"),
        (slice(60, None), DataUnavailableError, r"Stale prices.*C \(last on"),
    ],
)
def test_a_holding_that_cannot_be_measured_fails_the_check(missing, error, message):
    prices = market(100)
    prices.iloc[missing, 2] = np.nan
    with pytest.raises(error, match=message):
        checked(prices)
    assert checked(prices, weights={"A": 1}).current.risk[0].cvar > 0


def test_a_frozen_price_is_not_taken_as_riskless():
    prices = market(100)
    prices.iloc[60:, 2] = prices.iloc[60, 2]
    with pytest.raises(DataUnavailableError, match="C is held, and its risk cannot be measured"):
        checked(prices)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"weights": None}, "needs the book"), ({"weights": {"Z": 1}}, "Z"), ({"value": -1}, "above 0")],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        checked(**keywords)
