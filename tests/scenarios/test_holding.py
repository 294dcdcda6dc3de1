import numpy as np
import pytest
from scipy import stats

from riskcop import ECBC
from riskcop.portfolio import tail_risk
from riskcop.scenarios import HoldingModel, Joint, JointSettings, Timing

MONTHLY = Timing(periods_per_year=252, holding=21)
NORMAL = 0.001 + 0.01 * np.random.default_rng(0).normal(size=(800, 3))


def fitted(returns, timing=MONTHLY):
    measuring = Joint.fit(returns, JointSettings(decorrelate=True), lambda columns: ECBC(columns, 200))
    return HoldingModel.fit(returns, timing, measuring)


def covariance(model):
    scenarios = model.simulate(20_000, seed=0)
    return np.cov(scenarios.returns.T, aweights=scenarios.probabilities)


def test_scenarios_are_the_shocks_times_a_lognormal_level_of_unit_mean_square():
    scenarios = fitted(NORMAL).simulate(20_000, seed=0)
    quantiles = (np.arange(500) + 0.5) / 500
    mixture = (
        0.01 * np.outer(stats.norm.ppf(quantiles), np.exp(0.7 * stats.norm.ppf(quantiles) - 0.49)).ravel()
    )
    for level in 0.9, 0.975:
        cvars = [tail_risk(-column, level, scenarios.probabilities)[1] for column in scenarios.returns.T]
        assert np.mean(cvars) == pytest.approx(tail_risk(mixture, level)[1], rel=0.06)
    assert scenarios.probabilities @ scenarios.returns == pytest.approx(0, abs=5e-4)


def test_a_burst_of_volatility_counts_for_less_the_longer_weights_are_held():
    returns = NORMAL.copy()
    returns[-5:, 0] = -0.04
    variances = [np.diag(covariance(fitted(returns, Timing(252, days)))) for days in (5, 21, 63)]
    week, month, quarter = (each[0] / each[1] for each in variances)
    assert week > 1.3 * month > 1.3**2 * quarter > 1.3**2


def test_recent_dependence_counts_for_more_than_its_share_of_the_window():
    returns = 0.01 * np.random.default_rng(0).choice([-1.0, 1.0], (840, 1)).repeat(2, axis=1)
    returns[-84:, 1] *= -1
    moments = covariance(fitted(returns))
    # The opposed days are a tenth of the even view, and half of the recent one, which counts for a third.
    opposed = 2 / 3 * 0.1 + 1 / 3 * 0.5
    assert moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]) == pytest.approx(1 - 2 * opposed, abs=0.04)


@pytest.mark.parametrize(("periods", "half_life"), [(252, 84), (365, 122), (52, 36), (12, 36)])
def test_the_recent_view_spans_four_months_or_enough_rows(periods, half_life):
    recent = fitted(NORMAL, Timing(periods, 1)).probabilities[len(NORMAL) :]
    assert recent[-1 - half_life] / recent[-1] == pytest.approx(0.5, rel=0.01)


def test_nothing_depends_on_the_size_of_returns():
    small, large = (fitted(NORMAL * size).simulate(500, seed=0).returns for size in (0.01, 5))
    assert small * 500 == pytest.approx(large)


def test_a_resample_draws_only_near_its_own_rows():
    returns = NORMAL.copy()
    returns[:400, 1], returns[400:, 1] = returns[:400, 0], -returns[400:, 0]
    moments = covariance(fitted(returns).resampled(np.arange(400).repeat(2)))
    assert moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1]) > 0.9


def test_a_lone_crash_is_limited_and_habitual_ones_are_kept():
    lone, habitual = NORMAL.copy(), NORMAL.copy()
    lone[400, 0] = habitual[20::50, 0] = -0.2
    worst_lone, worst_habitual = (np.sort(fitted(each).joint.sample[:800, 0]) for each in (lone, habitual))
    assert -0.06 < worst_lone[0] < -0.04
    assert worst_habitual[15] < -0.2
