import numpy as np
import pytest
from scipy import stats

from riskcop.backtest.calibration import calibration_factors


def factors(losses, levels=(0.975, 0.99)):
    unit_cvars = [stats.norm.pdf(stats.norm.ppf(level)) / (1 - level) for level in (*levels, 0.975)]
    return calibration_factors(losses, np.tile(unit_cvars, (len(losses), 1)), levels)


@pytest.mark.parametrize("understated", [0.7, 1.0, 1.4])
def test_a_long_record_gives_the_true_error_of_scale(understated):
    losses = np.random.default_rng(0).normal(0, understated, 100_000)
    assert factors(losses) == pytest.approx(understated, rel=0.02)


def test_a_short_record_is_trusted_little_and_none_not_at_all():
    losses = 2 * stats.norm.ppf((np.arange(100) + 0.5) / 100)
    assert (factors(losses) > 1).all()
    assert (factors(losses) < 1.9).all()
    assert (factors(losses[:0]) == 1).all()
