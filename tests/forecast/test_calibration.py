import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskcop.forecast import RunningCalibration, factor_error, forecast_levels
from tests.markets import quick, tail_mean


def factors(losses, levels=(0.975, 0.99), mean_return=0.0):
    """The factors for forecasts that the losses are standard normal."""
    forecast_at = forecast_levels(quick({"model.calibrate": True, "portfolio.confidence": levels}))
    cvars = np.tile([normal_cvar(level) for level in forecast_at], (len(losses), 1))
    calibration = RunningCalibration(levels)
    calibration.learn(np.asarray(losses), cvars, np.full_like(cvars, mean_return))
    return calibration.factors_after([len(losses)])[0]


def normal_cvar(level):
    return stats.norm.pdf(stats.norm.ppf(level)) / (1 - level)


@pytest.mark.parametrize("understated", [0.7, 1.0, 1.4])
def test_a_long_record_gives_the_true_error_of_scale(understated):
    losses = np.random.default_rng(0).normal(0, understated, 40_000)
    assert factors(losses) == pytest.approx(understated, rel=0.02)


def test_a_short_record_is_trusted_little_and_none_not_at_all():
    losses = 2 * stats.norm.ppf((np.arange(100) + 0.5) / 100)
    assert (factors(losses) > 1).all()
    assert (factors(losses) < 1.9).all()
    assert (factors(losses[:0]) == 1).all()


@given(seed=st.integers(0, 999), periods=st.integers(110, 600))
def test_the_factors_are_the_documented_means_and_borrow_from_97_5_percent(seed, periods):
    losses = np.random.default_rng(seed).standard_t(3, periods).round(1)

    def shrunk(level, prior, weight):
        tail = periods * (1 - level)
        return (tail * tail_mean(losses / normal_cvar(level), level) + weight * prior) / (tail + weight)

    anchor = shrunk(0.975, 1, 4)
    expected = [
        shrunk(0.5, 1, 4),
        shrunk(0.97, 1, 4),
        anchor,
        shrunk(0.98, anchor, 50),
        shrunk(0.99, anchor, 50),
    ]
    assert factors(losses, (0.5, 0.97, 0.975, 0.98, 0.99)) == pytest.approx(expected)


def test_a_level_with_no_whole_loss_in_its_tail_keeps_its_prior():
    at_95, at_975, at_99 = factors([9.0] * 39, (0.95, 0.975, 0.99))
    assert at_95 > 1.5
    assert at_975 == at_99 == 1


def test_gains_in_the_tail_cannot_make_a_factor_negative():
    assert factors([-5.0] * 400, (0.975,)) == pytest.approx(4 / 14)


def test_forecasts_whose_mean_is_over_half_their_cvar_are_not_learnt_from():
    assert factors([9.0] * 400, (0.975,), mean_return=0.51 * normal_cvar(0.975)) == 1
    assert factors([9.0] * 400, (0.975,), mean_return=0.49 * normal_cvar(0.975)) > 2


@pytest.mark.parametrize("level", [0.9, 0.975, 0.99])
def test_the_error_of_a_factor_is_its_spread_over_records(level):
    records = np.random.default_rng(0).normal(0, 1.3, (60, 800))
    found = [factors(losses, (level,))[0] for losses in records]
    errors = [factor_error(losses / normal_cvar(level), level) for losses in records]
    assert np.mean(errors) == pytest.approx(np.std(found) / np.mean(found), rel=0.2)
    assert factor_error(records[0, :5], level) == 0
