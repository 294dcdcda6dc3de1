"""Rebalancing across currencies, holidays and frequencies, and what cannot be ordered."""

import re
from decimal import Decimal

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

from tests.fake_yahoo import FakeYahoo
from tests.rebalance.desk import LAST_DAY, made_up_prices
from tests.rebalance.test_manual import MANUAL

ABROAD = """files = ["prices.csv"]
currency = "USD"
currencies = { AAA = "USD", "BP.L" = "GBp", "SAP.DE" = "EUR" }
rates = ["fx.csv"]"""
LONDON_HOLIDAY, MAY_DAY = "2024-05-06", "2024-05-01"


def open_days(calendar):
    return exchange_calendars.get_calendar(calendar, start="2023-12-01", end="2024-07-31").sessions


@pytest.fixture
def abroad(desk):
    """An account in dollars, on three exchanges that each keep their holidays, with the ECB's for the rates."""
    prices = made_up_prices(tickers=("AAA", "BP.L", "SAP.DE"))
    for ticker, calendar in zip(prices, ("XNYS", "XLON", "XETR"), strict=True):
        prices[ticker] = prices[ticker].where(prices.index.isin(open_days(calendar)))
    walks = np.random.default_rng(2).normal(0, 0.004, (len(prices), 2)).cumsum(axis=0)
    rates = pd.DataFrame([1.25, 1.08] * np.exp(walks), prices.index, ["GBPUSD", "EURUSD"]).round(4)
    desk.rates = rates[rates.index.isin(open_days("XPAR"))]
    desk.rates.to_csv(desk.folder / "fx.csv")
    desk.use(ABROAD)
    desk.price(prices.dropna(how="all"))
    desk.hold(**{"AAA": 100, "BP.L": 90_000, "CASH": 5000})
    return desk


def quoted(desk, day):
    """Return each ticker's last close in its major currency, that currency, and its last rate."""
    closes, rates = (
        table.loc[:day].ffill().iloc[-1].map(lambda number: Decimal(str(number)))
        for table in (desk.prices, desk.rates)
    )
    return {
        "AAA": (closes["AAA"], "USD", 1),
        "BP.L": (closes["BP.L"] / 100, "GBP", rates["GBPUSD"]),
        "SAP.DE": (closes["SAP.DE"], "EUR", rates["EURUSD"]),
    }


@pytest.mark.parametrize(
    ("day", "warning"),
    [(LAST_DAY, ""), (LONDON_HOLIDAY, "BP.L (last on 2024-05-03)"), (MAY_DAY, "No exchange rates are fixed")],
)
def test_the_account_is_valued_in_its_base_and_each_order_priced_in_its_own(abroad, day, warning):
    assert warning in abroad.rebalance("--as-of", day, portfolio__min_weight=0.2).stderr
    result, quotes = abroad.result(), quoted(abroad, day)
    dollars = {ticker: close * rate for ticker, (close, _, rate) in quotes.items()}
    value = 5000 + 100 * dollars["AAA"] + 90_000 * dollars["BP.L"]
    assert (result["date"], result["currency"], Decimal(result["before"]["value"])) == (day, "USD", value)
    assert len(abroad.orders()) == 3
    cash = Decimal(5000)
    for order in abroad.orders():
        ticker, shares = order["ticker"], Decimal(order["shares"])
        assert (Decimal(order["price"]), order["currency"], Decimal(order["rate"])) == quotes[ticker]
        assert Decimal(order["value"]) == shares * quotes[ticker][0]
        assert Decimal(order["base_value"]) == shares * dollars[ticker]
        bought = shares if order["side"] == "buy" else -shares
        cash -= bought * dollars[ticker]
        wanted = Decimal(result["target"]["weights"][ticker]) * value / dollars[ticker]
        assert abs(abroad.held.get(ticker, 0) + bought - wanted) < max(dollars.values()) / dollars[ticker]
    assert Decimal(result["after"]["cash"]) == cash >= 0


def test_the_rates_are_part_of_the_decision_wherever_they_lie(abroad):
    abroad.rebalance()
    assert {code: float(rate) for code, rate in abroad.result()["rates"].items()} == {
        code: abroad.rates[f"{code}USD"].iloc[-1] for code in ("EUR", "GBP")
    }
    (1 / abroad.rates).set_axis(["USDGBP", "USDEUR"], axis=1).to_csv(abroad.folder / "moved.csv")
    abroad.rebalance(data__rates=f"['{abroad.folder / 'moved.csv'}']")
    assert abroad.result()["repeat"]
    assert "data.currency was USD, and is EUR" in abroad.rebalance(data__currency="EUR", code=2).stderr
    abroad.rates.iloc[-1, 1] += 0.0001
    abroad.rates.to_csv(abroad.folder / "fx.csv")
    assert "exchange rates have changed: EUR from" in abroad.rebalance(code=2).stderr


def test_a_stale_or_suspect_rate_stops_the_run(abroad):
    abroad.rates.iloc[:-1].to_csv(abroad.folder / "fx.csv")
    assert "EUR (last on 2024-06-27)" in abroad.rebalance(code=3).stderr
    abroad.rates.iloc[-1, 1] *= 100
    abroad.rates.to_csv(abroad.folder / "fx.csv")
    assert "--accept-price EUR/USD" in abroad.rebalance(code=3).stderr


def test_a_price_that_is_missing_while_its_exchange_is_open_is_stale(abroad):
    for ticker in ("AAA", "BP.L"):
        late = abroad.prices.copy()
        late.loc[LAST_DAY, ticker] = np.nan
        late.to_csv(abroad.folder / "prices.csv")
        assert f"{ticker} (last on 2024-06-27)" in abroad.rebalance(code=3).stderr


def test_a_book_on_one_foreign_exchange_needs_no_calendar_for_its_holiday(abroad, set_clock):
    set_clock(f"{LONDON_HOLIDAY} 23:00")
    abroad.rebalance("--exclude=AAA,SAP.DE")
    assert abroad.recorded_dates() == ["2024-05-03"]


def test_a_holiday_on_which_only_the_benchmark_trades_uses_that_days_rates(abroad):
    abroad.rebalance("--as-of", LONDON_HOLIDAY, "--exclude=SAP.DE", portfolio__benchmark="AAA")
    assert Decimal(abroad.result()["rates"]["GBP"]) == quoted(abroad, LONDON_HOLIDAY)["BP.L"][2]


def test_history_gives_the_return_in_the_base_currency(abroad):
    for day in (LONDON_HOLIDAY, "2024-06-03"):
        abroad.rebalance("--as-of", day, portfolio__min_weight=0.2)
    history = abroad.history()
    after = history["decisions"][1]["after"]

    def value(day):
        dollars = {ticker: close * rate for ticker, (close, _, rate) in quoted(abroad, day).items()}
        return sum(
            (Decimal(after["shares"][ticker]) * dollars[ticker] for ticker in dollars), Decimal(after["cash"])
        )

    from_holiday, ordinary = (one["outcome"] for one in history["decisions"])
    assert ordinary["realised_return"] == pytest.approx(float(value("2024-06-04") / value("2024-06-03") - 1))
    assert from_holiday["end"] == "2024-05-07"
    assert history["warnings"][-1].startswith("Decision 1: BP.L had no price in USD")


def test_an_asset_that_may_be_on_holiday_is_held_unless_its_close_is_accepted(desk):
    prices = desk.prices.copy()
    prices.iloc[[-60, -40, -20, -1], 0] = np.nan
    desk.price(prices)
    assert "valued at its last close and not traded" in desk.rebalance(portfolio__max_weight=0.5).stderr
    assert desk.result()["after"]["shares"]["AAA"] == "900"
    assert desk.orders() and "weight of AAA" in desk.result()["breaches"][0]
    desk.rebalance(
        "--dry-run", "--accept-price=AAA", "--state", desk.folder / "new", "--out", desk.folder / "t"
    )
    assert "AAA,sell," in (desk.folder / "t/orders.csv").read_text()
    prices.iloc[-8:, 0] = np.nan
    desk.price(prices)
    desk.rebalance(code=3)


def test_a_weekly_model_orders_at_the_close_of_any_day(desk):
    desk.price(made_up_prices(pd.bdate_range(end=LAST_DAY, periods=400)))
    desk.rebalance("--as-of=2024-06-12", data__frequency="weekly")
    result = desk.result()
    assert (result["date"], result["period"]) == ("2024-06-12", "week")
    assert {name: float(close) for name, close in result["closes"].items()} == desk.prices.loc[
        "2024-06-12"
    ].to_dict()
    growth = desk.prices.loc["2024-06-19"] / desk.prices.loc["2024-06-12"] - 1
    [decision] = desk.history()["decisions"]
    assert decision["outcome"]["end"] == "2024-06-19"
    assert decision["outcome"]["realised_return"] == pytest.approx(
        growth @ pd.Series(result["after"]["weights"])
    )
    assert "data.frequency was weekly" in desk.rebalance("--as-of=2024-06-12", code=2).stderr


def test_a_last_price_of_zero_prices_no_order(desk):
    prices = desk.prices.copy()
    prices.iloc[-1, 1] = 0
    desk.price(prices)
    assert "--exclude BBB" in desk.rebalance(code=3).stderr


@pytest.fixture
def yahoo(desk, monkeypatch):
    fake = FakeYahoo(monkeypatch, desk.folder, now=f"{LAST_DAY} 23:00")
    fake.add_table(desk.prices)
    desk.use('tickers = ["AAA", "BBB", "CCC"]\nstart = 2024-01-01')
    return fake


def test_what_has_no_shares_is_not_ordered_but_can_be_the_benchmark(desk, yahoo):
    yahoo.add("CCC", desk.prices["CCC"], instrument="INDEX")
    assert "CCC is an index" in desk.rebalance(code=2).stderr
    desk.rebalance(portfolio__max_weight="{CCC=0}")
    desk.rebalance("--tickers=AAA,BBB", "--supersede", portfolio__benchmark="CCC")
    assert desk.orders() and "CCC" not in desk.result()["closes"]


def test_a_download_brings_its_currencies_and_rates(desk, yahoo):
    london = {"zone": "Europe/London", "hours": ("00:00", "23:59")}
    yahoo.add("CCC", desk.prices["CCC"], currency="GBp")
    yahoo.add("GBPUSD=X", (desk.prices["BBB"] / 100).round(4), instrument="CURRENCY", **london)
    keys = {"data__currency": "USD", "portfolio__min_weight": 0.2}
    yahoo.now = f"{LAST_DAY} 22:00"
    assert "final only after midnight UTC" in desk.rebalance(code=3, **keys).stderr
    yahoo.now = "2024-06-29 01:30"
    desk.rebalance(**keys)
    [order] = [order for order in desk.orders() if order["currency"] == "GBP"]
    assert [float(order["price"]), float(order["rate"])] == pytest.approx(
        list(desk.prices.iloc[-1, [2, 1]] / 100)
    )


def test_a_file_shows_a_future_by_its_symbol(desk):
    desk.price(desk.prices.rename(columns={"CCC": "GC=F"}))
    assert "GC=F is a future" in desk.rebalance(code=2).stderr


def test_a_split_that_yahoo_has_not_applied_leaves_order_prices_right(desk, yahoo):
    traded = desk.prices["AAA"].where(desk.prices.index < "2024-06-20", desk.prices["AAA"] / 10)
    yahoo.add("AAA", traded, splits={"2024-06-20": 10}, unapplied=["2024-06-20"])
    assert "had not applied it" in desk.rebalance("--as-of=2024-06-03").stderr
    assert float(desk.result()["closes"]["AAA"]) == desk.prices.at["2024-06-03", "AAA"]


def test_the_documented_schedule_suits_coins(desk, yahoo):
    coins = made_up_prices(pd.date_range(end="2024-07-02", periods=200), ("BTC-USD", "ETH-USD"), seed=3)
    for coin in coins:
        yahoo.add(coin, coins[coin], zone="UTC", hours=("00:00", "23:59"), instrument="CRYPTOCURRENCY")
    yahoo.now = "2024-05-01 23:30"
    assert "ends at midnight UTC" in desk.rebalance("--tickers=AAA,BTC-USD", code=3).stderr
    desk.rebalance("--tickers=BTC-USD,ETH-USD")
    minute, hour, day = map(int, re.search(r"^(\d+) (\d+) (\d+) \* \* /srv", MANUAL, re.MULTILINE).groups())
    yahoo.now = pd.Timestamp(2024, 5, day, hour, minute)
    desk.rebalance("--tickers=AAA,BTC-USD")
    assert desk.recorded_dates() == ["2024-04-30", "2024-05-01"]
