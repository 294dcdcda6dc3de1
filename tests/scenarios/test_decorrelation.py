import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from riskcop import ECBC
from riskcop.scenarios import Joint, JointSettings, draw_given, lag_matrix
from riskcop.scenarios.decorrelation import Decorrelation


def joint_of(sample, pareto=False):
    return Joint.fit(
        sample, JointSettings(pareto, True, True), lambda columns: ECBC(columns, len(sample) // 3)
    )


def pair_and_third(rows=2000):
    """Standard normal columns: two that all but move as one, and one correlated 0.5 with them."""
    common, gap, own = np.random.default_rng(0).normal(size=(3, rows))
    return np.column_stack([common, common + 0.03 * gap, 0.5 * common + 0.75**0.5 * own])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(rows=st.integers(3, 30), columns=st.integers(1, 12), seed=st.integers(0, 99))
def test_any_sample_is_restored_from_its_components(rows, columns, seed):
    generator = np.random.default_rng(seed)
    sample = generator.normal(size=(rows, columns)) * 10.0 ** generator.integers(-5, 1, columns)
    sample = np.column_stack([sample, sample[:, 0], np.zeros(rows), np.full(rows, 1e-4)])
    for decorrelation in Decorrelation.of(sample), Decorrelation.around(sample, np.array([0])):
        assert decorrelation.restored(decorrelation.components(sample)) == pytest.approx(sample, abs=1e-9)


def test_components_are_uncorrelated():
    sample = pair_and_third()
    assert np.cov(Decorrelation.of(sample).components(sample).T, ddof=0) == pytest.approx(np.eye(3), abs=1e-9)


@pytest.mark.parametrize("pareto", [False, True])
def test_draws_keep_the_mean_and_the_spread_of_a_hedge(pareto):
    sample = pair_and_third(600) + 0.3
    draws = joint_of(sample, pareto).draw(60_000, np.random.default_rng(1))
    assert draws.mean(axis=0) == pytest.approx(sample.mean(axis=0), abs=0.015)
    for weights in [1, -1, 0], [1, 1, 1]:
        assert (draws @ weights).std() == pytest.approx((sample @ weights).std(), rel=0.04)


def test_copies_and_constants_stay_so_with_more_assets_than_rows():
    sample = np.random.default_rng(0).normal(size=(40, 60))
    sample[:, 1], sample[:, 2] = sample[:, 0], 0.25
    draws = joint_of(sample).draw(4000, np.random.default_rng(1))
    assert draws[:, 1] == pytest.approx(draws[:, 0], abs=1e-9)
    assert draws[:, 2] == pytest.approx(0.25)
    assert draws.std(axis=0).mean() == pytest.approx(sample.std(axis=0).mean(), rel=0.1)


def test_a_condition_moves_the_others_as_the_normal_law_says():
    given = draw_given(joint_of(pair_and_third()), np.array([0.1, 1, 1]), 10_000, seed=0)
    mean_in_tail = -stats.norm.pdf(stats.norm.ppf(0.1)) / 0.1
    assert given.probability == pytest.approx(0.1)
    assert given.draws.mean(axis=0) == pytest.approx(mean_in_tail * np.array([1, 1, 0.5]), abs=0.13)
    assert (given.draws @ [1, -1, 0]).std() == pytest.approx(0.03, rel=0.15)


def test_a_hedge_stays_one_when_a_condition_names_both_its_legs():
    given = draw_given(joint_of(pair_and_third()), np.array([0.1, 0.1, 1]), 10_000, seed=0)
    assert given.probability == pytest.approx(0.098, abs=0.004)
    assert (given.draws @ [1, -1, 0]).std() == pytest.approx(0.03, rel=0.15)


@pytest.mark.parametrize("size", [3_000, 10_000], ids=["sampled exactly", "by rejection"])
def test_two_events_are_both_met_with_their_joint_probability(size):
    sample = pair_and_third()
    given = draw_given(joint_of(sample), np.array([0.1, 1, 0.2]), size, seed=0)
    expected = stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf(stats.norm.ppf([0.1, 0.2]))
    assert given.probability == pytest.approx(expected, rel=0.15)
    assert (given.draws[:, [0, 2]].max(axis=0) <= stats.norm.ppf([0.1, 0.2]) + 0.1).all()


def test_lagged_shocks_get_the_covariance_of_their_runs():
    news, own = np.random.default_rng(0).normal(size=(2, 40_001))
    sample = np.column_stack([news[1:], 2 * (0.6 * news[:-1] + 0.8 * own[1:])])
    # Nine of a run's ten pieces of news reach the late market within the run.
    expected = [[1, 0.9 * 1.2], [0.9 * 1.2, 4]]
    assert np.cov((sample @ lag_matrix(sample, 10)).T) == pytest.approx(np.array(expected), rel=0.06)
