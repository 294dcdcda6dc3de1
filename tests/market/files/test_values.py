"""Total losses, log returns and tables of two kinds, in files and in tables passed from Python."""

import numpy as np
import pandas as pd
import pytest

from riskcop.errors import InputError
from riskcop.market.files.frames import checked_frame
from riskcop.market.files.reading import read_market
from riskcop.market.settings import DataSettings

DATES = pd.bdate_range("2024-01-02", periods=40, name="date")
RETURNS = pd.DataFrame(np.random.default_rng(2).normal(0, 0.02, (40, 2)), DATES, ["AAA", "BBB"])
PRICES = 50 * (1 + RETURNS).cumprod()


@pytest.fixture(params=["wide", "long", "python"])
def read(request, tmp_path):
    def read(table, holds="prices"):
        if request.param == "python":
            return checked_frame(table, holds)
        if request.param == "long":
            table = table[::-1].reset_index().melt("date", var_name="ticker").set_index("date")
        table.to_csv(tmp_path / "p.csv")
        market = read_market(DataSettings(files=tmp_path / "p.csv", holds=holds))
        return market.table, market.warnings

    return read


def ending(table, *last):
    table = table.copy()
    table.iloc[-len(last) :, 0] = last
    return table


@pytest.mark.parametrize("last", [(0,), (0, 0, 0), (0, np.nan, 0)])
def test_a_price_that_ends_at_zero_is_a_total_loss(read, last):
    table, warnings = read(ending(PRICES, *last))
    assert table["AAA"].iloc[-len(last)] == 0
    assert f"total loss, as the price is 0: AAA on {DATES[-len(last)].date()}" in warnings[0]


def test_a_last_return_of_minus_one_is_a_total_loss(read):
    table, warnings = read(ending(RETURNS, -1, np.nan), "returns")
    assert table["AAA"].iloc[-2] == -1
    assert "total loss" in warnings[0]


@pytest.mark.parametrize(
    ("table", "holds"),
    [
        (ending(PRICES, 0, 3), "prices"),
        (PRICES.assign(AAA=0), "prices"),
        (ending(RETURNS, -1, 0.01), "returns"),
    ],
)
def test_any_other_total_loss_is_refused_without_advice_to_erase_it(read, table, holds):
    with pytest.raises(InputError, match=r"AAA: .*total loss") as refusal:
        read(table, holds)
    assert not any(word in str(refusal.value) for word in ("empty", "gap", "remove", "data.holds"))


def test_a_zero_that_ends_one_file_but_not_the_series_is_refused(tmp_path):
    ending(PRICES[:20], 0).to_csv(tmp_path / "early.csv")
    PRICES[20:].to_csv(tmp_path / "late.csv")
    with pytest.raises(InputError, match="2024-01-29, AAA: the price is 0"):
        read_market(DataSettings(files=tmp_path))


@pytest.mark.parametrize("tickers", [["AAA", "BBB"], ["AAA"]])
def test_log_returns_become_simple_ones(read, tickers):
    simple = ending(RETURNS, -0.9, 0.01)[tickers]
    table, _ = read(np.log(1 + simple), "log_returns")
    np.testing.assert_allclose(table, simple)


@pytest.mark.parametrize(
    ("table", "advice"),
    [
        (100 * PRICES, 'data.holds = "prices"'),
        (100 * RETURNS, "divide them by 100"),
        (ending(RETURNS[:5], 800), "AAA: the log return is 800"),
    ],
)
def test_other_numbers_do_not_pass_for_log_returns(read, table, advice):
    with pytest.raises(InputError, match=advice):
        read(table, "log_returns")


@pytest.mark.parametrize("holds", ["prices", "returns", "percent_returns"])
def test_prices_beside_returns_are_refused_with_a_choice_of_tickers(read, holds):
    scale = 100 if holds == "percent_returns" else 1
    with pytest.raises(InputError, match=r"data\.tickers") as refusal:
        read(PRICES.assign(BBB=scale * RETURNS["BBB"]), holds)
    assert "data.holds =" not in str(refusal.value)


def test_one_mistyped_number_does_not_bring_advice_to_change_the_kind(read):
    for table, holds in ((ending(PRICES, -3, 50), "prices"), (ending(RETURNS, -1.5, 0), "returns")):
        with pytest.raises(InputError, match="Correct it") as refusal:
            read(table, holds)
        assert "data.holds" not in str(refusal.value)


@pytest.mark.parametrize(
    ("written", "unit"), [("GBX", "GBp"), ("ZAc", "ZAc"), ("ILA", "ILA"), ("USX", "USX")]
)
@pytest.mark.parametrize(
    "text",
    ["date,A\n2024-01-02,120 {}", "date,Close ({})\n2024-01-02,120", "date,close,ccy\n2024-01-02,120,{}"],
)
def test_a_minor_unit_is_kept(tmp_path, text, written, unit):
    (tmp_path / "A.csv").write_text(text.format(written))
    market = read_market(DataSettings(files=tmp_path))
    assert (market.table["A"].iloc[0], market.currencies) == (120, {"A": unit})
