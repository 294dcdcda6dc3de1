"""One clean table, saved in every way that people save it, and broken in every way that they break it."""

import bz2
import contextlib
import gzip
import io
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskcop.errors import InputError, RiskcopWarning
from riskcop.market import DataSettings, load_market, load_table, read_prices, sample_prices
from riskcop.market.files import limits

WALK = np.exp(np.random.default_rng(1).normal(0, 0.02, (20, 3)).cumsum(axis=0))
CLEAN = pd.DataFrame(
    WALK * [20, 1500, 90], pd.bdate_range("2024-01-02", periods=20, name="date"), ["NA", "0700", "KO"]
).round(2)
CLEAN.iloc[:2, 2] = np.nan
TEXT = CLEAN.to_csv()
ROWS = TEXT.splitlines()
RETURNS = (CLEAN / CLEAN.shift() - 1).iloc[1:].round(6)


def spelt(pattern, marks=",.", **options):
    swap = str.maketrans(",.", marks)
    return CLEAN.map(lambda price: pattern.format(price).translate(swap), na_action="ignore").to_csv(
        **options
    )


def binary(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("prices.CSV", TEXT)


def with_row(at, row):
    return "\n".join([*ROWS[:at], row, *ROWS[at:]])


def assert_same(table, expected=CLEAN):
    pd.testing.assert_frame_equal(table, expected, check_freq=False, check_index_type=False, rtol=1e-12)


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "p.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_table(DataSettings(files=tmp_path / "p.csv", **keys))

    return read


DATE_FORMATS = [
    "%d/%m/%Y",
    "%m/%d/%y",
    "%d.%m.%y",
    "%y-%m-%d",
    "%Y%m%d",
    "%d-%b-%y",
    "%A, %B %d, %Y",
    "%Y/%m/%d %I:%M %p",
]
RESAVED = {
    **{
        encoding: TEXT.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    **{f"dates {form}": CLEAN.to_csv(date_format=form) for form in DATE_FORMATS},
    **{f"split by {mark!r}": CLEAN.to_csv(sep=mark) for mark in ";\t|"},
    "offsets": CLEAN.tz_localize("Australia/Sydney").to_csv(),
    "serial dates": CLEAN.set_axis((CLEAN.index - pd.Timestamp("1899-12-30")).days).to_csv(),
    "decimal commas": CLEAN.to_csv(sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "dollars": spelt("${:,.2f}"),
    "euros in cp1252": spelt("{:,.2f} €", ".,", sep=";").encode("cp1252"),
    "French spaces": spelt("{:,.2f}", "\u202f,", sep="\t"),
    "Swiss marks": spelt("CHF {:,.2f}", "'.", sep=";"),
    "exponents": spelt("{:.6E}"),
    "declared delimiter": "sep=;\n" + CLEAN.to_csv(sep=";"),
    "old Mac lines": TEXT.replace("\n", "\r"),
    "padded": TEXT.replace(",", " , ").replace("\n", ",\r\n"),
    "all quoted": CLEAN.to_csv(quoting=1),
    "titles and footers": f'Prices, daily\nExported,2024-02-01\n\n{TEXT}\n,,,\n"Source: us, 2024"\n',
    "empty rows": with_row(4, "\n,,,\n  "),
    "header on each page": with_row(9, ROWS[0]),
    "newest first": CLEAN[::-1].to_csv(),
    "capitals": TEXT.upper(),
    "gaps spelt out": CLEAN.to_csv(na_rep="#N/A N/A"),
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "zip": binary(zipped),
    "Excel": binary(lambda buffer: CLEAN.to_excel(buffer, engine="xlsxwriter", startrow=2, startcol=1)),
    "Parquet": binary(CLEAN.to_parquet),
    "Parquet with a zone": binary(CLEAN.tz_localize("Asia/Tokyo").to_parquet),
    "long Parquet": binary(CLEAN.reset_index().melt("date", var_name="ticker").to_parquet),
}


@pytest.mark.parametrize("way", RESAVED)
def test_a_resaved_file_gives_the_same_table_without_warnings(way, read):
    table = read(RESAVED[way])
    assert_same(table)
    assert table.attrs["warnings"] == ()


DOUBTED = {
    "left out for having no date: line 22": TEXT + "Total,1,2,3\n",
    "left out for having no date: line 6": with_row(5, "market closed"),
    "counted once: 2024-01-08": with_row(5, ROWS[5]),
    "hold no prices or returns: Weekday": CLEAN.assign(Weekday=CLEAN.index.day_name()).to_csv(),
    "hold no prices or returns: KO Volume": CLEAN.assign(**{"KO Volume": 1000}).to_csv(),
    "fewer cells": TEXT.replace(",\n", "\n"),
    "taken as the next day": CLEAN.tz_localize("Asia/Tokyo").tz_convert("UTC").to_csv(),
    "no values: 2023-12-25": with_row(1, "2023-12-25,null,null,null"),
    "read as cp1252": f"Données\n{TEXT}".encode("cp1252"),
}


@pytest.mark.parametrize("warning", DOUBTED)
def test_what_is_left_out_or_assumed_is_a_warning(warning, read):
    table = read(DOUBTED[warning])
    assert_same(table)
    assert warning in " ".join(table.attrs["warnings"])


REFUSED = {
    "p.csv is empty": "\n,,\n",
    "header but no rows": ROWS[0],
    "line 1: there is no header": "\n".join(ROWS[3:]),
    "no column of dates": "A,B\n43000,2\n43001,3\n",
    "only one column": "".join(f'"{row}"\n' for row in ROWS),
    "dates run across": CLEAN.T.to_csv(),
    "web page": "<!DOCTYPE html><p>Sign in",
    "cut short": gzip.compress(TEXT.encode())[:-30],
    "not a text table": b"\x89PNG\r\n\x1a\n\0\0\0\r" + bytes(range(256)),
    "Parquet": b"PAR1 and no more",
    "workbook": b"\xd0\xcf\x11\xe0 and no more",
    "line 6: '2024-02-30' is not a date": with_row(5, "2024-02-30,1,2,3"),
    "line 2: '2024-13-01' is not a date": with_row(1, "2024-13-01,1.5,2,3"),
    "line 22: '2024-02-31' is not a date": TEXT + "2024-02-31,1,2,3",
    "line 6: the row has numbers but no date": with_row(5, ",1,2,3"),
    "line 6: '2024-03-01;1;2;3' is not a date": with_row(5, "2024-03-01;1;2;3"),
    "line 6, 0700: 'abc' is not a number": with_row(5, "2024-03-01,1,abc,3"),
    "line 6, 0700: '2,5' is not a number with the decimal mark '.'": with_row(5, '2024-03-01,1,"2,5",3'),
    "line 6, KO: the price is -3.5": with_row(5, "2024-03-01,1,2,-3.5"),
    "line 6, NA: the price is 0": with_row(5, "2024-01-06,0,2,3"),
    "line 6, NA: the value is inf": with_row(5, "2024-03-01,inf,2,3"),
    "line 6: '3' is in column 5": with_row(5, "2024-03-01,1,1,234.5,3"),
    "line 22: the row has 3 cells": TEXT + "2024-03-01,1,15",
    "line 6: a quotation mark is not closed": with_row(5, '2024-03-01,"1,2,3'),
    "line 6: a second header": with_row(5, "date,KO,NA,0700"),
    r"NA has two values on 2024-01-02: .* \(line 2\) and 1 \(line 6\)": with_row(5, "2024-01-02,1,,"),
    "more than one column named NA": TEXT.replace("KO", "NA"),
    "column 3 has numbers but no name": TEXT.replace("0700", ""),
    "known to hold the close": "Date,Open,High,Low,Ende,Volume\n2024-01-02,1,2,1,1,9",
    "the row has no ticker": "date,ticker,close\n2024-01-02,A,1\n2024-01-02,,1",
    "both USD and EUR": "date,A\n2024-01-02,$1\n2024-01-03,€1",
    "'12-Jan' seems to have no year": "date,A\n12-Jan,1\n13-Jan,2",
    "line 2: '#NAME.' is not a date": "Dates,A,B\n#NAME?,1.5,2\n2024-01-03,1.6,3",
    "data.date_order": "date,A\n01/02/2024,1\n01/03/2024,2",
    "line 3: '01/14/2024' has the month first": "date,A\n13/01/2024,1\n01/14/2024,2",
    "swapped day and month": "date,A\n2024-11-01,1\n2024-12-01,1\n13/01/2024,2",
    "data.decimal_mark": "date;A\n2024-01-02;1.234\n2024-01-03;1.240",
    'data.holds = "returns"': RETURNS.to_csv(),
    "gross returns": (1 + sample_prices().iloc[:60].pct_change()).to_csv(),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_faulty_file_is_refused_with_its_cause(message, read):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 130), st.sampled_from(["", *',;"\n-.x9 \t%', "date", "close", ",ticker"])),
        max_size=5,
    )
)
def test_no_typo_causes_a_traceback(tmp_path_factory, edits):
    text = "\n".join(ROWS[:5])
    for at, insert in edits:
        text = text[:at] + insert + text[at + 1 :]
    path = tmp_path_factory.getbasetemp() / "typo.csv"
    path.write_text(text)
    with contextlib.suppress(InputError):
        table = load_table(DataSettings(files=path))
        assert table.index.is_unique
        assert not (table <= 0).any(axis=None)


def test_the_keys_settle_what_the_file_cannot(read):
    text = "date;Société\n01/02/2024;1.234\n01/03/2024;1.240".encode("cp850")
    table = read(text, date_order="dmy", decimal_mark=",", encoding="cp850")
    assert table.to_dict() == {
        "Société": {pd.Timestamp("2024-02-01"): 1234, pd.Timestamp("2024-03-01"): 1240}
    }


def test_a_workbook_says_which_sheet_was_read(read):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="xlsxwriter") as book:
            (CLEAN * 2).to_excel(book, sheet_name="Double")
            CLEAN.to_excel(book, sheet_name="Plain")

    assert "sheet Double was read, and not Plain" in read(binary(write)).attrs["warnings"][0]
    assert_same(read(binary(write), sheet="Plain"))
    with pytest.raises(InputError, match="Did you mean Plain"):
        read(binary(write), sheet="plain")


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        (RETURNS.to_csv(), "returns"),
        ((100 * RETURNS).to_csv(), "percent_returns"),
        (RETURNS.map("{:.4%}".format, na_action="ignore").to_csv(), "returns"),
        (RETURNS.map("{:.4%}".format, na_action="ignore").to_csv(), "percent_returns"),
    ],
    ids=["fractions", "percent", "signs", "signs and key"],
)
def test_returns_become_fractions(text, holds, read):
    table = read(text, holds=holds)
    assert_same(table, RETURNS)
    assert table.attrs["holds"] == "returns"


@pytest.mark.parametrize(
    ("table", "holds", "meant"),
    [
        (CLEAN, "returns", "prices"),
        (CLEAN, "percent_returns", "prices"),
        (RETURNS, "percent_returns", "returns"),
        (100 * RETURNS, "returns", "percent_returns"),
        (15 * RETURNS, "returns", "percent_returns"),
    ],
)
def test_the_wrong_kind_of_number_names_the_right_one(table, holds, meant, read):
    with pytest.raises(InputError, match=f'data.holds = "{meant}"'):
        read(table.to_csv(), holds=holds)


def test_selection_is_ordered_inclusive_and_blind_to_faults_outside_it(read):
    table = read(with_row(5, "2024-03-01,x,y,z"), tickers=["ko", "NA"], start="2024-01-04", end="2024-01-09")
    assert_same(table, CLEAN.loc["2024-01-04":"2024-01-09", ["KO", "NA"]].rename(columns={"KO": "ko"}))


def test_an_unknown_ticker_or_empty_range_says_what_there_is(read):
    with pytest.raises(InputError, match=r"has no KOO. Did you mean KO"):
        read(TEXT, tickers=["KOO"])
    with pytest.raises(InputError, match="run from 2024-01-02 to 2024-01-29"):
        read(TEXT, start="2025-01-01")


def test_a_folder_joins_files_by_ticker_and_by_date(tmp_path):
    (tmp_path / "old").mkdir()
    CLEAN["0700"].rename("Close").to_csv(tmp_path / "0700.csv.gz")
    CLEAN[["KO"]].dropna().to_parquet(tmp_path / "drinks.parquet")
    CLEAN["NA"][10:].rename("Price").to_csv(tmp_path / "NA.tsv", sep="\t")
    CLEAN["NA"][:10].rename("Price").to_csv(tmp_path / "old" / "NA.tsv", sep="\t")
    for stray in ("README.txt", ".DS_Store", "~$open.xlsx", "chart.png"):
        (tmp_path / stray).write_text("x")
    with pytest.warns(RiskcopWarning, match="not tables: chart.png"):
        table = read_prices(tmp_path)
    assert_same(table[list(CLEAN)])
    assert str(tmp_path) not in table.attrs["source"]


def test_files_that_disagree_are_both_named(tmp_path):
    CLEAN.to_csv(tmp_path / "a.csv")
    (CLEAN * 2).to_csv(tmp_path / "b.csv")
    with pytest.raises(InputError, match=r"NA has two values on 2024-01-02: .*\(a.csv\) and .*\(b.csv\)"):
        read_prices([tmp_path / "a.csv", tmp_path / "b.csv"])


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "prices.csv").write_text(TEXT)
    with pytest.raises(InputError, match=r"does not exist. Did you mean prices.csv"):
        read_prices(tmp_path / "price.csv")


@pytest.mark.parametrize("limit", ["MAX_DATES", "MAX_ASSETS", "MAX_VALUES"])
def test_too_large_a_table_is_refused(limit, read, monkeypatch):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=r"too large.*the limit is 2\."):
        read(TEXT)


def test_a_market_has_the_plain_closes_and_currencies_up_to_the_date(tmp_path):
    (tmp_path / "A.csv").write_text(
        "Date,Close,Adj Close\n2024-01-02,$10,$9\n2024-01-03,$11,$10\n2024-01-04,x,x"
    )
    (tmp_path / "b.csv").write_text("date,ticker,adjusted,currency\n2024-01-02,B,5,eur\n2024-01-03,B,6,eur")
    market = load_market(DataSettings(files=tmp_path), date(2024, 1, 3))
    assert market.table.to_dict("list") == {"A": [9, 10], "B": [5, 6]}
    assert market.closes.to_dict("list") == {"A": [10, 11], "B": [5, 6]}
    assert market.currencies == {"A": "USD", "B": "EUR"}
    assert "for B the only price" in market.close_basis
    assert "different currencies" in market.warnings[0]


def test_the_sample_is_whole_and_marked():
    sample = sample_prices()
    assert sample.shape == (2766, 10)
    assert sample.notna().all(axis=None)
    assert sample.attrs["sample"]
    assert len(load_table(DataSettings(start="2022-12-27"))) == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tickers": ["A", "A"]}, "more than once"),
        ({"tickers": [700]}, "in quotes"),
        ({"start": 2018}, "not a date"),
        ({"start": "2020-01-01", "end": "2019-01-01"}, "after end"),
        ({"encoding": "latin99"}, "not an encoding"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        DataSettings(**keys)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "date,A\n2024-01-02,inf\n2024-01-02,inf\n2024-01-03,1\n2024-01-04,1\n2024-01-05,1",
        CLEAN.assign(KO=1e308).to_csv(header=False),
        f"date,A\n2024-01-02,{'9' * 5000}",
    ],
    ids=["repeated infinity", "largest float", "thousands of digits"],
)
def test_extreme_numbers_are_refused_without_a_numerical_warning(text, read):
    with pytest.raises(InputError):
        read(text)
