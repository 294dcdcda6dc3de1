import pickle

import numpy as np
import pandas as pd
import pytest

from riskcop import InputError
from tests.market.shortcuts import history_of, last_window
from tests.markets import market


def test_a_clean_table_gives_its_returns_exactly():
    prices = market()
    window, notes = last_window(prices, 100)
    assert (window.returns == (prices / prices.shift() - 1).to_numpy()[-100:]).all()
    assert (window.start, window.dates[0], notes) == (prices.index[99], prices.index[100], "")
    assert (window.frequency.periods_per_year, window.has_lags) == (252, False)


def test_holidays_keep_every_date_every_known_return_and_the_move_across_them():
    clean = market()
    prices = clean.copy()
    prices.iloc[[10, 11], 0] = prices.iloc[50, 1] = np.nan
    window, notes = last_window(prices)
    rebuilt = clean.iloc[0].to_numpy() * np.cumprod(1 + window.returns, axis=0)
    priced = prices.notna().to_numpy()[1:]
    assert rebuilt[priced] == pytest.approx(clean.to_numpy()[1:][priced])
    assert "A (2 missing), B (1 missing)" in notes


def test_a_gap_across_the_first_row_is_not_counted_as_one_period():
    prices = market()
    prices["A"] = 100 * np.exp(0.01 * np.arange(200) + 0.001 * np.log(prices["A"]))
    prices.iloc[95:101, 0] = np.nan
    assert last_window(prices, 100)[0].returns[:, 0].max() < 0.04


def test_a_crash_is_kept_when_one_asset_has_no_price_on_that_day():
    prices = market()
    prices.iloc[-1] = prices.iloc[-2] * [np.nan, 0.9, 0.88]
    window, notes = last_window(prices, 100)
    assert (window.assets, window.dates[-1]) == (("A", "B", "C"), prices.index[-1])
    assert window.returns[-1, 1:] == pytest.approx([-0.1, -0.12])
    assert -0.1 < window.returns[-1, 0] < -0.03
    assert "no price on the date of the decision for A (last on 2020-10-05)" in notes


def test_a_crash_on_a_holiday_falls_on_that_day_and_not_on_the_next():
    prices = market()
    prices.iloc[150:] *= 0.85
    prices.iloc[150, 0] = np.nan
    crash, next_day = last_window(prices)[0].returns[149:151, 0]
    assert (crash, next_day) == pytest.approx((-0.15, 0), abs=0.03)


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


def test_an_asset_that_has_ended_is_left_out_and_the_date_stays():
    prices = market()
    prices.iloc[170:, 1] = np.nan
    window, notes = last_window(prices)
    assert (window.assets, window.dates[-1]) == (("A", "C"), prices.index[-1])
    assert "stopped trading, with the last date: B (2020-08-25)" in notes


def test_a_dead_asset_that_was_filled_forward_is_left_out_but_cash_is_not():
    prices = market().assign(CASH=1.0)
    prices.iloc[170:, 1] = prices.iloc[169, 1]
    window, notes = last_window(prices)
    assert window.assets == ("A", "C", "CASH")
    assert "stopped moving, with the date of its last change: B (2020-08-25)" in notes


def test_an_asset_that_was_halted_for_most_of_the_window_is_left_out():
    prices = market()
    prices.iloc[120:195, 1] = np.nan
    window, notes = last_window(prices, 60)
    assert window.assets == ("A", "C")
    assert "too few prices in the window: B (5)" in notes


def test_one_asset_is_enough_but_a_companion_is_not_that_one():
    prices = market(assets=2)
    assert last_window(prices[["A"]])[0].returns.shape == (199, 1)
    prices.iloc[150:, 0] = np.nan
    with pytest.raises(InputError, match=r"No asset can take part.*stopped trading.*A \("):
        last_window(prices, companions=["B"])
    with pytest.raises(InputError, match=r"A is needed.*stopped trading"):
        last_window(prices, companions=["A"])


def test_a_holiday_like_an_earlier_one_is_no_delisting():
    prices = market()
    prices.iloc[[40, 41, 42, 198, 199], 1] = np.nan
    assert last_window(prices, 100, 100)[0].assets == ("A", "B", "C")


def test_the_fall_at_the_end_of_a_halt_stays_one_fall():
    prices = market()
    prices.iloc[50:90, 0] = np.nan
    prices.iloc[90:, 0] *= 0.4
    window, notes = last_window(prices)
    assert len(window.dates) == 199
    assert window.returns[89, 0] == pytest.approx(-0.6, abs=0.05)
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
    first, second = (history_of(market(seed=seed)).sha256() for seed in (0, 1))
    assert first == history_of(market().iloc[::-1]).sha256() != second


def test_assets_that_fall_silent_together_for_some_days_are_on_holiday():
    prices = market()
    prices.iloc[-4:, :2] = np.nan
    assert last_window(prices)[0].assets == ("A", "B", "C")
    prices.iloc[-15:, :2] = np.nan
    assert last_window(prices)[0].assets == ("C",)


def test_a_hedge_keeps_its_small_risk_across_the_holidays_of_one_leg():
    prices = market(600, 2)
    prices["B"] = prices["A"] * (prices["B"] / 100) ** 0.05
    clean = last_window(prices)[0].returns @ [1, -1]
    prices.iloc[10:-1:12, 1] = np.nan
    assert (last_window(prices)[0].returns @ [1, -1]).std() == pytest.approx(clean.std(), rel=0.05)


def test_the_order_of_the_columns_changes_no_estimate():
    prices = market(assets=4)
    prices = prices.mask(np.random.default_rng(0).random(prices.shape) < 0.1)
    assert last_window(prices.iloc[:, ::-1])[0].returns[:, ::-1] == pytest.approx(
        last_window(prices)[0].returns
    )


def test_more_assets_than_returns_keep_their_risk_through_gaps():
    prices = pd.concat([market(61, 26, seed).add_suffix(str(seed)) for seed in range(3)], axis=1)
    clean = last_window(prices)[0].returns
    prices.iloc[1:-1] = prices.iloc[1:-1].mask(np.random.default_rng(0).random((59, 78)) < 0.05)
    found = last_window(prices)[0].returns
    assert found.mean(axis=1).std() == pytest.approx(clean.mean(axis=1).std(), rel=0.05)
    assert found.std(axis=0) == pytest.approx(clean.std(axis=0), rel=0.2)


def test_a_history_travels_without_what_it_has_worked_out():
    history = history_of(market())
    size = len(pickle.dumps(history))
    returns = history.period_returns
    assert history.silence.max() == 0
    assert len(pickle.dumps(history)) == size
    assert (pickle.loads(pickle.dumps(history)).period_returns == returns).all()


def test_holidays_do_not_make_an_asset_younger():
    prices = market()
    prices.iloc[10:190:20, 0] = np.nan
    assert last_window(prices, 199, 199)[0].assets == ("A", "B", "C")
