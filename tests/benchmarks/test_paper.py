import numpy as np
import pytest
from scipy import stats

pytest.importorskip("statsmodels")

from benchmarks.paper import copulas, estimators, studies, tables
from riskcop.copula import ECBC

POINTS = np.random.default_rng(0).uniform(0.05, 0.95, (12, 2))
SAMPLE = copulas.clayton(1).sample(24, np.random.default_rng(1))


@pytest.mark.parametrize(
    "truth",
    [copulas.frank(-2), copulas.fgm(-1), copulas.asymmetric(), copulas.trivariate_t()],
    ids=lambda truth: truth.name,
)
def test_samples_of_the_true_copulas_follow_their_cdf(truth):
    points = np.random.default_rng(2).uniform(0.1, 0.9, (8, truth.dimension))
    draws = truth.sample(80_000, np.random.default_rng(3))
    assert (draws[:, None] <= points).all(axis=2).mean(axis=0) == pytest.approx(truth.cdf(points), abs=0.006)


def test_frank_with_a_negative_parameter_follows_its_formula():
    expected = np.log1p(np.expm1(2 * POINTS).prod(axis=1) / np.expm1(2)) / 2
    assert copulas.frank(-2).cdf(POINTS) == pytest.approx(expected)


def test_beta_copula_is_a_mean_of_order_statistics():
    ranks = stats.rankdata(SAMPLE, axis=0)[:, None]
    expected = stats.beta.cdf(POINTS, ranks, 25 - ranks).prod(axis=2).mean(axis=0)
    assert estimators.beta(SAMPLE, POINTS) == pytest.approx(expected)


def test_bernstein_copula_is_the_ecbc_where_the_degree_divides_n():
    assert estimators.bernstein(SAMPLE, POINTS, np.full(12, 6)) == pytest.approx(ECBC(SAMPLE, 6).cdf(POINTS))


def test_checkerboard_copula_has_uniform_margins_and_meets_the_empirical_one_at_the_ranks():
    assert estimators.checkerboard(SAMPLE, np.array([[0.37, 1]])) == pytest.approx(0.37)
    lattice = np.round(24 * POINTS) / 24
    assert estimators.checkerboard(SAMPLE, lattice) == pytest.approx(estimators.empirical(SAMPLE, lattice))


def test_empirical_rho_of_two_columns_is_spearmans_shrunk():
    assert estimators.empirical_rho(SAMPLE) == pytest.approx(stats.spearmanr(SAMPLE).statistic * 23 / 25)


def test_janssen_degree_of_the_fgm_copula_matches_its_derivatives():
    u, v = POINTS.T
    slopes = v + v * (1 - v) * (1 - 2 * u), u + u * (1 - u) * (1 - 2 * v)
    variance = sum(s * (1 - s) * np.sqrt(x * (1 - x) / np.pi) for s, x in zip(slopes, (u, v), strict=True))
    expected = (4 * (2 * u * (1 - u) * v * (1 - v)) ** 2 / variance * 10_000) ** (2 / 3)
    assert (estimators.janssen_degrees(copulas.fgm(-1).cdf, POINTS, 10_000) == np.floor(expected)).all()


def test_integrated_measures_recover_a_known_bias_and_variance():
    errors = np.random.default_rng(0).normal(0.5, 2, (10, 20_000))
    assert tables.integrated_squared_bias(errors) == pytest.approx(0.25, abs=0.03)
    assert tables.integrated_variance(errors) == pytest.approx(4, abs=0.06)
    assert tables.jackknife(np.mean, errors[:, 0])[1] == pytest.approx(stats.sem(errors[:, 0]))


def test_a_short_rerun_finds_the_ecbc_ahead_of_the_beta_copula():
    study = studies.errors(copulas.independent(), size=25, replicates=8)
    report = tables.markdown(studies.Results([], [], [study]))
    assert "below the beta copula's in 1 of 1 cases" in report
    assert "(5.13)" in report
