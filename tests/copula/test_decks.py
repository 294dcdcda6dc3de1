import numpy as np
import pytest

from riskcop.copula import ECBC, Dealer
from riskcop.copula.decks import CARDS
from tests.copula.test_rank_sampler import row_cdfs
from tests.copula.textbook import correlated


def test_dealt_draws_follow_the_papers_mixture():
    data, rng = correlated(40, 2, noise=0.5), np.random.default_rng(0)
    rows, ranks = rng.integers(40, size=4_000), np.tile(np.arange(40.0), (2, 1))
    dealer = Dealer.of(ECBC(data, 12))
    dealt = np.vstack([dealer.deal(np.sort(rows), ranks, rng) for _ in range(50)]).astype(int)
    first, second = (np.diff(row_cdfs(data[:, column], 12, np.arange(5) / 4)) for column in (0, 1))
    expected = first.T * np.bincount(rows) @ second / len(rows)
    found = np.bincount(dealt[:, 0] // 10 * 4 + dealt[:, 1] // 10, minlength=16) / len(dealt)
    # The decks are a sample of this many draws, whose share in any box has a standard error under the root.
    assert found == pytest.approx(expected.ravel(), abs=3 * np.sqrt(0.25 / (40 * CARDS)))


def test_columns_of_equal_ranks_are_smoothed_independently():
    data, rng = np.tile(np.arange(40.0)[:, None], 2), np.random.default_rng(0)
    dealer = Dealer.of(ECBC(data, 12))
    dealt = np.vstack([dealer.deal(np.full(200, 20), data.T, rng) for _ in range(100)])
    assert dealt.std(axis=0).min() > 4
    assert abs(np.corrcoef(dealt.T)[0, 1]) < 0.05


def test_ties_and_unequal_degrees_get_no_dealer():
    data = correlated(40, 2)
    assert Dealer.of(ECBC(data, [12, 13])) is None
    assert Dealer.of(ECBC(data.round(), 12)) is None
