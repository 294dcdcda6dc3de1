"""The production model, on markets whose risk is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import riskcop
from riskcop.forecast import Estimates, fit_forecaster, forecast_series, unexplained_gap
from riskcop.study.stress import stress_tests
from tests.markets import market, quick, snapshot, tail_mean

PRODUCTION = {
    "model.volatility": "blended",
    "model.decorrelate": True,
    "model.weights_for": "holding_period",
    "model.tails": "pareto",
    "model.degrees": 200,
}
HEDGE = np.array([1.0, -1.0])


def prices_of(*returns):
    growth = np.cumprod(1 + np.column_stack(returns), axis=0)
    return pd.DataFrame(
        growth, pd.bdate_range("2018-01-01", periods=len(growth)), list("ABCDEFGH")[: len(returns)]
    )


def hedged_pair():
    common, gap = np.random.default_rng(0).normal(size=(2, 800))
    return prices_of(0.015 * common, 0.015 * common + 0.0005 * gap)


def normal_cvar(deviation, confidence=0.95):
    return deviation * stats.norm.pdf(stats.norm.ppf(confidence)) / (1 - confidence)


@pytest.mark.parametrize("changes", [PRODUCTION, {"model.decorrelate": True}])
def test_a_hedged_pair_has_its_own_risk(changes):
    forecaster = snapshot(changes, hedged_pair()).forecaster
    forecast = forecaster.risk(HEDGE, 0.95)
    assert forecast.cvar == pytest.approx(normal_cvar(0.0005), rel=0.15)
    assert not list(unexplained_gap(forecaster, HEDGE, forecast, "the holdings"))


def test_the_papers_model_warns_of_a_hedge():
    forecaster = snapshot({"model.degrees": 300}, hedged_pair()).forecaster
    [warning] = unexplained_gap(forecaster, HEDGE, forecaster.risk(HEDGE, 0.95), "the holdings")
    assert "model.decorrelate = true" in warning


def test_a_stress_on_one_leg_leaves_a_hedge_its_small_loss():
    changes = PRODUCTION | {"stress": {"Fall": {"down": {"A": 0.02}}}}
    forecaster = snapshot(changes, hedged_pair()).forecaster
    ([hedged], _), ([long], _) = (
        stress_tests(forecaster, weights) for weights in (HEDGE, np.array([0.0, 1.0]))
    )
    assert hedged.cvar < 2 * normal_cvar(0.0005, 0.9)
    assert 0.02 < long.mean_loss < 0.03


def test_the_forecast_rises_with_correlation_though_no_asset_moves_more():
    returns = 0.01 * np.random.default_rng(0).normal(size=(8, 600))
    together = returns.copy()
    together[:, -40:] = returns[0, -40:]
    apart, joined = (
        snapshot(PRODUCTION, prices_of(*each)).forecaster.cvar(np.full(8, 1 / 8), 0.95)
        for each in (returns, together)
    )
    assert apart == pytest.approx(normal_cvar(0.01 / 8**0.5), rel=0.15)
    assert joined == pytest.approx(normal_cvar(0.01), rel=0.35)


@pytest.mark.parametrize(
    "changes", [{}, {"model.horizon": 3, "model.returns": "log", "model.tails": "empirical"}]
)
def test_every_route_to_a_cvar_agrees(changes):
    changes = PRODUCTION | changes | {"portfolio.max_cash": 0.5, "portfolio.cash_rate": 0.1}
    forecaster, weights = snapshot(changes).forecaster, np.array([0.9, -0.4, 0.2])
    cvar = tail_mean(forecaster.losses(weights), 0.9)
    assert forecaster.scale(weights) != pytest.approx(1, abs=0.01)
    assert forecaster.risk(weights, 0.9, factor=2).cvar == pytest.approx(2 * cvar)
    assert forecaster.contributions(weights, 0.9).sum() == pytest.approx(cvar)
    sold = [tail_mean(forecaster.losses(weights * keep), 0.9) for keep in 1 - np.eye(3)]
    assert forecaster.cvars_without_each(weights, 0.9) == pytest.approx(sold)
    series = forecast_series(forecaster, np.empty((0, 3)), np.array([0]), {"held": weights[None]})["held"]
    # A series has a fifth of the scenarios, so the two differ with 6 times the variance of one.
    assert series.cvar.item() == pytest.approx(
        cvar, abs=3 * 6**0.5 * forecaster.risk(weights, 0.9).standard_error
    )


def test_no_weights_have_no_risk():
    assert snapshot(PRODUCTION).forecaster.cvar(np.zeros(3), 0.95) == 0


@pytest.mark.parametrize("changes", [{}, {"model.volatility": "garch"}, PRODUCTION])
def test_a_horizon_reflects_a_market_that_follows_a_day_late(changes):
    news, own = 0.01 * np.random.default_rng(0).normal(size=(2, 1501))
    prices = prices_of(news[1:], 0.8 * news[:-1] + 0.6 * own[1:])
    forecaster = snapshot(changes | {"model.horizon": 5, "model.degrees": 300}, prices).forecaster
    # Independent days would have a variance of 10, where four lagged pairs add 2 x 0.8 each.
    assert forecaster.losses(np.ones(2)).std() == pytest.approx(0.01 * (10 + 4 * 1.6) ** 0.5, rel=0.1)


def test_estimates_rebuild_a_garch_model_without_fitting_it(monkeypatch):
    first = snapshot({"model.volatility": "garch"}).forecaster
    monkeypatch.delattr("riskcop.scenarios.garch.fit_garch")
    again = fit_forecaster(first.window, first.strategy, Estimates.of(first))
    assert (again.replicate_scenarios(0).returns == first.replicate_scenarios(0).returns).all()


def test_one_asset_has_its_risk_and_an_interval():
    prices = prices_of(0.01 * np.random.default_rng(0).normal(size=800))
    [level] = riskcop.run_study(prices, quick(PRODUCTION | {"simulation.bootstrap": 20}), workers=1).levels
    low, high = level.bootstrap.cvar_interval
    assert low < level.cvar < high
    assert level.cvar == pytest.approx(normal_cvar(0.01, 0.9), rel=0.15)


def test_a_decorrelated_study_shows_the_dependence_of_the_assets():
    dependence = riskcop.run_study(market(600), quick(PRODUCTION), workers=1).dependence
    observed = market(600).pct_change().corr("spearman")
    assert dependence.pairwise_rho.to_numpy() == pytest.approx(observed.to_numpy(), abs=0.06)
    assert dependence.joint_crashes.at[0.1, "model"] == pytest.approx(
        dependence.joint_crashes.at[0.1, "data"], rel=0.2
    )


def test_the_interval_widens_with_the_error_in_todays_volatility(monkeypatch):
    prices = market(400)
    prices.iloc[-3:] *= np.array([[0.96], [0.99], [0.94]])

    def width():
        strategy = quick({"model.volatility": "ewma", "simulation.bootstrap": 40})
        return np.ptp(riskcop.run_study(prices, strategy, workers=1).levels[0].bootstrap.cvar_interval)

    with_error = width()
    monkeypatch.setattr("riskcop.study.bootstrap._volatility_error", lambda forecaster: None)
    assert with_error > 1.2 * width()
