import numpy as np
import pandas as pd
import pytest
from arch import arch_model

from riskcop.scenarios import fit_volatility


def gjr(rows, seed, omega=2e-6, alpha=0.03, gamma=0.12, beta=0.88):
    variance, returns = omega / (1 - alpha - gamma / 2 - beta), []
    for shock in np.random.default_rng(seed).normal(size=rows):
        returns.append(move := variance**0.5 * shock)
        variance = omega + (alpha + gamma * (move < 0)) * move**2 + beta * variance
    return np.array(returns)[:, None], variance


def test_the_garch_fit_recovers_known_parameters():
    returns, next_variance = gjr(20_000, seed=0)
    fit, residuals = fit_volatility(returns, "garch")
    assert [fit.alpha[0], fit.gamma[0], fit.beta[0]] == pytest.approx([0.03, 0.12, 0.88], abs=0.015)
    assert fit.omega[0] == pytest.approx(2e-6, rel=0.2)
    assert fit.variance[0] == pytest.approx(next_variance, rel=0.05)
    assert residuals.std() == pytest.approx(1, abs=0.01)


def test_the_forecast_is_archs_own():
    returns, _ = gjr(1000, seed=1)
    reference = (
        arch_model(100 * (returns - returns.mean()), mean="Zero", o=1).fit(disp="off").forecast(horizon=10)
    )
    fit, _ = fit_volatility(returns, "garch")
    assert 1e4 * fit.variance[0] == pytest.approx(reference.variance.iloc[-1, 0], rel=0.01)
    assert 1e4 * fit.total_variance(10)[0] == pytest.approx(reference.variance.iloc[-1].sum(), rel=0.01)


@pytest.mark.parametrize("scale", [1e-3, 1e2])
def test_the_fit_does_not_depend_on_the_unit(scale):
    returns, _ = gjr(500, seed=2)
    expected = fit_volatility(returns, "garch")[0].variance * scale**2
    assert fit_volatility(returns * scale, "garch")[0].variance == pytest.approx(expected, rel=1e-3)


def test_ewma_is_riskmetrics():
    returns, _ = gjr(600, seed=3)
    squares = pd.Series(returns[:, 0] - returns.mean()) ** 2
    assert fit_volatility(returns, "ewma")[0].variance[0] == pytest.approx(
        squares.ewm(alpha=0.06).mean().iloc[-1]
    )


def test_a_frozen_price_that_moves_again_is_no_residual_of_thousands():
    returns, _ = gjr(600, seed=4)
    returns[200:500] = 0
    assert np.abs(fit_volatility(returns, "ewma")[1]).max() < 50
