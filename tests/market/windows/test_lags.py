import numpy as np
import pandas as pd
import pytest

from riskcop.market import read_prices, sample_prices
from tests.market.shortcuts import history_of, last_window
from tests.markets import market


def follower(rows=500):
    """C hears of each day's common move a day after A and B."""
    prices = market(rows + 1)
    return prices.assign(C=prices["C"].shift()).dropna()


def test_a_market_that_follows_a_day_late_is_named_with_the_remedy():
    window, notes = last_window(follower())
    assert window.has_lags
    assert "close at different hours: C (follows" in notes
    assert 'data.frequency = "weekly"' in notes
    assert not last_window(follower(), frequency="weekly")[0].has_lags


@pytest.mark.parametrize(("rule", "rows"), [("W-FRI", "5"), ("BME", "22")])
def test_a_fund_that_is_filled_forward_is_named_with_the_remedy(rule, rows):
    prices = market(400)
    prices["C"] = prices["C"].asfreq(rule).reindex(prices.index).ffill()
    window, notes = last_window(prices.dropna())
    assert window.has_lags
    assert window.assets == ("A", "B", "C")
    assert f"regular intervals: C (changes every {rows} rows)" in notes
    assert "Set data.frequency" in notes


def test_stocks_filled_over_weekends_are_named():
    prices = market(300).set_axis(pd.date_range("2020-01-01", periods=300))
    prices.loc[prices.index.day_of_week >= 5, "A"] = np.nan
    assert "A (never changes on some days of the week)" in last_window(prices.ffill())[1]


def test_a_coarse_tick_cash_and_a_market_that_trends_as_a_whole_are_no_lag():
    prices = market(500)
    assert not last_window(prices.assign(A=(prices["A"] / 2).round(), CASH=1.0))[0].has_lags
    assert not last_window(prices.rolling(2).mean().dropna())[0].has_lags


def test_us_stocks_have_no_lags_even_in_2020():
    history = history_of(sample_prices())
    rows = range(500, len(history.dates), 125)
    assert not any(history.window(row, size, 20).has_lags for row in rows for size in (60, 500))


def test_asia_follows_the_real_world(shared):
    notes = last_window(read_prices(shared / "data/markets/world_indices.csv.gz"), 1000)[1]
    assert "HSI (follows" in notes
    assert "N225 (follows" in notes
