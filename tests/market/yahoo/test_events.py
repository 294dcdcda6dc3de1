"""Splits and dividends that Yahoo lists, against what its prices show."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from riskcop.market import DataSettings, load_market
from tests.fake_yahoo import FakeYahoo

DAYS = pd.bdate_range("2024-01-02", "2024-03-08")
UNSPLIT = pd.Series(100 * np.cumprod(1 + np.random.default_rng(0).normal(0, 0.008, len(DAYS))), DAYS)
DAY = "2024-02-20"


@pytest.fixture
def yahoo(monkeypatch, tmp_path):
    return FakeYahoo(monkeypatch, tmp_path, now="2024-03-08 23:00")


def traded(ratio, day=DAY):
    return UNSPLIT.where(day > DAYS, UNSPLIT / ratio)


def market(as_of=date(2024, 3, 8), ticker="X", **keys):
    return load_market(DataSettings(tickers=ticker, **keys), as_of)


def assert_right(found, ratio, day=DAY):
    dates = found.table.index
    np.testing.assert_allclose(found.closes["X"], traded(ratio, day)[dates])
    np.testing.assert_allclose(found.table["X"], UNSPLIT[dates] / ratio)


@pytest.mark.parametrize("ratio", [10, 1.5, 1.1, 0.125])
@pytest.mark.parametrize("unapplied", [[], [DAY]])
def test_closes_and_returns_are_right_whether_or_not_a_split_was_applied(yahoo, ratio, unapplied):
    yahoo.add("X", traded(ratio), splits={DAY: ratio}, unapplied=unapplied)
    for from_yahoo_then_from_the_cache in (market(date(2024, 2, 1)), market()):
        assert_right(from_yahoo_then_from_the_cache, ratio)
        assert len(from_yahoo_then_from_the_cache.warnings) == len(unapplied)
    assert yahoo.downloads() == ["X"]


@pytest.mark.parametrize("unapplied", [[], ["2024-03-08"]])
def test_todays_split_is_checked_against_the_unfinished_bar(yahoo, unapplied):
    yahoo.now = "2024-03-08 16:00"
    yahoo.add("X", traded(10, "2024-03-08"), splits={"2024-03-08": 10}, unapplied=unapplied)
    for _ in range(2):
        assert_right(market(date(2024, 3, 7)), 10, "2024-03-08")


def test_an_unapplied_split_that_is_listed_a_day_late_is_found(yahoo):
    yahoo.add("X", traded(4), splits={"2024-02-21": 4}, unapplied=["2024-02-21"])
    assert_right(market(), 4)


@pytest.mark.parametrize(("first", "factor"), [("2024-02-14", 4), ("2024-01-01", 1 / 4)])
def test_a_split_applied_to_only_the_older_prices_or_twice_is_put_right(yahoo, first, factor):
    def spoil(result):
        for cells in (
            result["indicators"]["quote"][0]["close"],
            result["indicators"]["adjclose"][0]["adjclose"],
        ):
            for at in np.flatnonzero((first <= DAYS) & (DAY > DAYS)):
                cells[at] *= factor

    yahoo.add("X", traded(4), splits={DAY: 4})
    yahoo.edit = spoil
    assert_right(market(), 4)


def test_no_close_is_given_before_a_split_that_the_prices_leave_in_doubt(yahoo):
    yahoo.add("X", traded(2 * 1.4), splits={DAY: 2})
    found = market()
    assert found.closes["X"].first_valid_index() == pd.Timestamp(DAY)
    assert "do not show whether" in found.warnings[0]


def test_a_dividend_that_the_adjusted_prices_lack_is_named(yahoo):
    yahoo.add("X", UNSPLIT, dividends={"2024-01-16": 1, DAY: 0.03 * UNSPLIT["2024-02-19"]}, unapplied=[DAY])
    [warning] = market().warnings
    assert "on 2024-02-20 (3.00% of the price), so" in warning
    assert market(price="close").warnings == market(date(2024, 2, 16)).warnings == ()


def test_the_type_of_instrument_is_kept_in_the_cache(yahoo):
    yahoo.add("X", UNSPLIT, instrument="FUTURE")
    assert [market().instruments for _ in range(2)] == [{"X": "FUTURE"}] * 2
    assert yahoo.downloads() == ["X"]
