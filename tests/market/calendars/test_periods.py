import numpy as np
import pandas as pd
import pytest

from riskcop import InputError, read_prices
from tests.market.shortcuts import history_of, last_window
from tests.markets import market

PRICES = market(703)  # From a Wednesday to a Friday.


def only_on(dates, ticker="C"):
    return PRICES.assign(**{ticker: PRICES[ticker].where(PRICES.index.isin(dates))})


def returns_of(prices):
    return prices.apply(lambda column: column.dropna().pct_change()).iloc[1:].dropna(how="all")


def assert_history(history, clean):
    assert list(history.dates) == list(clean.index)
    np.testing.assert_array_equal(history.table, clean)


@pytest.mark.parametrize(("frequency", "rule", "per_year"), [("weekly", "W", 52), ("monthly", "ME", 12)])
def test_a_frequency_takes_each_assets_last_price_once(frequency, rule, per_year, tmp_path):
    prices = PRICES.mask(np.random.default_rng(0).random(PRICES.shape) < 0.1)
    prices.dropna(how="all").to_csv(tmp_path / "p.csv")
    table = read_prices(tmp_path / "p.csv", frequency=frequency)
    np.testing.assert_allclose(table, prices.resample(rule).last())
    assert table.index[-1] == prices.index[-1]
    again = history_of(table, frequency=frequency)
    assert_history(again, table)
    assert again.frequency.periods_per_year == per_year


def test_returns_are_compounded_to_a_frequency():
    returns = returns_of(PRICES)
    weekly = history_of(returns, holds="returns", frequency="weekly").table
    np.testing.assert_allclose(weekly, (1 + returns).resample("W").prod() - 1)


@pytest.mark.parametrize("weekday", [2, 4])
def test_stocks_are_measured_on_the_dates_of_a_weekly_fund(weekday):
    dates = PRICES.index[PRICES.index.day_of_week == weekday]
    prices = only_on(dates).loc[: dates[-1]]
    assert_history(history_of(prices), PRICES.loc[dates])
    window, notes = last_window(prices)
    assert window.frequency.unit == "week"
    assert "one value a week for C" in notes
    assert "data.frequency" in notes


def test_a_monthly_fund_gives_monthly_figures_up_to_the_last_date():
    month_ends = pd.date_range(PRICES.index[0], PRICES.index[-1], freq="BME")
    window, _ = last_window(only_on(month_ends))
    assert window.returns[:-1] == pytest.approx(returns_of(PRICES.loc[month_ends]).to_numpy())
    assert (window.date, window.frequency.periods_per_year) == (PRICES.index[-1], 12)


@pytest.mark.parametrize("holds", ["prices", "returns"])
@pytest.mark.parametrize("other_dates", ["BME", "MS"])
def test_series_dated_differently_within_a_month_are_matched(other_dates, holds):
    clean = market(60).set_axis(pd.date_range("2010-01-01", periods=60, freq="ME"))
    other = clean["C"].set_axis(pd.date_range("2010-01-01", periods=60, freq=other_dates))
    prices = clean[["A", "B"]].join(other, how="outer")
    window, notes = last_window(prices if holds == "prices" else returns_of(prices), holds=holds)
    assert window.returns == pytest.approx(returns_of(clean).to_numpy())
    assert "matched by month" in notes


def test_a_coin_beside_stocks_is_measured_on_the_stocks_days():
    every_day = market(300).set_axis(pd.date_range("2020-01-01", periods=300))
    is_open = (every_day.index.day_of_week < 5) & (every_day.index != "2020-04-10")
    prices = every_day.copy()
    prices.loc[~is_open, ["A", "B"]] = np.nan
    assert_history(history_of(prices), every_day[is_open])
    assert "prices of C on days when the other markets are shut" in last_window(prices)[1]
    fridays = every_day[every_day.index.day_of_week == 4].loc[:"2020-04-03"]
    assert_history(history_of(prices.loc[:"2020-04-03"], frequency="weekly"), fridays)


def test_a_market_that_trades_on_sundays_adds_no_sixth_day():
    prices = market(400).set_axis(pd.date_range("2020-01-01", periods=400))
    prices.loc[prices.index.day_of_week >= 5, ["A", "B"]] = np.nan
    prices.loc[prices.index.day_of_week.isin([4, 5]), "C"] = np.nan
    assert set(history_of(prices).dates.day_of_week) == {0, 1, 2, 3, 4}


def test_a_frequency_that_an_asset_does_not_have_is_refused():
    with pytest.raises(
        InputError, match=r'values of C are about 7 days apart. Set data.frequency = "weekly"'
    ):
        history_of(only_on(PRICES.index[2::5]), frequency="daily")


def test_a_short_lived_fund_does_not_make_the_whole_table_weekly_unasked():
    with pytest.raises(InputError, match=r'values of C .* Set data.frequency = "weekly"'):
        history_of(only_on(PRICES.index[2:100:5]))


def test_a_fortnightly_table_with_a_gap_stays_fortnightly():
    prices = PRICES.iloc[::10].copy()
    prices.iloc[5, 0] = np.nan
    assert history_of(prices).frequency.unit == "fortnight"


def test_the_holidays_of_several_exchanges_do_not_change_a_years_return():
    prices = market(1305)
    prices.iloc[1:-1] = prices.iloc[1:-1].mask(np.random.default_rng(0).random((1303, 3)) < 0.05)
    window, _ = last_window(prices)
    a_year = np.log1p(window.returns).mean(axis=0) * window.frequency.periods_per_year
    clean = 252 * np.log(market(1305)).diff().mean()
    assert a_year == pytest.approx(clean.to_numpy(), rel=0.002)


def test_a_table_that_lacks_many_dates_has_fewer_periods_a_year():
    window, notes = last_window(PRICES[np.arange(len(PRICES)) % 6 != 3])
    assert window.frequency.periods_per_year == pytest.approx(261 * 5 / 6, abs=1)
    assert "Many dates have no row" in notes
