import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from riskcop.copula import ECBC, dependence
from tests.copula import textbook
from tests.copula.textbook import correlated, small_cases


@given(small_cases())
def test_rho_and_tau_match_the_tensor_formulas(case):
    data, degrees = case
    copula = ECBC(data, degrees)
    assert copula.spearman_rho() == pytest.approx(textbook.rho(data, degrees), abs=1e-12)
    assert copula.kendall_tau() == pytest.approx(textbook.tau(data, degrees), abs=1e-12)


def test_pairwise_matrices_hold_each_pairs_own_value(monkeypatch):
    monkeypatch.setattr(dependence, "_GRAM_BLOCK", 500)
    data, degrees = correlated(30, 3).round(1), np.array([4, 45, 11])
    copula = ECBC(data, degrees)
    rho, tau = copula.pairwise_spearman_rho(), copula.pairwise_kendall_tau()
    lower, upper = (
        copula.pairwise_lower_tail_concentration(0.1),
        copula.pairwise_upper_tail_concentration(0.8),
    )
    for pair in ([0, 1], [2, 0], [1, 2]):
        case, at = (data[:, pair], degrees[pair]), tuple(pair)
        assert rho[at] == pytest.approx(textbook.rho(*case))
        assert tau[at] == pytest.approx(textbook.tau(*case))
        assert lower[at] == pytest.approx(textbook.cdf(*case, [0.1, 0.1]) / 0.1)
        assert upper[at] == pytest.approx((1 - 1.6 + textbook.cdf(*case, [0.8, 0.8])) / 0.2)
    assert all((matrix.diagonal() == 1).all() for matrix in (rho, tau, lower, upper))


def test_tail_concentration_is_the_chance_that_all_follow_one():
    data, degrees = correlated(25, 3), [5, 8, 6]
    copula = ECBC(data, degrees)
    assert copula.lower_tail_concentration() == pytest.approx(textbook.cdf(data, degrees, [0.05] * 3) / 0.05)
    assert copula.upper_tail_concentration(0.9) == pytest.approx(
        textbook.cdf(-data, degrees, [0.1] * 3) / 0.1
    )


def test_tau_of_many_tied_columns_is_unchanged_by_dropping_negligible_pairs(monkeypatch):
    monkeypatch.setattr(dependence, "_PAIRS_AT_ONCE", 2000)
    data, degrees = correlated(60, 80, noise=1.0).round(1), np.resize([25, 40, 300], 80)
    product, overlaps = np.ones((60, 60)), {m: textbook.overlaps(m) for m in set(degrees)}
    for column, m in zip(data.T, degrees, strict=True):
        factors = textbook.checkerboard_factors(column, m)
        product *= factors @ overlaps[m] @ np.diff(factors).T
    assert np.mean(product > 1e-13) < 0.1
    assert ECBC(data, degrees).kendall_tau() == pytest.approx(2 * product.mean(), abs=1e-12)


def test_a_huge_degree_approaches_the_samples_own_tau():
    data = correlated(20, 2)
    expected = stats.kendalltau(*data.T).statistic * 19 / 20
    assert ECBC(data, 6000).kendall_tau() == pytest.approx(expected, abs=0.005)


def test_rho_of_more_columns_than_two_to_the_d_allows():
    n, d = 50, 1100
    ranks = np.arange(1, n + 1)
    copula = ECBC(np.tile(ranks[:, None], d), n)
    assert copula.spearman_rho() == pytest.approx((d + 1) * np.mean((1 - ranks / (n + 1)) ** d))
