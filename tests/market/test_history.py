import numpy as np
import pytest

from riskcop import InputError
from riskcop.market import checked_table
from riskcop.market.history import History
from tests.markets import market


def last_window(prices, size=None, min_history=None, holds="prices"):
    history = History(checked_table(prices, holds))
    window = history.window(len(history.dates) - 1, size, min_history)
    return window, " ".join(map(str, window.notes))


def test_holidays_are_aligned_on_prices_before_returns_are_taken():
    prices = market()
    prices.iloc[[10, 11], 0] = prices.iloc[50, 1] = np.nan
    window, notes = last_window(prices)
    assert window.returns == pytest.approx(prices.dropna().pct_change().dropna().to_numpy())
    assert "A (2 missing), B (1 missing)" in notes


def test_a_late_listing_stays_by_default_and_its_cost_is_named():
    prices = market()
    prices.iloc[:120, 2] = np.nan
    window, notes = last_window(prices)
    assert (window.assets, len(window.returns), window.start) == (("A", "B", "C"), 79, prices.index[120])
    assert "C (from 2020-06-17, costing 120 dates)" in notes


@pytest.mark.parametrize(("needed", "assets"), [(79, ("A", "B", "C")), (80, ("A", "B"))])
def test_an_asset_needs_min_history(needed, assets):
    prices = market()
    prices.iloc[:120, 2] = np.nan
    window, notes = last_window(prices, 150, needed)
    assert window.assets == assets
    assert len(window.returns) == (79 if "C" in assets else 150)
    assert "C (" in notes


def test_a_delisted_asset_is_left_out_or_else_ends_the_history():
    prices = market()
    prices.iloc[170:, 1] = np.nan
    window, notes = last_window(prices, 100, 100)
    assert (window.assets, window.dates[-1]) == (("A", "C"), prices.index[-1])
    assert "stopped trading, with the last date: B (2020-08-25)" in notes
    window, notes = last_window(prices)
    assert window.dates[-1] == prices.index[169]
    assert "B (to 2020-08-25, costing 30 dates)" in notes


def test_a_holiday_like_an_earlier_one_is_no_delisting():
    prices = market()
    prices.iloc[[40, 41, 42, 198, 199], 1] = np.nan
    assert last_window(prices, 100, 100)[0].assets == ("A", "B", "C")


def test_no_return_is_taken_across_a_halt():
    prices = market()
    prices.iloc[50:90, 0] = np.nan
    window, notes = last_window(prices)
    assert window.returns == pytest.approx(prices.pct_change(fill_method=None).dropna().to_numpy())
    assert "A (40 missing)" in notes


def test_gaps_before_the_window_are_not_reported():
    prices = market()
    prices.iloc[5, 0] = np.nan
    assert last_window(prices, 100, 100)[1] == ""


def test_a_table_of_returns_is_used_as_it_is():
    returns = market().pct_change().dropna()
    assert (last_window(returns, holds="returns")[0].returns == returns.to_numpy()).all()


def test_returns_are_aligned_across_holidays_as_their_prices_would_be():
    prices = market()
    prices.iloc[[10, 11], 0] = prices.iloc[50, 1] = np.nan
    returns = prices.apply(lambda column: column.dropna().pct_change()).iloc[1:]
    assert last_window(returns, holds="returns")[0].returns == pytest.approx(last_window(prices)[0].returns)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            np.r_[0:100:5, 100:200],
            "from about 2020-01-01 to 2020-05-26 the days between rows are 7, against 1",
        ),
        (np.r_[0:180:5, 180:200], "rows are 1, against 7"),
        (np.r_[0:50, 100:200], "no rows from 2020-03-10 to 2020-05-20"),
    ],
)
def test_a_change_in_the_spacing_of_dates_is_named(rows, words):
    assert words in last_window(market().iloc[rows])[1]


def test_too_little_overlap_names_the_ticker():
    prices = market()
    prices.iloc[:190, 1] = np.nan
    with pytest.raises(InputError, match=r"Too few rows.*9 returns.*B \(from"):
        last_window(prices)


def test_the_digest_follows_the_numbers():
    first, second = (History(checked_table(market(seed=seed), "prices")).sha256() for seed in (0, 1))
    assert first == History(checked_table(market().iloc[::-1], "prices")).sha256() != second
