"""The forecasts between two fits, and their two plain rivals, against direct calculations."""

import numpy as np
import pytest

from riskcop.forecast import forecast_series
from tests.markets import market, snapshot, tail_mean

WEIGHTS = np.array([0.6, -0.3, 0.2])
CASH = {"portfolio.max_cash": 0.5, "portfolio.cash_rate": 0.504}
DAILY_INTEREST = 0.5 * 0.504 / 252


def series_of(forecaster, since=None):
    since = np.empty((0, 3)) if since is None else since
    ages = np.arange(len(since) + 1)
    return forecast_series(forecaster, since, ages, {"held": np.tile(WEIGHTS, (len(ages), 1))})["held"]


def var_and_cvar(losses):
    return np.quantile(losses, 0.9, method="inverted_cdf"), tail_mean(losses, 0.9)


def filtered_losses(window, since, horizon):
    """Filtered historical simulation by GJR with alpha 0.03, gamma 0.10 and beta 0.90, a day at a time."""
    shocks = np.concatenate([window, since]) - window.mean()
    usual = window.var()
    opening = np.average(shocks[: len(window)] ** 2, weights=0.94 ** np.arange(len(window)))
    variances = [(usual + opening) / 2]
    for shock in shocks:
        variances.append(0.02 * usual + (0.03 + 0.10 * (shock < 0)) * shock**2 + 0.90 * variances[-1])
    ahead = sum(usual + 0.98**day * (variances[-1] - usual) for day in range(horizon))
    residuals = shocks[: len(window)] / np.sqrt(variances[: len(window)])
    return -residuals * np.sqrt(ahead) - horizon * window.mean()


@pytest.mark.parametrize("horizon", [1, 3])
def test_the_rivals_are_historical_simulation_plain_and_filtered(horizon):
    prices, since = market(), np.array([[-0.04, 0.01, -0.02], [0.01, 0.0, 0.02]])
    forecaster = snapshot(CASH | {"model.horizon": horizon}).forecaster
    series, interest = series_of(forecaster, since), 0.5 * forecaster.cash_return
    assert interest == pytest.approx(horizon * DAILY_INTEREST, rel=0.01)
    past = prices.pct_change(horizon).dropna().to_numpy() @ WEIGHTS
    daily = prices.pct_change().dropna().to_numpy() @ WEIGHTS
    for age in range(3):
        baseline = series.baseline_var[age, 0], series.baseline_cvar[age, 0]
        assert baseline == pytest.approx(var_and_cvar(-past - interest))
        filtered = filtered_losses(daily, since[:age] @ WEIGHTS, horizon) - interest
        assert (series.filter_var[age, 0], series.filter_cvar[age, 0]) == pytest.approx(
            var_and_cvar(filtered)
        )


def test_the_models_series_starts_at_the_reported_risk_with_its_mean_and_interest():
    # A strong drift and a storm in the portfolio's own returns, so that the centre and the scale both show.
    returns = market(400).pct_change().dropna() + 0.02
    returns.iloc[-30:, 1] = 0.04 - returns.iloc[-30:, 0]
    changes = CASH | {"data.holds": "returns", "model.volatility": "blended", "model.degrees": 300}
    forecaster = snapshot(changes, returns).forecaster
    assert forecaster.scale(WEIGHTS) > 1.15
    series = series_of(forecaster)
    assert (series.var.item(), series.cvar.item()) == pytest.approx(
        var_and_cvar(forecaster.losses(WEIGHTS)), abs=4e-4
    )
    assert series.mean_return.item() == pytest.approx(returns.mean() @ WEIGHTS + DAILY_INTEREST, abs=3e-4)


def test_calibration_scales_var_cvar_and_the_error_of_simulation():
    forecaster = snapshot().forecaster
    losses, forecast = forecaster.losses(WEIGHTS), forecaster.risk(WEIGHTS, 0.9, factor=1.5)
    assert (forecast.var, forecast.cvar) == pytest.approx(1.5 * np.array(var_and_cvar(losses)))
    assert forecaster.contributions(WEIGHTS, 0.9, factor=1.5).sum() == pytest.approx(forecast.cvar)
    batches = [tail_mean(batch, 0.9) for batch in np.split(losses, 200)]
    assert forecast.standard_error == pytest.approx(1.5 * np.std(batches) / 200**0.5, rel=0.15)
