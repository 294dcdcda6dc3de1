"""A clean market, with values hidden or restated as real ones are, keeps its risk and return."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.market.shortcuts import history_of, last_window
from tests.markets import market, tail_mean

ROWS, ASSETS = 1043, 4
DISGUISES = st.sets(
    st.sampled_from(["holidays", "long holidays", "halt", "weekends", "currencies"]), min_size=1
)


def disguised(clean, disguises, seed, folder):
    """Return the prices as a user might have them, and the keys of [data] that go with them."""
    generator = np.random.default_rng(seed)
    prices, keys = clean.copy(), {}
    hidden = np.zeros(clean.shape, bool)
    if "holidays" in disguises:
        hidden |= generator.random(clean.shape) < 0.05
    if "long holidays" in disguises:
        for start in generator.integers(1, ROWS - 6, 8):
            hidden[start : start + 5, :2] = True
    if "halt" in disguises:
        start = generator.integers(1, ROWS - 40)
        hidden[start : start + 30, 2] = True
    if "currencies" in disguises:
        rates = market(ROWS, 2, seed + 1).set_axis(["EURUSD", "USDGBP"], axis=1) / 100
        prices["A"] /= rates["EURUSD"]
        prices["B"] *= 100 * rates["USDGBP"]
        rates.drop(rates.index[50:-1:100]).to_csv(folder / "fx.csv")
        keys = {"currency": "USD", "currencies": {"A": "EUR", "B": "GBp"}, "rates": folder / "fx.csv"}
    hidden[[0, -1]] = False
    prices = prices.mask(hidden)
    if "weekends" in disguises:
        prices = prices.asfreq("D")
        weekend = prices.index.day_of_week >= 5
        prices.loc[weekend, "D"] = clean["D"].asfreq("D").ffill()[weekend] * generator.normal(
            1, 0.005, weekend.sum()
        )
    return prices.dropna(how="all"), keys


@settings(max_examples=15)
@given(DISGUISES, st.integers(0, 10_000))
def test_the_clean_tables_risk_and_return_are_found(tmp_path_factory, disguises, seed):
    clean = market(ROWS, ASSETS, seed)
    weights = np.random.default_rng(seed).dirichlet(np.full(ASSETS, 3))
    truth = clean.pct_change().dropna().to_numpy() @ weights
    prices, keys = disguised(clean, disguises, seed, tmp_path_factory.mktemp("rates"))
    window, _ = last_window(prices, **keys)
    found = window.returns @ weights
    assert tail_mean(-found, 0.95) == pytest.approx(tail_mean(-truth, 0.95), rel=0.06)
    assert found.std() == pytest.approx(truth.std(), rel=0.04)
    a_year = found.mean() * window.frequency.periods_per_year
    assert a_year == pytest.approx(252 * truth.mean(), abs=0.002)


@settings(max_examples=10)
@given(DISGUISES, st.integers(0, 10_000), st.integers(100, 900), st.sampled_from([None, 60]))
def test_no_window_sees_the_future(tmp_path_factory, disguises, seed, row, size):
    prices, keys = disguised(market(ROWS, ASSETS, seed), disguises, seed, tmp_path_factory.mktemp("rates"))
    whole = history_of(prices, **keys).window(row, size, 50)
    then, _ = last_window(prices.loc[: whole.date], size, 50, **keys)
    assert (then.assets, then.frequency, then.notes) == (whole.assets, whole.frequency, whole.notes)
    pd.testing.assert_index_equal(then.dates, whole.dates)
    np.testing.assert_array_equal(then.returns, whole.returns)
