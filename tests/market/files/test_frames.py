import numpy as np
import pandas as pd
import pytest

from riskcop.errors import InputError
from riskcop.market import checked_table, sample_prices

PRICES = sample_prices().iloc[:40, :3]
PRICES.attrs = {}
RETURNS = PRICES.pct_change().iloc[1:]


def with_cell(value):
    table = PRICES.astype(type(value) if isinstance(value, float) else object)
    table.iloc[2, 1] = value
    return table


SAME = {
    "zone": PRICES.tz_localize("Asia/Tokyo"),
    "UTC evenings": PRICES.tz_localize("Asia/Tokyo").tz_convert("UTC"),
    "closing times": PRICES.shift(16, freq="h"),
    "text dates": PRICES.set_axis(PRICES.index.strftime("%d/%m/%Y")),
    "date objects": PRICES.set_axis(PRICES.index.date),
    "numbered dates": PRICES.set_axis(PRICES.index.strftime("%Y%m%d").astype(int)),
    "periods": PRICES.to_period("D"),
    "date column": PRICES.reset_index(),
    "newest first": PRICES[::-1],
    "repeated row": pd.concat([PRICES, PRICES[:1]]),
    "text numbers": PRICES.astype(str),
    "nullable": PRICES.astype("Float64"),
    "one field": pd.concat({"Close": PRICES}, axis=1),
}


@pytest.mark.parametrize("form", SAME)
def test_any_form_gives_the_clean_table_and_checking_again_changes_nothing(form):
    table = checked_table(SAME[form], "prices")
    pd.testing.assert_frame_equal(table, PRICES)
    assert checked_table(table, "prices").attrs == table.attrs


def test_the_users_table_is_left_alone():
    mine = PRICES.copy()
    checked = checked_table(mine, "prices")
    checked.iloc[0, 0] = 1
    assert mine.equals(PRICES)
    assert mine.attrs == {}


def test_an_array_gets_names_dates_and_a_warning():
    table = checked_table(PRICES.to_numpy(), "prices")
    assert list(table) == ["0", "1", "2"]
    assert list(table.index) == list(pd.bdate_range("2000-01-03", periods=40))
    assert "no dates" in table.attrs["warnings"][0]


def test_percent_is_divided_once():
    once = checked_table(100 * RETURNS, "percent_returns")
    np.testing.assert_allclose(checked_table(once, "percent_returns"), RETURNS)
    once.attrs = {}
    with pytest.raises(InputError, match="fractions already"):
        checked_table(once, "percent_returns")


def test_returns_made_from_a_read_table_are_not_judged_by_its_attributes():
    returns = 100 * sample_prices().iloc[:40, :3].pct_change()
    np.testing.assert_allclose(checked_table(returns, "percent_returns"), RETURNS)


@pytest.mark.parametrize(
    ("table", "holds", "message"),
    [
        (with_cell(0.0), "prices", "2012-01-05, MSFT: the price is 0"),
        (with_cell(np.inf), "prices", "2012-01-05, MSFT: the value is inf"),
        (with_cell("12,5"), "prices", "2012-01-05, MSFT: '12,5' is not a number"),
        (PRICES > 0, "prices", "'True' is not a number"),
        (PRICES.set_axis([1, "1", 2], axis=1), "prices", "more than one column named 1"),
        (PRICES.set_axis(["Close", "High", "Volume"], axis=1), "prices", "has the fields"),
        (pd.concat({"Close": PRICES, "Open": PRICES}, axis=1), "prices", "Select one field"),
        (pd.concat([PRICES, 2 * PRICES[:1]]), "prices", "AAPL has two values on 2012-01-03"),
        (PRICES.set_axis([pd.NaT, *PRICES.index[1:]]), "prices", "row 0: 'NaT' is not a date"),
        (PRICES.T, "prices", "'AAPL' is not a date"),
        (PRICES[:2].set_axis(["01/02/2024", "01/03/2024"]), "prices", "pandas.to_datetime"),
        (PRICES.stack(), "prices", "Unstack"),
        (PRICES[:0], "prices", "empty"),
        (PRICES * np.nan, "prices", "no values"),
        ("prices.csv", "prices", "read_prices"),
        (RETURNS, "prices", 'data.holds = "returns"'),
        (PRICES, "returns", 'data.holds = "prices"'),
        (100 * RETURNS, "returns", 'data.holds = "percent_returns"'),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(table, holds, message):
    with pytest.raises(InputError, match=message):
        checked_table(table, holds)
