import json

import numpy as np
import pytest
from hypothesis import given
from scipy import special, stats

from riskcop.copula import ECBC
from tests.copula import textbook
from tests.copula.textbook import correlated, small_cases


def test_values_match_the_reference(shared):
    for case in json.loads((shared / "reference/ecbc_values.json").read_text()):
        copula = ECBC(case["ranks"], case["degrees"])
        assert copula.cdf(case["points"]) == pytest.approx(case["cdf"], abs=1e-12)
        assert copula.pdf(case["points"]) == pytest.approx(case["pdf"], abs=1e-12)
        assert copula.spearman_rho() == pytest.approx(case["spearman_rho"], abs=1e-12)
        assert copula.kendall_tau() == pytest.approx(case["kendall_tau"], abs=1e-12)


@given(small_cases())
def test_cdf_and_density_match_the_tensor_formulas(case):
    data, degrees = case
    points = np.random.default_rng(0).random((4, len(degrees)))
    points[0, 0], points[1, 1] = 0, 1
    copula = ECBC(data, degrees)
    assert copula.cdf(points) == pytest.approx([textbook.cdf(data, degrees, u) for u in points], abs=1e-12)
    assert copula.pdf(points) == pytest.approx([textbook.pdf(data, degrees, u) for u in points], abs=1e-10)


@given(small_cases())
def test_margins_are_uniform(case):
    copula, grid = ECBC(*case), np.linspace(0, 1, 7)
    for column in range(len(case[1])):
        points = np.ones((len(grid), len(case[1])))
        points[:, column] = grid
        assert copula.cdf(points) == pytest.approx(grid, abs=1e-13)


@given(small_cases())
def test_no_box_has_negative_mass_and_probability_gives_that_mass(case):
    copula, d = ECBC(*case), len(case[1])
    edges = np.array([0, 0.1, 0.45, 0.8, 1])
    grid = np.stack(np.meshgrid(*[edges] * d, indexing="ij"), axis=-1)
    masses = copula.cdf(grid.reshape(-1, d)).reshape(grid.shape[:-1])
    for axis in range(d):
        masses = np.diff(masses, axis=axis)
    assert masses.min() > -1e-14
    for box in (np.array([0, 3, 1])[:d], np.array([2, 1, 3])[:d]):
        assert copula.probability(edges[box], edges[box + 1]) == pytest.approx(masses[tuple(box)], abs=1e-13)


@given(small_cases())
def test_row_order_and_increasing_transforms_change_nothing(case):
    data, degrees = case
    other = np.random.default_rng(1).permutation(data)
    other[:, 0] = np.sqrt(other[:, 0]) - 7
    first, second = ECBC(data, degrees), ECBC(other, degrees)
    points = np.random.default_rng(2).random((5, len(degrees)))
    assert second.cdf(points) == pytest.approx(first.cdf(points))
    assert second.logpdf(points) == pytest.approx(first.logpdf(points))
    assert second.kendall_tau() == pytest.approx(first.kendall_tau())


def test_log_density_of_500_columns_is_finite_beyond_the_range_of_floats():
    n, d = 40, 500
    ranks = stats.rankdata(correlated(n, d, noise=0.2), axis=0)
    points = np.array([ranks[ranks.sum(axis=1).argmin()] / (n + 1), np.resize([1e-30, 0.999], d)])
    # At degree n every observation has one cell: this is the empirical beta copula.
    terms = stats.beta.logpdf(points[:, None], ranks, n + 1 - ranks).sum(axis=2)
    expected = special.logsumexp(terms, axis=1) - np.log(n)
    assert expected[0] > 710 and expected[1] < -750
    assert ECBC(ranks, n).logpdf(points) == pytest.approx(expected)


def test_probabilities_keep_their_digits_far_into_both_tails():
    n, tail = 30, 2.0**-40
    ranks = np.arange(1, n + 1)
    copula = ECBC(np.column_stack([ranks, ranks]), n)
    low, high = stats.binom.sf(ranks - 1, n, tail), stats.binom.sf(n - ranks, n, 0.25)
    assert copula.probability(upper=tail) == pytest.approx(np.mean(low**2), rel=1e-10, abs=0)
    assert copula.probability(lower=1 - tail) == pytest.approx(np.mean(low**2), rel=1e-10, abs=0)
    opposite = copula.probability(lower={1: 0.75}, upper={0: tail})
    assert opposite == pytest.approx(np.mean(low * high), rel=1e-10, abs=0)
    assert copula.probability({0: 1 - 2 * tail}, {0: 1 - tail}) == pytest.approx(tail, rel=1e-10, abs=0)
