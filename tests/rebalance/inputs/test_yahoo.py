"""Rebalancing on downloads, through the real yfinance."""

import shutil
from decimal import Decimal

import exchange_calendars
import pandas as pd
import pytest

from tests.fake_yahoo import FakeYahoo
from tests.rebalance.desk import made_up_prices

SPLIT, EX_DIVIDEND, DIVIDEND = "2024-06-04", "2024-08-02", 3.0


@pytest.fixture
def traded():
    sessions = exchange_calendars.get_calendar("XNYS", start="2023-09-01", end="2024-12-31").sessions
    closes = made_up_prices(sessions)
    closes.loc[SPLIT:, "CCC"] /= 4
    return closes.round(2)


@pytest.fixture
def yahoo(desk, traded, monkeypatch):
    fake = FakeYahoo(monkeypatch, desk.folder)
    fake.add("AAA", traded["AAA"])
    fake.add("BBB", traded["BBB"], dividends={EX_DIVIDEND: DIVIDEND})
    fake.add("CCC", traded["CCC"], splits={SPLIT: 4})
    desk.use('tickers = ["AAA", "BBB", "CCC"]\nstart = 2023-09-01')
    return fake


def test_twelve_months_across_a_split_a_holiday_and_an_outage(desk, yahoo, traded):
    desk.hold(CASH=250_000)
    days, accounts = [], []
    for evening in pd.date_range("2024-01-01 23:00", periods=12, freq="BMS"):
        yahoo.now = evening
        if evening.month == 7:
            desk.hold(**desk.held | {"CCC": 4 * desk.held["CCC"]})
        if evening.month == 10:
            yahoo.fail("maintenance")
            assert "Yahoo is down" in desk.rebalance(code=3).stderr
            assert not list(desk.out.iterdir())
            yahoo.recover()
            yahoo.now += pd.Timedelta(hours=10)
        assert "split" not in desk.rebalance().stderr
        day = traded.loc[:evening].index[-1]
        closes = {ticker: Decimal(str(close)) for ticker, close in traded.loc[day].items()} | {"CASH": 1}
        assert all(Decimal(order["price"]) == closes[order["ticker"]] for order in desk.orders())
        value = sum(amount * closes[name] for name, amount in desk.held.items())
        desk.apply_orders()
        assert sum(amount * closes[name] for name, amount in desk.held.items()) == value
        assert min(desk.held.values()) >= 0
        for ticker, weight in desk.result()["target"]["weights"].items():
            assert abs(desk.held.get(ticker, 0) - Decimal(weight) * value / closes[ticker]) < 1
        days.append(day)
        accounts.append(pd.Series(desk.held, dtype=float))

    assert desk.recorded_dates() == [f"{day:%Y-%m-%d}" for day in days]
    # New Year's Day and Labor Day.
    assert {"2023-12-29", "2024-08-30"} < set(desk.recorded_dates())

    def earned(day, held):
        """The account's value a day later, with its new shares and its dividend reinvested as Yahoo does."""
        end = traded.index[traded.index.get_loc(day) + 1]
        before, after = traded.loc[day], traded.loc[end].copy()
        after["CCC"] *= 4 if end == pd.Timestamp(SPLIT) else 1
        after["BBB"] /= 1 - DIVIDEND / before["BBB"] if end == pd.Timestamp(EX_DIVIDEND) else 1
        return ((held * after).sum() + held["CASH"]) / ((held * before).sum() + held["CASH"]) - 1

    expected = list(map(earned, days, accounts))
    assert {"2024-06-03", "2024-08-01"} < set(desk.recorded_dates())
    yahoo.now = "2024-12-10 23:00"
    yahoo.fail("network")
    offline = desk.history()
    assert "Only the prices in the ledger" in offline["warnings"][0]
    assert offline["decisions"].pop()["outcome"] is None
    assert [one["outcome"]["realised_return"] for one in offline["decisions"]] == pytest.approx(expected[:-1])
    yahoo.recover()
    assert [one["outcome"]["realised_return"] for one in desk.history()["decisions"]] == pytest.approx(
        expected
    )


def test_a_past_date_stays_decided_after_a_split_and_a_dividend(desk, yahoo, traded, monkeypatch):
    yahoo.now = "2024-05-01 23:00"
    desk.rebalance()
    orders = desk.orders()
    assert float(desk.result()["closes"]["CCC"]) == traded.at["2024-05-01", "CCC"]
    yahoo.now = "2024-09-03 23:00"
    monkeypatch.setenv("RISKCOP_CACHE_DIR", str(desk.folder / "empty"))
    desk.rebalance("--as-of=2024-05-01")
    assert desk.result()["repeat"]
    shutil.rmtree(desk.state)
    desk.rebalance("--as-of=2024-05-01")
    assert (desk.orders(), desk.result()["repeat"]) == (orders, False)


def test_holdings_that_miss_a_split_are_doubted_and_its_day_is_not_suspect(desk, yahoo):
    yahoo.now = "2024-06-03 23:00"
    desk.rebalance()
    desk.apply_orders()
    yahoo.now = f"{SPLIT} 23:00"
    assert "CCC seems to have split since 2024-06-03" in desk.rebalance().stderr


def test_pence_become_pounds_and_mixed_currencies_are_refused(desk, yahoo, traded):
    for ticker in ("AAA", "BBB"):
        yahoo.add(
            f"{ticker}.L", traded[ticker], currency="GBp", zone="Europe/London", hours=("08:00", "16:30")
        )
    desk.hold(CASH=1000)
    assert "Mixed currencies" in desk.rebalance("--tickers=AAA.L,BBB", code=2).stderr
    desk.rebalance("--tickers=AAA.L,BBB.L", "--calendar=XLON")
    result = desk.result()
    assert float(result["closes"]["AAA.L"]) == pytest.approx(traded.at[result["date"], "AAA"] / 100)
    assert result["currency"] == "GBP"


def test_a_symbol_that_yahoo_has_dropped_can_be_excluded(desk, yahoo):
    del yahoo.listings["BBB"]
    desk.rebalance(code=3)
    desk.rebalance("--exclude=BBB")
    assert desk.result()["outside"] == {"BBB": "10"}
