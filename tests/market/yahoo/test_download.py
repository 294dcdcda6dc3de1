"""Downloads and their cache, through the real yfinance."""

import gzip
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pandas as pd
import pytest
import yfinance

from riskcop.errors import DataUnavailableError, InputError, RiskcopWarning
from riskcop.market import (
    DataSettings,
    download_prices,
    last_completed_session,
    load_market,
    suspect_warnings,
)
from riskcop.market.yahoo import cache
from tests.fake_yahoo import FakeYahoo

DAYS = pd.bdate_range("2024-02-20", "2024-03-22")
CLOSES = pd.Series(100.0 + np.arange(len(DAYS)), DAYS)


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    fake = FakeYahoo(monkeypatch, tmp_path, now="2024-03-08 23:00")
    fake.add("AAA", CLOSES)
    return fake


def last_day(ticker="AAA", **keys):
    return str(download_prices(ticker, **keys).index[-1].date())


def test_tickers_keep_their_order_and_both_ends_are_included(yahoo):
    yahoo.add("ZZZ", 2 * CLOSES[3:])
    table = download_prices(["zzz", "AAA"], "2024-02-21", "2024-02-26")
    assert list(table) == ["zzz", "AAA"]
    np.testing.assert_array_equal(table, [[np.nan, 101], [np.nan, 102], [206, 103], [208, 104]])
    assert yfinance.config.debug.hide_exceptions


def test_without_a_start_the_history_is_long(yahoo):
    yahoo.add("OLD", pd.Series([1.0, 2.0, 3.0], ["1999-06-01", "2000-01-03", "2024-03-08"]))
    assert list(download_prices("OLD")["OLD"]) == [2, 3]


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        ("unknown", "no prices under this symbol"),
        ("server_json", "or its server failed"),
        ("server_html", "Yahoo is down"),
        ("maintenance", "Yahoo is down"),
        ("rate_limit", "limiting the rate"),
        ("network", "cannot be reached"),
    ],
)
def test_a_failure_is_retried_with_back_off_and_then_named(yahoo, failure, cause):
    yahoo.fail(failure)
    with pytest.raises(DataUnavailableError, match=f"AAA: .*{cause}"):
        download_prices("AAA")
    assert 2 <= len(yahoo.sleeps) <= 3
    assert yahoo.sleeps == sorted(set(yahoo.sleeps))
    yahoo.recover()
    yahoo.fail(failure, times=2)
    assert last_day() == "2024-03-08"


def test_every_failed_ticker_is_reported_together_with_hints(yahoo):
    yahoo.add("NULL", CLOSES * np.nan)
    yahoo.add("SLOW", CLOSES)
    yahoo.fail("rate_limit", symbol="SLOW")
    with pytest.raises(DataUnavailableError) as caught:
        download_prices(["AAA", "BRK.B", "NULL", "SLOW", "VOD.L"])
    head, *lines = str(caught.value).splitlines()
    assert "4 of 5" in head
    assert [line.split(":")[0].strip() for line in lines] == ["BRK.B", "NULL", "SLOW", "VOD.L"]
    assert "BRK-B" in lines[0]
    assert "VOD-L" not in lines[3]
    assert yahoo.downloads().count("AAA") == 1


def test_an_outage_does_not_cost_a_request_for_every_ticker(yahoo):
    yahoo.fail("network")
    with pytest.raises(DataUnavailableError, match="100 of 100"):
        download_prices([f"T{number}" for number in range(100)])
    assert sum("/chart/" in url for url, _ in yahoo.requests) < 100


def test_a_corrupt_yfinance_database_is_bypassed(yahoo, tmp_path):
    (tmp_path / "yfinance").mkdir()
    for name in ("tkr-tz.db", "cookies.db"):
        (tmp_path / "yfinance" / name).write_bytes(b"not a database" * 100)
    assert last_day() == "2024-03-08"


def test_fb_is_never_silently_the_fund_that_took_the_symbol(yahoo):
    yahoo.add("FB", CLOSES)
    with pytest.raises(DataUnavailableError, match=r"FB: .*now META"):
        download_prices("FB", "2018-01-01", "2019-12-30")
    with pytest.warns(RiskcopWarning, match="another security.*META"):
        download_prices("FB")


@pytest.mark.parametrize("ticker", ["AAPL US Equity", "../x", "A?b=1"])
def test_text_that_is_no_symbol_is_not_sent(yahoo, ticker):
    with pytest.raises(InputError, match="not a Yahoo symbol"):
        download_prices([ticker])
    assert not yahoo.requests


@pytest.mark.parametrize(
    ("zone", "hours", "now", "expected"),
    [
        ("America/New_York", ("09:30", "16:00"), "2024-03-08 20:59", "2024-03-07"),
        ("America/New_York", ("09:30", "16:00"), "2024-03-08 21:01", "2024-03-08"),
        ("Australia/Sydney", ("10:00", "16:00"), "2024-03-07 23:30", "2024-03-07"),
        ("Australia/Sydney", ("10:00", "16:00"), "2024-03-08 06:00", "2024-03-08"),
        ("UTC", ("00:00", "23:59"), "2024-03-08 23:00", "2024-03-07"),
    ],
)
def test_bars_have_local_dates_and_are_finished(yahoo, zone, hours, now, expected):
    yahoo.add("X", CLOSES, zone=zone, hours=hours)
    yahoo.now = now
    assert download_prices("X")["X"].to_dict() == CLOSES[:expected].to_dict()


def test_a_doubled_last_row_and_rows_without_a_price_are_dropped(yahoo):
    def spoil(result):
        quote, adjusted = result["indicators"]["quote"][0], result["indicators"]["adjclose"][0]
        result["timestamp"].append(result["timestamp"][-1] + 23_400)
        for name, cells in [*quote.items(), *adjusted.items()]:
            cells.append(cells[-1])
            cells[3] = 500 if name == "volume" else None

    yahoo.add("X", CLOSES.drop(DAYS[6]), dividends={DAYS[6]: 1e-9})
    yahoo.edit = spoil
    assert (
        download_prices("X", price="close")["X"].to_dict()
        == CLOSES[:"2024-03-08"].drop(DAYS[[3, 6]]).to_dict()
    )


def test_mixed_currencies_and_pence_flips_are_named(yahoo):
    yahoo.add(
        "VOD.L", CLOSES.where(CLOSES.index < "2024-03-04", CLOSES / 100), currency="GBp", zone="Europe/London"
    )
    with pytest.warns(RiskcopWarning, match="USD: AAA; GBP: VOD.L"):
        table = download_prices(["AAA", "VOD.L"])
    assert suspect_warnings(table)[0].startswith("VOD.L, 2024-03-04")


def test_a_repeat_run_needs_no_network(yahoo):
    first = download_prices("AAA")
    yahoo.requests.clear()
    yahoo.now = "2024-03-11 15:00"
    pd.testing.assert_frame_equal(download_prices("AAA"), first)
    yahoo.now = "2025-01-01"
    assert last_day(start="2024-02-22", end="2024-03-03", price="close") == "2024-03-01"
    assert not yahoo.requests


def test_adjusted_history_is_replaced_and_never_extended(yahoo):
    yahoo.add("X", CLOSES, dividends={"2024-03-11": CLOSES["2024-03-08"] / 10})
    assert download_prices("X").iloc[0, 0] == 100
    yahoo.now = "2024-03-11 23:00"
    assert download_prices("X").iloc[0, 0] == pytest.approx(90)


def test_an_earlier_start_is_refetched(yahoo):
    download_prices("AAA", "2024-03-01")
    assert len(download_prices("AAA", "2024-02-20")) == 14


def test_a_bar_from_just_after_the_close_is_refetched_once(yahoo):
    for now in ("21:01", "21:30", "22:30", "23:59"):
        yahoo.now = f"2024-03-08 {now}"
        download_prices("AAA")
    assert yahoo.downloads() == ["AAA", "AAA"]


@pytest.mark.parametrize(
    "spoil",
    [
        lambda good: good[:-9],
        lambda good: b"",
        lambda good: gzip.compress(b"[]"),
        lambda good: gzip.compress(gzip.decompress(good).replace(b'"format": 1', b'"format": 2')),
    ],
)
def test_a_corrupt_or_foreign_entry_is_refetched(yahoo, spoil):
    first = download_prices("AAA")
    (entry,) = cache.cache_folder().rglob("*.gz")
    entry.write_bytes(spoil(entry.read_bytes()))
    pd.testing.assert_frame_equal(download_prices("AAA"), first)
    assert yahoo.downloads() == ["AAA", "AAA"]


def test_a_reader_never_sees_half_an_entry(yahoo):
    download_prices("AAA")
    bars = cache.load("AAA")
    with ThreadPoolExecutor(4) as pool:
        seen = list(pool.map(lambda _: cache.store(bars) or cache.load("AAA"), range(24)))
    assert all(each.prices.equals(bars.prices) for each in seen)


def test_an_unwritable_cache_is_a_warning(yahoo, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RISKCOP_CACHE_DIR", str(tmp_path / "file"))
    with pytest.warns(RiskcopWarning, match="RISKCOP_CACHE_DIR"):
        assert last_day() == "2024-03-08"


def test_a_market_undoes_later_splits(yahoo):
    yahoo.add("X", CLOSES.where(CLOSES.index < "2024-03-08", CLOSES / 4), splits={"2024-03-08": 4})
    yahoo.now = "2024-03-08 16:00"
    market = load_market(DataSettings(tickers="X"), date(2024, 3, 1))
    assert market.closes["X"].to_dict() == CLOSES[:"2024-03-01"].to_dict()
    assert market.table["X"].to_dict() == (CLOSES[:"2024-03-01"] / 4).to_dict()
    assert market.currencies == {"X": "USD"}


@pytest.mark.parametrize("last", [np.nan, 56.5])
def test_a_retry_for_trading_reaches_the_network_until_the_last_bar_is_sound(yahoo, last):
    data, as_of = DataSettings(tickers="X"), date(2024, 3, 8)
    yahoo.add("X", CLOSES.where(CLOSES.index != "2024-03-08", last))
    load_market(data, as_of)
    yahoo.add("X", CLOSES)
    assert [load_market(data, as_of).closes.iloc[-1, 0] for _ in range(2)] == [113, 113]
    assert yahoo.downloads() == ["X", "X"]


@pytest.mark.parametrize(
    ("now", "as_of", "expected"),
    [
        ("2024-07-03 16:59", None, date(2024, 7, 2)),
        ("2024-07-03 17:01", None, date(2024, 7, 3)),
        ("2024-07-05 12:00", date(2030, 1, 1), date(2024, 7, 3)),
        ("2024-07-05 12:00", date(2001, 9, 14), date(2001, 9, 10)),
        ("2020-01-01 23:00", None, date(2019, 12, 31)),
    ],
)
def test_the_last_session_knows_holidays_and_early_closes(yahoo, now, as_of, expected):
    yahoo.now = now
    assert last_completed_session(as_of) == expected


def test_recorded_replies_give_their_bars(yahoo, shared):
    yahoo.now = "2026-01-05"
    for number, path in enumerate(sorted((shared / "data" / "yahoo").glob("*.json"))):
        reply = yahoo.replies[f"R{number}"] = json.loads(path.read_text())
        if reply["chart"]["error"]:
            with pytest.raises(DataUnavailableError, match="delisted"):
                download_prices(f"R{number}")
            continue
        (result,) = reply["chart"]["result"]
        local = pd.to_datetime(result["timestamp"], unit="s", utc=True).tz_convert(
            result["meta"]["exchangeTimezoneName"]
        )
        bars = zip(local.date, result["indicators"]["adjclose"][0]["adjclose"], strict=True)
        series = download_prices(f"R{number}").iloc[:, 0]
        assert dict(zip(series.index.date, series, strict=True)) == {
            day: price for day, price in bars if price
        }, path.name
