import numpy as np
import pytest

from riskcop import InputError, read_prices
from tests.market.shortcuts import history_of, last_window
from tests.markets import market


def ending(row=150):
    """B has no price from ``row`` on."""
    prices = market()
    prices.iloc[row:, 1] = np.nan
    return prices


def assert_b_is_delisted(history, row, earned):
    assert history.period_returns[row, 1] == pytest.approx(earned)
    assert not history.period_returns[row + 1 :, 1].any()
    assert list(history.delisted[:, 1]) == list(np.arange(len(history.dates)) >= row)
    assert list(history.priced[:, 1]) == list(np.arange(len(history.dates)) < row)
    assert not history.delisted[:, [0, 2]].any()
    assert history.window(row, None, 20).assets == ("A", "C")
    assert history.window(row - 1, None, 20).assets == ("A", "B", "C")


@pytest.mark.parametrize(("setting", "earned"), [(-0.3, -0.3), ({"b": -1}, -1), ({"B": 0.25}, 0.25), (0, 0)])
def test_a_delisting_return_is_earned_on_the_date_after_the_last_price(setting, earned):
    assert_b_is_delisted(history_of(ending(), delisting_return=setting), 150, earned)
    returns = ending().pct_change(fill_method=None).iloc[1:]
    assert_b_is_delisted(history_of(returns, holds="returns", delisting_return=setting), 149, earned)


@pytest.mark.parametrize("later", [np.nan, 0.0])
@pytest.mark.parametrize("setting", [None, -0.3])
def test_a_last_price_of_zero_is_a_total_loss(later, setting):
    prices = ending()
    prices.iloc[150:, 1] = [0.0] + [later] * 49
    assert_b_is_delisted(history_of(prices, delisting_return=setting), 150, -1)


def test_a_table_that_was_read_with_a_delisting_return_does_not_earn_it_twice(tmp_path):
    ending().to_csv(tmp_path / "p.csv")
    table = read_prices(tmp_path / "p.csv", delisting_return=-0.3)
    assert_b_is_delisted(history_of(table, delisting_return=-0.3), 150, -0.3)


def test_a_delisting_return_falls_in_the_week_of_its_date():
    history = history_of(ending(), delisting_return=-0.5, frequency="weekly")
    assert_b_is_delisted(history, 30, 0.5 * ending().iloc[149, 1] / ending().iloc[147, 1] - 1)


def test_one_number_does_not_delist_an_asset_for_a_holiday_on_the_last_date():
    assert not history_of(ending(199), delisting_return=-1).delisted.any()
    assert history_of(ending(199), delisting_return={"B": -1}).delisted[-1, 1]


def test_without_the_key_an_end_is_only_a_silence():
    history = history_of(ending())
    assert not history.delisted.any()
    assert (history.silence[-1, 1], history.priced[150:, 1].any()) == (50, False)


def test_a_halted_asset_earns_what_it_reopens_at():
    prices = market()
    prices.iloc[100:130, 1] = np.nan
    history = history_of(prices, delisting_return=-1)
    assert not history.period_returns[100:130, 1].any()
    assert history.period_returns[130, 1] == pytest.approx(prices.iloc[130, 1] / prices.iloc[99, 1] - 1)
    assert [len(history.window(row, None, 20).assets) for row in (100, 101, 129, 130)] == [3, 2, 2, 3]


def test_a_misspelt_ticker_is_refused_and_one_that_was_not_selected_is_named():
    with pytest.raises(InputError, match=r"data.delisting_return names BB, .* Did you mean B\?"):
        history_of(ending(), delisting_return={"BB": -1})
    notes = last_window(ending(), delisting_return={"B": -1}, tickers=["A", "C"])[1]
    assert "data.delisting_return names B, which data.tickers does not" in notes
