from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.stats import genpareto

from riskcop import ECBC
from riskcop.scenarios import Joint, JointSettings, fit_margins
from riskcop.scenarios.margins import ParetoTail


def grid(points, assets=1):
    return np.tile(((np.arange(points) + 0.5) / points)[:, None], assets)


@given(st.lists(st.integers(-5, 5), min_size=2, max_size=40))
def test_every_observation_has_the_same_weight(values):
    sample = np.array(values, dtype=float)[:, None]
    drawn = fit_margins(sample, pareto=False).quantiles(grid(3 * len(values)))
    assert drawn[:, 0].tolist() == np.repeat(sorted(values), 3).tolist()


def test_the_ends_of_the_unit_interval_are_the_extremes():
    margins = fit_margins(np.array([[3.0, 30], [1, 10], [2, 20]]), pareto=False)
    assert margins.quantiles(np.array([[0.0, 1.0], [1.0, 0.0]])).tolist() == [[1, 30], [3, 10]]


@pytest.mark.parametrize("shape", [0.0, 0.15, 0.3])
def test_the_pareto_fit_recovers_known_parameters(shape):
    losses = stats.genpareto.rvs(shape, scale=2.0, size=(200_000, 1), random_state=3)
    lower, _ = fit_margins(-losses, pareto=True).tails
    assert lower.shape[0] == pytest.approx(shape, abs=0.03)
    assert lower.scale[0] == pytest.approx(2.0 + shape * -lower.threshold[0], rel=0.04)


def test_pareto_tails_go_beyond_the_data_and_keep_its_mean():
    sample = np.random.default_rng(2).standard_t(4, (500, 2))
    margins = fit_margins(sample, pareto=True)
    drawn = margins.quantiles(grid(500_000, 2))
    assert (drawn.min(axis=0) < sample.min(axis=0)).all()
    assert (np.diff(drawn, axis=0) >= 0).all()
    assert drawn.mean(axis=0) == pytest.approx(sample.mean(axis=0), abs=2e-4)
    for row in (10, 20_000, 499_990):
        assert margins.cdf(1, drawn[row, 1]) == pytest.approx((row + 0.5) / 500_000)


def test_a_tail_with_an_infinite_mean_is_capped():
    lower, upper = fit_margins(np.random.default_rng(0).standard_cauchy((5000, 1)) ** 3, pareto=True).tails
    assert lower.shape[0] == upper.shape[0] < 0.5


def test_a_constant_column_stays_constant():
    assert (fit_margins(np.full((100, 1), 0.25), pareto=True).quantiles(grid(1000)) == 0.25).all()


def test_draws_made_as_ranks_have_the_same_pareto_margins():
    sample = np.random.default_rng(0).standard_t(4, (500, 2))
    joint = Joint.fit(sample, JointSettings(pareto=True, from_tables=True), lambda columns: ECBC(columns, 50))
    draws, levels = (
        joint.draw(200_000, np.random.default_rng(1)),
        np.array([0.002, 0.021, 0.051, 0.301, 0.979]),
    )
    expected = joint.margins.quantiles(np.column_stack([levels, levels]))
    assert np.quantile(draws, levels, axis=0) == pytest.approx(expected, rel=0.04)
    assert draws.mean(axis=0) == pytest.approx(sample.mean(axis=0), abs=0.01)


@pytest.mark.parametrize("shape", [0.0, 0.3])
def test_the_mean_excess_of_each_part_of_a_tail_is_scipys(shape):
    law, tail = genpareto(shape, scale=2), ParetoTail(np.zeros(1), np.array([shape]), np.array([2.0]))
    edges = law.isf([0, 0.25, 0.5, 0.75, 1])
    expected = [4 * law.expect(lb=low, ub=high) for high, low in pairwise(edges)]
    assert tail.mean_excesses(4)[0] == pytest.approx(expected, rel=1e-5)
