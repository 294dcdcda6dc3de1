import numpy as np
import pytest
from arch.bootstrap import StationaryBootstrap, optimal_block_length

from riskcop.scenarios import block_length, resampled_rows
from tests.scenarios.test_volatility import gjr


@pytest.mark.parametrize("rows", [20, 100, 1000, 3000])
def test_the_block_length_is_archs(rows):
    for seed in range(5):
        sizes = np.abs(gjr(rows, seed)[0][:, 0])
        assert block_length(sizes) == pytest.approx(optimal_block_length(sizes)["stationary"].iloc[0])


def test_a_constant_series_needs_no_blocks():
    assert block_length(np.zeros(50)) == 0


@pytest.mark.parametrize("length", [2, 17])
def test_the_rows_are_archs(length):
    expected = StationaryBootstrap(length, np.arange(200), seed=np.random.default_rng(0)).update_indices()
    assert (resampled_rows(200, length, np.random.default_rng(0)) == expected).all()
