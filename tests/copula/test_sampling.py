import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from riskcop.copula import ECBC, beta
from riskcop.errors import InputError
from tests.copula.textbook import correlated, small_cases


@given(small_cases())
def test_samples_follow_the_cdf(case):
    copula = ECBC(*case)
    points = np.random.default_rng(0).uniform(0.2, 1, (10, len(case[1])))
    expected = copula.cdf(points)
    # Small samples and large ones draw their Betas by different methods.
    for size in (1_500, 30_000):
        draws = copula.sample(size, seed=1)
        observed = (draws[:, None] <= points).all(axis=2).mean(axis=0)
        assert (
            np.abs(observed - expected) < 4.5 * np.sqrt(expected * (1 - expected) / size) + 2 / size
        ).all()
        assert draws.min() >= 0 and draws.max() <= 1


@pytest.mark.parametrize(("degree", "cell"), [(2, 0), (3, 1), (208, 0), (208, 1), (208, 90), (208, 207)])
def test_strips_draw_each_beta_law_with_its_tails(degree, cell):
    draws = np.empty(400_000)
    beta.strips(degree).draw(np.full(len(draws), cell), np.random.default_rng(degree + cell), draws)
    tail = np.array([0, 1e-4, 1e-3, 3e-3])
    levels = np.concatenate([tail, np.linspace(0.01, 0.99, 600), 1 - tail[::-1]])
    counts, _ = np.histogram(draws, stats.beta.ppf(levels, cell + 1, degree - cell))
    assert stats.chisquare(counts, np.diff(levels) * len(draws)).pvalue > 1e-3


@pytest.mark.parametrize("degree", [2, 7, 208])
def test_strips_cover_every_law_and_their_sure_parts_lie_under_it(degree):
    strips = beta.strips(degree)
    edge, _, sure, width = np.moveaxis(strips.table.reshape(degree, -1, 4), 2, 0)
    cells = np.arange(degree)[:, None]
    law = stats.beta(cells + 1, degree - cells)
    assert np.abs(law.cdf(edge + width) - law.cdf(edge)).sum(axis=1) == pytest.approx(1, abs=1e-12)
    area = degree / np.exp(strips.log_norm[0])
    assert (law.pdf(edge) * np.abs(width) <= area * (1 + 1e-9)).all()
    assert (law.pdf(edge + width) * np.abs(width) >= sure * area * (1 - 1e-9)).all()


def test_a_seed_fixes_the_sample_whatever_was_drawn_before():
    copula = ECBC(correlated(50, 3), [9, 12, 1])
    first = copula.sample(3000, seed=5)
    beta.strips.cache_clear()
    assert (copula.sample(3000, seed=np.random.SeedSequence(5)) == first).all()
    assert (copula.sample(3000, seed=6) != first).all()
    assert copula.sample(0).shape == copula.sample(0, upper={0: 0.1}).shape == (0, 3)


@pytest.mark.parametrize(
    ("lower", "upper"),
    [([0, 0, 0], [0.05, 1, 1]), ([0, 0, 0], [0.2, 0.3, 1]), ([0.7, 0, 0.3], [1, 0.6, 0.8])],
)
def test_conditional_samples_agree_with_rejection_sampling(lower, upper):
    copula = ECBC(correlated(60, 3).round(), [25, 7, 90])
    plain = copula.sample(200_000, seed=0)
    accepted = plain[((plain >= lower) & (plain <= upper)).all(axis=1)]
    direct = copula.sample(10_000, seed=1, lower=lower, upper=upper)
    assert ((direct >= lower) & (direct <= upper)).all()
    assert len(accepted) / len(plain) == pytest.approx(copula.probability(lower, upper), rel=0.04)
    for direction in (*np.eye(3), [1, 1, 1], [1, -1, 0], [0, 1, -1]):
        assert stats.ks_2samp(direct @ direction, accepted @ direction).pvalue > 1e-3


@pytest.mark.parametrize(("lower", "upper"), [(0, 1e-100), (1 - 1e-9, 1), (0.5, 0.5 + 1e-7)])
def test_a_column_bounded_to_a_sliver_is_uniform_on_it(lower, upper):
    draws = ECBC(correlated(80, 2), 40).sample(3000, seed=0, lower={0: lower}, upper={0: upper})
    assert stats.kstest((draws[:, 0] - lower) / (upper - lower), "uniform").pvalue > 1e-3


def test_a_box_beyond_any_rejection_sampler_follows_its_exact_distribution():
    copula = ECBC(correlated(200, 2, noise=0.01), 100)
    draws = copula.sample(3000, seed=0, lower={1: 0.95}, upper={0: 0.05})
    whole = copula.probability({1: 0.95}, {0: 0.05})
    assert whole < 1e-50
    for level, cut in zip((0.1, 0.5, 0.9), np.quantile(draws[:, 0], (0.1, 0.5, 0.9)), strict=True):
        assert copula.probability({1: 0.95}, {0: cut}) / whole == pytest.approx(level, abs=0.03)


@pytest.mark.parametrize(("lower", "upper"), [({0: 0.3}, {0: 0.3}), ({1: 1 - 1e-9}, {0: 1e-9})])
def test_a_box_with_no_probability_cannot_be_sampled(lower, upper):
    copula = ECBC(correlated(200, 2, noise=0.01), 100)
    assert copula.probability(lower, upper) == 0
    with pytest.raises(InputError, match="no probability"):
        copula.sample(10, lower=lower, upper=upper)
