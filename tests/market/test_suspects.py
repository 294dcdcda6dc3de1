import pytest

from riskcop.market import checked_table, find_suspects, read_prices, sample_prices, suspect_warnings

PRICES = sample_prices().iloc[:120]


def found(table, holds="prices"):
    return [(suspect.ticker, str(suspect.date), suspect.kind) for suspect in find_suspects(table, holds)]


@pytest.mark.parametrize("row", [1, 60, -1])
@pytest.mark.parametrize(
    ("factor", "kind"),
    [(2 / 3, "split"), (1 / 2, "split"), (1 / 3, "split"), (1 / 7, "split"), (1 / 20, "split"), (10, "split"),
     (1000, "split"), (100, "flip"), (1 / 100, "flip")],
)  # fmt: skip
def test_a_jump_is_named_on_any_row_in_prices_and_in_returns(factor, kind, row):
    table = PRICES[["KO", "PG"]].copy()
    table.iloc[row:, 1] *= factor
    expected = [("PG", str(table.index[row].date()), kind)]
    assert found(table) == expected
    assert found(table.pct_change(), "returns") == expected


def test_a_split_is_seen_across_a_gap():
    table = PRICES.copy()
    table.iloc[50:52, 0] = float("nan")
    table.iloc[52:, 0] /= 2
    assert "2-for-1" in suspect_warnings(checked_table(table, "prices"))[0]


def test_a_frozen_price_is_dated_by_its_last_day():
    table = PRICES.copy()
    table.iloc[-6:, 0] = table.iloc[-7, 0]
    assert found(table) == [("AAPL", str(table.index[-1].date()), "frozen")]


def test_a_coarse_tick_and_a_bad_day_are_not_suspect():
    table = PRICES.copy()
    table["AAPL"] = (table["AAPL"] / 50).round(2)
    table.iloc[60:, 1] *= 0.75
    assert found(table) == []
    assert found(sample_prices()) == []


def test_many_suspects_become_one_sentence():
    table = PRICES.copy()
    table.iloc[60:] /= 100
    (warning,) = suspect_warnings(table)
    assert all(f"{ticker} on 2012-03-29" in warning for ticker in table)


def test_real_prices_rarely_raise_a_false_alarm(shared):
    table = read_prices(shared / "data" / "prices" / "sp481_adj.csv.gz")
    assert len(find_suspects(table)) < table.count().sum() / 100_000
