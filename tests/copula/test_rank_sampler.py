import numpy as np
import pytest
from scipy import stats

from riskcop.copula import ECBC, RankSampler
from riskcop.copula.aliases import WORD_VALUES, bin_table
from tests.copula.textbook import checkerboard_factors, correlated


def row_cdfs(column, degree, points):
    """Each observation's distribution function at the points, from the paper's formula."""
    bases = stats.binom.pmf(np.arange(degree + 1)[:, None], degree, points)
    return checkerboard_factors(column, degree) @ bases


def draw(copula, weights, size, seed, tail_size=0):
    rng = np.random.default_rng(seed)
    return RankSampler(copula).draw_from(
        rng.choice(len(weights), size, p=weights / weights.sum()), rng, tail_size
    )


def agrees(counts, probabilities):
    expected = probabilities.ravel() * counts.sum()
    common = expected >= 10
    observed = np.append(counts.ravel()[common], counts.ravel()[~common].sum())
    expected = np.append(expected[common], max(expected[~common].sum(), 1e-9))
    return stats.chisquare(observed, expected).pvalue > 1e-3


@pytest.mark.parametrize(("degree", "bins"), [(1, 2), (1, 8), (2, 3), (20, 10), (15, 100), (120, 300)])
def test_a_table_gives_each_bin_the_probability_of_its_beta_law(degree, bins):
    table = bin_table(degree, bins)
    slots = table.entries.shape[1]
    kept, alias = np.divmod(table.entries.astype(np.int64), slots)
    words = np.zeros((degree, bins + 2 * slots), dtype=np.int64)
    cells = np.arange(degree)[:, None]
    first = table.first_bins(cells)
    np.add.at(words, (cells, first + np.arange(slots)), kept)
    np.add.at(words, (cells, first + alias), WORD_VALUES // slots - kept)
    expected = np.diff(stats.beta.cdf(np.arange(bins + 1) / bins, cells + 1, degree - cells))
    assert np.abs(words[:, :bins] / WORD_VALUES - expected).max() < 1.01 / WORD_VALUES
    assert not words[:, bins:].any()


# The last degrees are too high for a table.
@pytest.mark.parametrize("degrees", [(9, 9), (1, 40), (25, 3), (9, 200)])
@pytest.mark.parametrize("weighted", [False, True])
def test_ranks_follow_the_weighted_mixture_with_ties(degrees, weighted):
    data = correlated(20, 2, noise=0.5)
    data[:, 0] = data[:, 0].round()
    weights = 0.8 ** np.arange(20) * (np.arange(20) != 3) if weighted else np.ones(20)
    ranks = draw(ECBC(data, degrees), weights, 100_000, seed=0).ranks
    first, second = (np.diff(row_cdfs(data[:, j], degrees[j], np.arange(21) / 20)) for j in (0, 1))
    counts = np.bincount(ranks[:, 0] * 20 + ranks[:, 1], minlength=400)
    assert agrees(counts, first.T * weights @ second / weights.sum())


@pytest.mark.parametrize("degree", [1, 2, 20, 40, 200])
def test_tails_hold_u_itself_for_one_column(degree):
    data, weights = correlated(20, 1), 0.7 ** np.arange(20)
    draws = draw(ECBC(data, degree), weights, 100_000, seed=1, tail_size=6)
    edges = np.linspace(0, 0.3, 61)
    for tail, sign in ((draws.lower, 1), (draws.upper, -1)):
        from_the_end = draws.ranks[:, 0] if sign == 1 else 19 - draws.ranks[:, 0]
        assert (tail.rows == np.flatnonzero(from_the_end < 6)).all() and not tail.columns.any()
        assert (np.ceil(tail.beyond * 20) - 1 == from_the_end[tail.rows]).all()
        masses = np.diff(weights @ row_cdfs(sign * data[:, 0], degree, edges))
        assert agrees(np.histogram(tail.beyond, edges)[0], masses / masses.sum())


def test_draws_are_independent_and_name_their_values_and_tails():
    data = correlated(50, 3)
    copula, weights = ECBC(data, [30, 12, 30]), np.arange(50)
    draws, ordered = draw(copula, weights, 30_000, seed=2, tail_size=5), np.sort(data, axis=0)
    assert (draws.values(ordered.T) == np.take_along_axis(ordered, draws.ranks, axis=0)).all()
    assert (np.ceil(draws.lower.beyond * 50) - 1 == draws.ranks[draws.lower.rows, draws.lower.columns]).all()
    assert len(draws.upper.rows) == np.count_nonzero(draws.ranks >= 45)
    assert abs(np.corrcoef(draws.ranks[1:, 0], draws.ranks[:-1, 0])[0, 1]) < 0.025
    bin_table.cache_clear()
    assert (draw(copula, weights, 30_000, seed=2).ranks == draws.ranks).all()
