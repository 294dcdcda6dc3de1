"""The keys that state a layout, the refusals that suggest them, and fields that must not pass for assets."""

import numpy as np
import pandas as pd
import pytest

from riskcop.errors import InputError
from riskcop.market import DataSettings, load_market
from tests.market.files.reading_help import read, read_as_advised, suggested_keys

RANDOM = np.random.default_rng(3)
DATES = pd.bdate_range("2024-01-02", periods=50, name="date")
PRICES = pd.DataFrame(
    [40, 90] * np.exp(RANDOM.normal(0, 0.015, (50, 2)).cumsum(axis=0)), DATES, ["A", "B"]
).round(2)
CLOSE = PRICES["A"]
OPEN = (CLOSE.shift().bfill() * RANDOM.uniform(0.998, 1.002, 50)).round(2)
HIGH = (np.maximum(OPEN, CLOSE) * RANDOM.uniform(1, 1.01, 50)).round(2)
LOW = (np.minimum(OPEN, CLOSE) * RANDOM.uniform(0.99, 1, 50)).round(2)
VOLUME = pd.Series(RANDOM.integers(10_000, 90_000, 50), DATES)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="p.csv"):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv()
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def workbook(path, sheets):
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        for title, table in sheets.items():
            table.to_excel(book, sheet_name=title)
    return path


FIELDS = {
    "bracket one another": {"ilk": OPEN, "ust": HIGH, "alt": LOW, "bitis": CLOSE},
    "bracket": {"H": HIGH, "L": LOW, "C": CLOSE, "O": OPEN},
    "as a volume does": {"KAINA": CLOSE, "KIEKIS": VOLUME},
    "as a code is": {"KODAS": 900123, "KAINA": CLOSE},
    "hardly ever changes": {"kaina": CLOSE, "daugiklis": 2.5},
    "another order of size": {"kaina": CLOSE, "akcijos": 5_000_000 + 10 * np.arange(50)},
    "move as one": {"atidarymas": OPEN, "uždarymas": CLOSE},
    "as one": {"kaina": CLOSE, "vertė": (310.4 * CLOSE).round(1)},
    "Close is the name of a field": {
        "Close": CLOSE,
        "Benchmark": PRICES["B"],
        "Other": PRICES["B"][::-1].to_numpy(),
    },
}


@pytest.mark.parametrize("sign", FIELDS)
def test_fields_under_unknown_names_are_refused_and_the_advice_finds_the_close(sign, saved):
    path = saved(FIELDS[sign])
    with pytest.raises(InputError, match=rf"(?s){sign}.*data\.columns"):
        read(path)
    assert read_as_advised(path).table.to_dict("list") == {"p": list(CLOSE)}
    assert list(read(path, tickers=list(FIELDS[sign])).table) == list(FIELDS[sign])


@pytest.mark.parametrize(
    "assets",
    [
        {"Apple": CLOSE, "Cash": 1},
        {"A": CLOSE, "HALTED": 25},
        {"Apple": CLOSE, "Boeing": PRICES["B"], "Halted": 12350},
        {"BRK-A": (10_000 * PRICES["B"]).round(), "F": CLOSE},
        {"Bitcoin": 1000.01 * PRICES["B"], "Dogecoin": CLOSE / 1000},
        {"GOOG": CLOSE, "GOOGL": 0.99 * CLOSE},
        {"Fund Acc": CLOSE, "Fund Inc": 0.8 * CLOSE, "Other": PRICES["B"]},
    ],
    ids=lambda assets: " ".join(assets),
)
def test_assets_that_are_constant_large_or_alike_are_still_assets(assets, saved):
    assert list(read(saved(assets)).table) == list(assets)


def test_a_long_file_of_fields_is_refused(saved):
    fields = pd.DataFrame({"open": OPEN, "close": CLOSE}).reset_index().melt("date").set_index("date")
    with pytest.raises(InputError, match="fields of one asset"):
        read(saved(fields))


def test_a_title_above_one_column_of_several_does_not_make_that_the_price(saved):
    rows = [
        f"{price + 1},{price},{ticker},{day.date()}"
        for ticker in PRICES
        for day, price in PRICES[ticker].items()
    ]
    with pytest.raises(InputError, match="header_row = 0"):
        read(saved("\n".join(["Export", *rows])))


def test_a_stated_price_is_used_as_it_is(saved):
    path = saved({"prccd": CLOSE, "ajexdi": 2, "Open": OPEN, "Adj Close": CLOSE / 2})
    assert list(read(path, columns={"price": "prccd"}).table["p"]) == list(CLOSE)
    assert list(read(path, columns={"price": " open"}).table["p"]) == list(OPEN)
    market = load_market(DataSettings(files=path, columns={"price": 5}))
    assert (list(market.table["p"]), list(market.closes["p"])) == (list(CLOSE / 2), list(CLOSE))


def test_a_stated_field_is_read_for_each_ticker(saved):
    path = saved(pd.concat({"Open": PRICES + 1, "Close": PRICES}, axis=1))
    assert read(path, columns={"date": "date", "price": "Open"}).table.equals(PRICES + 1)


def test_a_stated_date_wins_over_a_known_one(saved):
    path = saved("date,settled,close\n2024-01-02,2024-01-04,1\n2024-01-03,2024-01-05,2")
    assert list(read(path, columns={"date": "settled"}).table.index.day) == [4, 5]


def test_a_stated_header_names_the_columns_whatever_lies_below_it(saved):
    path = saved("Prices\n\nName,Alfa,Beta\nCode,X1,X2\n,EUR,EUR\n2024-01-02,1,2\n2024-01-03,3,4")
    market = read(path, header_row=3)
    assert market.table.to_dict("list") == {"Alfa": [1, 3], "Beta": [2, 4]}
    assert market.currencies == {"Alfa": "EUR", "Beta": "EUR"}


def test_columns_without_a_header_are_named_by_file_and_number(saved):
    assert list(read(saved(PRICES.to_csv(header=False)), header_row=0).table) == ["p_2", "p_3"]


ACROSS = "Levels\nName,ISIN,2022,2023\nAlfa,X1,1.5,2\nBeta,X2,3,{}\n\nSource: us\n"


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({}, ["X1", "X2"]),
        ({"columns": {"ticker": "Name"}}, ["Alfa", "Beta"]),
        ({"header_row": 2}, ["X1", "X2"]),
    ],
)
def test_a_transposed_table_is_read_between_its_title_and_its_notes(keys, names, saved):
    table = read(saved(ACROSS.format(4)), transpose=True, **keys).table
    assert (list(table), list(table.index.year), table.to_numpy().tolist()) == (
        names,
        [2022, 2023],
        [[1.5, 3], [2, 4]],
    )


def test_names_may_follow_the_dates_and_a_total_among_them_is_a_warning(saved):
    market = read(saved("2024-01-02,2024-01-03,Name\n1,2,A\n3,4,B\n4,6,Total"), transpose=True)
    assert market.table.to_dict("list") == {"A": [1, 2], "B": [3, 4], "Total": [4, 6]}
    assert "Total was read as an asset" in market.warnings[0]


def test_a_fault_in_a_transposed_table_is_placed_by_its_column(saved):
    with pytest.raises(InputError, match="column 4, X2: 'x' is not a number"):
        read(saved(ACROSS.format("x")), transpose=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": {"price": "Clos"}}, "'Clos', which no header holds. Did you mean Close"),
        ({"columns": {"price": 9}}, "only 2 columns"),
        ({"columns": {"price": "2"}}, "without quotes"),
        ({"columns": {"date": 2}}, "column 2 is stated to hold the dates"),
        ({"columns": {"price": 1}}, "two of the jobs"),
        ({"header_row": 99}, "line 99 holds nothing"),
        ({"header_row": 3}, "holds data"),
        ({"transpose": True}, "no line has dates running across"),
    ],
)
def test_a_key_that_does_not_fit_is_refused_with_the_first_lines(keys, message, saved):
    with pytest.raises(InputError, match=message) as refusal:
        read(saved({"Close": CLOSE}), **keys)
    assert "    1: date | Close\n" in str(refusal.value)
    assert f"It can be read without data.{next(iter(keys))}." in str(refusal.value)


@pytest.mark.parametrize(
    ("label", "values", "holds"), [("Return", CLOSE, "prices"), ("Close", CLOSE.pct_change()[1:], "returns")]
)
def test_a_misnamed_column_brings_no_advice_that_would_be_taken_back(label, values, holds, saved):
    path = saved({label: values})
    with pytest.raises(InputError) as refusal:
        read(path, holds=holds)
    assert "data.holds" not in str(refusal.value)
    np.testing.assert_allclose(read_as_advised(path, holds=holds).table["p"], values)


def test_a_refusal_claims_no_keys_that_do_not_read_the_file(saved):
    with pytest.raises(InputError, match="No keys were found") as refusal:
        read(saved("a,b\nx,1.5\ny,2.5"))
    assert suggested_keys(refusal.value) is None


def test_files_that_share_an_unknown_field_are_named_after_themselves_as_advised(saved, tmp_path):
    for ticker in PRICES:
        saved({"Kaina": PRICES[ticker]}, f"{ticker}.csv")
    assert read_as_advised(tmp_path).table.equals(PRICES)


@pytest.mark.parametrize("label", ["0", "Index Level", "x", "Series1"])
def test_a_generic_header_does_not_name_a_series(label, saved):
    assert list(read(saved({label: CLOSE})).table) == ["p"]


@pytest.mark.parametrize("label", ["Close", "Kaina"])
def test_every_sheet_is_read_under_its_name_and_the_others_are_named(label, tmp_path):
    listing = pd.DataFrame({"Listed": DATES[:2], "Shares": [5, 7]}, pd.Index(["A", "B"], name="Ticker"))
    sheets = {"About": listing} | {ticker: PRICES[ticker].rename(label) for ticker in PRICES}
    path = workbook(tmp_path / "p.xlsx", sheets)
    market = read(path, sheet="*")
    assert market.table.equals(PRICES)
    assert market.warnings == ("p.xlsx: not read, as no prices were found in them: sheet About.",)
    assert "sheet A was read, and not B." in read(path).warnings[0]


def test_a_panic_in_the_workbook_library_is_a_refusal(tmp_path, monkeypatch):
    class PanicException(BaseException):
        pass

    class Panicking:
        def from_filelike(_):
            raise PanicException("index out of bounds")

    monkeypatch.setattr("python_calamine.CalamineWorkbook", Panicking)
    with pytest.raises(InputError, match="cannot be read as a workbook: index out of bounds"):
        read(workbook(tmp_path / "p.xlsx", {"A": PRICES}))


TOTAL = (CLOSE * 1.0002 ** np.arange(50)).round(4)


@pytest.mark.parametrize(
    "fields", [{"Total Return": TOTAL}, {"Price Return": CLOSE, "Net Total Return": TOTAL}]
)
def test_a_total_return_index_is_the_adjusted_price(fields, saved):
    assert list(read(saved(fields)).table["p"]) == list(TOTAL)


@pytest.mark.parametrize(
    "other",
    [
        {"Total Return": TOTAL.pct_change()},
        {"Total Return": 100 * (TOTAL / TOTAL.min() - 0.99)},
        {"Dividend": np.where(np.arange(50) == 9, 0.4, 0)},
    ],
    ids=["returns", "cumulative percent", "dividends"],
)
def test_dividends_that_a_file_shows_and_its_close_lacks_are_a_warning(other, saved):
    path = saved({"Close": CLOSE} | other)
    assert list(read(path).table["p"]) == list(CLOSE)
    assert "Dividends are left out of p" in read(path).warnings[0]
    assert read(path, price="close").warnings == ()


def test_a_blank_dividend_factor_is_one_only_if_the_stock_has_none(saved):
    rows = ["datadate,tic,prccd,trfd", "20240102,A,10,2", "20240103,A,11,", "20240102,B,5,", "20240103,B,6,"]
    market = read(saved("\n".join(rows)))
    np.testing.assert_array_equal(market.table, [[20, 5], [np.nan, 6]])
    assert "no dividend factor: line 3" in market.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "Code,U:A(P),U:A(RI),U:B(P),U:B(RI)",
        "LOC,U:A,U:A,U:B,U:B\nDATATYPE,P,RI,P,RI\nBDATE,1998-04-30,1999-04-30,2001-01-02,2002-01-02",
    ],
)
def test_datastreams_return_index_is_read_for_each_security(header, saved):
    table = read(saved(f"{header}\n2024-01-02,1,2,3,4\n2024-01-03,5,6,7,8")).table
    assert table.to_dict("list") == {"U:A": [2, 6], "U:B": [4, 8]}


@pytest.mark.parametrize(
    "cell", ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#WERT!", "#¡DIV/0!"]
)
def test_a_spreadsheets_error_value_is_a_gap_with_a_warning(cell, saved):
    market = read(saved(f"date,A,B\n2024-01-02,{cell},{cell}\n2024-01-03,1.5,{cell}\n2024-01-04,2,3"))
    np.testing.assert_array_equal(market.table, [[1.5, np.nan], [2, 3]])
    assert f"line 2, A: '{cell}' was taken as a gap, in 3 of the cells" in market.warnings[0]


def test_infinity_in_an_adjusted_close_is_a_gap_with_a_way_round(saved):
    text = "Date,Close,Adj Close\n2024-01-02,5,Infinity\n2024-01-03,6,{}"
    market = read(saved(text.format(4)))
    assert list(market.table["p"]) == [4]
    assert 'data.price = "close"' in market.warnings[0]
    with pytest.raises(InputError, match=r'data\.price = "close"'):
        read(saved(text.format("Infinity")))
    assert list(read(saved(text.format("Infinity")), price="close").table["p"]) == [5, 6]
