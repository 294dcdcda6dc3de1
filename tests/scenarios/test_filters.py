import numpy as np
import pytest
from arch.univariate import GARCH

from riskcop.scenarios import PortfolioShocks, VolatilityError, filter_volatility, fit_volatility, tail_risks
from riskcop.scenarios.filters import ASSET_FILTER, QUICK_FILTER, SLOW_FILTER
from tests.markets import tail_mean
from tests.scenarios.test_volatility import gjr


def arch_variances(shocks, alpha, gamma, beta, usual):
    """arch's recursion, with a last row for the next period. Where it starts is forgotten within 300 rows."""
    padded, process = np.r_[shocks, 0.0], GARCH(p=1, o=1, q=1)
    parameters = np.array([usual * (1 - alpha - gamma / 2 - beta), alpha, gamma, beta])
    bounds = np.tile([0.0, np.inf], (len(padded), 1))
    return process.compute_variance(parameters, padded, np.empty_like(padded), usual, bounds)


def test_the_fixed_filter_is_archs_recursion():
    returns, _ = gjr(600, seed=0)
    shocks = returns[:, 0] - returns.mean()
    expected = arch_variances(shocks, 0.02, 0.10, 0.91, shocks.var())
    state, _ = filter_volatility(returns, 252)
    assert state.variance[0] == pytest.approx(expected[-1])
    assert ASSET_FILTER.relative_variances(shocks[:, None])[300:, 0] == pytest.approx(
        expected[300:] / shocks.var()
    )


@pytest.mark.parametrize("daily", [ASSET_FILTER, QUICK_FILTER, SLOW_FILTER])
@pytest.mark.parametrize("periods", [365, 52, 12, 4, 1])
def test_a_shock_fades_as_much_in_a_year_at_any_frequency(daily, periods):
    other = daily.at_frequency(periods)
    assert other.persistence**periods == pytest.approx(daily.persistence**252)
    assert other.beta >= other.alpha + other.gamma / 2 - 1e-15 > 0


def test_the_variance_ahead_is_the_mean_of_the_forecasts():
    forecasts = [1 + 3 * 0.98**step for step in range(40)]
    assert ASSET_FILTER.mean_ahead(np.array(4.0), 40) == pytest.approx(np.mean(forecasts))


def test_the_plain_filter_restates_the_window_at_each_closes_volatility():
    returns = np.hstack([gjr(610, seed)[0] for seed in (1, 2)])
    weights, ages = np.array([[0.3, 0.7], [1.0, -1.0]]), np.array([2, 10])
    filtered = PortfolioShocks.of(returns[:600], returns[600:], weights, ages).plainly_filtered(horizon=1)
    for own, age, column in zip(weights @ returns.T, ages, filtered.T, strict=True):
        shocks = own - own[:600].mean()
        variances = arch_variances(shocks, 0.03, 0.10, 0.90, own[:600].var())
        assert column[300:] == pytest.approx(
            shocks[300:600] * np.sqrt(variances[600 + age] / variances[300:600])
        )


def test_the_blend_sees_nothing_after_its_close():
    returns = np.hstack([gjr(320, seed)[0] for seed in (1, 2)])
    crash = np.vstack([returns[300:305], np.full((15, 2), -0.2)])
    calm, stormy = (
        PortfolioShocks.of(returns[:300], since, np.full((2, 2), 0.5), np.array([5, 6])).blended(252, 1)
        for since in (returns[300:], crash)
    )
    assert (calm[:, 0] == stormy[:, 0]).all()
    assert stormy[:, 1].std() > 3 * calm[:, 1].std()


@pytest.mark.parametrize("count", [37, 9_001])
def test_many_tails_at_once_are_the_brute_force_ones(count):
    losses = np.random.default_rng(0).standard_t(3, (4, count))
    losses[1] = losses[1].round()
    losses[2, ::16] += 50  # fools the thinned sample
    losses[3] = 0
    levels = [0.5, 0.975, 0.999]
    var, cvar = tail_risks(losses, levels)
    assert var == pytest.approx(np.quantile(losses, levels, axis=1, method="inverted_cdf").T)
    assert cvar == pytest.approx(np.array([[tail_mean(row, level) for level in levels] for row in losses]))


def test_the_error_of_todays_volatility_is_about_that_of_real_fits():
    """A fit's error has two parts: the level, which resampled residuals carry, and today's distance from it."""
    histories = [gjr(1000, seed) for seed in range(24)]
    returns, truths = np.hstack([one for one, _ in histories]), np.array([truth for _, truth in histories])
    state, residuals = fit_volatility(returns, "garch")
    error, generator = VolatilityError.of(returns, 252), np.random.default_rng(0)
    resamples = [generator.choice(residuals, len(residuals)) for _ in range(40)]
    errors = [
        np.log(error.refitted(state, one).variance * one.var(axis=0) / state.variance) for one in resamples
    ]
    assert np.std(errors) == pytest.approx(np.log(state.variance / truths).std(), rel=0.35)


def test_the_blend_stays_near_a_volatility_that_is_steady():
    returns = np.random.default_rng(0).normal(size=(1000, 1))
    returns[-1] = -4
    shocks = PortfolioShocks.of(returns, returns[:0], np.ones((1, 1)), np.zeros(1, dtype=int))
    assert shocks.plainly_filtered(1).std() > 1.6
    assert shocks.blended(252, 1).std() < 1.25
