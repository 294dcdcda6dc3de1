from dataclasses import replace

import numpy as np
import pytest

from riskcop import ECBC
from riskcop.scenarios import Joint, JointSettings, ScenarioModel, compound_overlapping, fit_volatility
from tests.markets import market
from tests.scenarios.test_volatility import gjr

RETURNS = market(400, 2).pct_change().dropna().to_numpy()


def model_of(sample, volatility=None, horizon=1, log=False):
    return ScenarioModel(
        Joint.fit(sample, JointSettings(), lambda columns: ECBC(columns, 60)), volatility, horizon, log
    )


@pytest.mark.parametrize("log", [False, True])
def test_a_horizon_has_the_moments_of_independent_periods(log):
    model = model_of(RETURNS + 0.02, horizon=5, log=log)
    scenarios, one = model.simulate(60_000, seed=0), RETURNS + 0.02
    mean = 5 * one.mean(axis=0) if log else (1 + one).mean(axis=0) ** 5 - 1
    variance = 5 * one.var(axis=0) if log else ((1 + one) ** 2).mean(axis=0) ** 5 - (1 + mean) ** 2
    assert model.over_horizon(model.mean) == pytest.approx(mean)
    assert scenarios.mean(axis=0) == pytest.approx(mean, abs=5e-4)
    assert scenarios.var(axis=0) == pytest.approx(variance, rel=0.03)


def test_volatility_reverts_along_each_path():
    volatility, residuals = fit_volatility(np.hstack([gjr(3000, seed)[0] for seed in (0, 1)]), "garch")
    stormy = replace(volatility, variance=np.array([9e-4, 9e-4]))
    scenarios = model_of(residuals, stormy, horizon=20, log=True).simulate(30_000, seed=0)
    persistence = stormy.alpha + stormy.gamma / 2 + stormy.beta
    usual = stormy.omega / (1 - persistence)
    expected = sum(usual + persistence**step * (9e-4 - usual) for step in range(20))
    assert scenarios.var(axis=0) == pytest.approx(expected, rel=0.06)
    assert (expected < 0.85 * 20 * 9e-4).all()


@pytest.mark.parametrize(
    ("horizon", "log", "move"), [(1, False, 0.1), (1, False, 3), (1, True, 0.1), (3, False, 0.1)]
)
def test_shared_draws_give_what_separate_simulations_give(horizon, log, move):
    volatility, residuals = fit_volatility(RETURNS, "ewma")
    model = model_of(residuals, volatility, horizon, log)
    states = [volatility, volatility.after(np.array([-0.1, move]))]
    weights = np.random.default_rng(0).normal(size=(2, 3, 2))
    together = model.simulate_portfolios(states, weights, 500, seed=1)
    for state, held, returns in zip(states, weights, together, strict=True):
        alone = replace(model, volatility=state).simulate(500, seed=1)
        assert returns == pytest.approx(held @ (np.expm1(alone) if log else alone).T)


def test_no_share_loses_more_than_its_price():
    volatility, residuals = fit_volatility(RETURNS, "ewma")
    assert (
        model_of(residuals, replace(volatility, variance=np.ones(2)), 2).simulate(1000, seed=0).min()
        >= -1 - 1e-12
    )


def test_overlapping_returns_are_ratios_of_prices():
    expected = market(400, 2).pct_change(5).dropna().to_numpy()
    assert compound_overlapping(RETURNS, 5, log=False) == pytest.approx(expected)
    assert compound_overlapping(np.log1p(RETURNS), 5, log=True) == pytest.approx(np.log1p(expected))
