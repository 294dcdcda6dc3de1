"""Each vendor's layout, around the same invented prices."""

import json

import numpy as np
import pandas as pd
import pytest

from riskcop.errors import InputError
from riskcop.market import DataSettings, load_table

DATES = pd.to_datetime(["2024-01-12", "2024-01-16", "2024-01-17"])
A, B = [1200.5, 1210.25, 1190.75], [50.5, 51.25, 49.75]


def lines(pattern, date="%Y-%m-%d", comma=False):
    """Return a row for each date, with {a} and {b} for the prices to read and {x} for one to pass over."""

    def spelt(number):
        return f"{number:,}".translate(str.maketrans(",.", ".,")) if comma else number

    return "".join(
        pattern.format(d=day.strftime(date), a=spelt(a), b=spelt(b), x=spelt(a + 7)) + "\n"
        for day, a, b in zip(DATES, A, B, strict=True)
    )


def read(tmp_path, text, name="ONE.csv", encoding="utf-8", **keys):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return load_table(DataSettings(files=tmp_path / name, **keys))


ONE, AAA, TWO = {"ONE": A}, {"AAA": A}, {"AAA": A, "BBB": B}
BLOOMBERG = {"AAA US Equity": A, "BBB US Equity": B}
LAYOUTS = {
    "wide": ("date,AAA,BBB\n" + lines("{d},{a},{b}"), TWO),
    "wide, dates last": ("AAA,BBB,Date\n" + lines("{a},{b},{d}"), TWO),
    "wide, dates unnamed": (",AAA,BBB\n" + lines("{d},{a},{b}"), TWO),
    "wide, row numbers": (f",Date,AAA\n0,2024-01-12,{A[0]}\n1,2024-01-16,{A[1]}\n2,2024-01-17,{A[2]}", AAA),
    "wide, tickers like fields": (
        "Date,LOW,OPEN,NA\n" + lines("{d},{a},{b},{b}"),
        {"LOW": A, "OPEN": B, "NA": B},
    ),
    "wide, tickers like Turkish fields": (
        "Date,SON,LOW,HD\n" + lines("{d},{a},{b},{b}"),
        {"SON": A, "LOW": B, "HD": B},
    ),
    "wide, numbers as tickers": (",0700,7203\n" + lines("{d},{a},{b}"), {"0700": A, "7203": B}),
    "wide, guarded text": ('Date,="0700",\'0005\n' + lines("{d},{a},{b}"), {"0700": A, "0005": B}),
    "wide, currencies as tickers": ("Rates\nDate,USD,JPY\n" + lines("{d},{a},{b}"), {"USD": A, "JPY": B}),
    "wide, title with facts": ("Ticker,all\nAs of,2024-01-18,3\nDate,AAA,BBB\n" + lines("{d},{a},{b}"), TWO),
    "wide, units": ("Date,AAA,BBB\n,USD,USD\n" + lines("{d},{a},{b}"), TWO),
    "wide, title with commas": ("A factor, its size, its value\n\n,AAA\n" + lines("{d},{a}", "%Y%m%d"), AAA),
    "wide, dates for each": ("Date,AAA,Date2,BBB\n" + lines("{d},{a},{d},{b}", "%Y%m%d"), TWO),
    "long": ("date,ticker,price\n" + lines("{d},AAA,{a}\n{d},BBB,{b}"), TWO),
    "long, unknown names": ("when,what,level\n" + lines("{d},AAA,{a}\n{d},BBB,{b}"), TWO),
    "long, tickers as written": (
        "Symbol,Date,Close\n" + lines("NA,{d},{a}\n0700,{d},{b}"),
        {"NA": A, "0700": B},
    ),
    "long, with names": ("date,name,symbol,close,adjusted\n" + lines('{d},"A, Inc.",AAA,{x},{a}'), AAA),
    "yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume\n" + lines("{d},1,2,1,{x},{a},9"), ONE),
    "yahoo page": (
        "Date\tOpen\tHigh\tLow\tClose*\tAdj Close**\tVolume\n"
        + lines("{d}\t1\t2\t1\t{x}\t{a:,}\t9,000", "%b %d, %Y"),
        ONE,
    ),
    "yfinance history": (
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits\n"
        + lines("{d} 00:00:00+09:00,1,2,1,{a},9,0,0"),
        ONE,
    ),
    "yfinance one": ("Price,Close,High,Volume\nTicker,AAA,AAA,AAA\nDate,,,\n" + lines("{d},{a},{x},9"), AAA),
    "yfinance by field": (
        "Price,Adj Close,Adj Close,Close,Close\nTicker,AAA,BBB,AAA,BBB\nDate,,,,\n"
        + lines("{d},{a},{b},{x},{x}"),
        TWO,
    ),
    "yfinance by ticker": (
        "Ticker,AAA,AAA,BBB,BBB\nPrice,Open,Close,Open,Close\nDate,,,,\n" + lines("{d},{x},{a},{x},{b}"),
        TWO,
    ),
    "yfinance by ticker, one": ("Ticker,AAA,AAA\nPrice,Open,Close\nDate,,\n" + lines("{d},{x},{a}"), AAA),
    "yfinance old": (
        ",Close,Close,Volume,Volume\n,AAA,BBB,AAA,BBB\nDate,,,,\n" + lines("{d},{a},{b},9,9"),
        TWO,
    ),
    "yfinance old by ticker": (
        ",AAA,AAA,BBB,BBB\n,Open,Close,Open,Close\nDate,,,,\n" + lines("{d},{x},{a},{x},{b}"),
        TWO,
    ),
    "yfinance old by ticker, one": (",AAA,AAA\n,Open,Close\nDate,,\n" + lines("{d},{x},{a}"), AAA),
    "yfinance closes": ("Ticker,AAA,BBB\nDate,,\n" + lines("{d},{a},{b}"), TWO),
    "yfinance reset index": ("Date,Close,Close,Low,Low\n,AAA,BBB,AAA,BBB\n" + lines("{d},{a},{b},1,1"), TWO),
    "yfinance reset, numbered": ("Price,Date,Close,Low\nTicker,,AAA,AAA\n" + lines("0,{d},{a},1"), AAA),
    "yfinance merged cells": (
        "Price,Close,,Open,\nTicker,AAA,BBB,AAA,BBB\nDate,,,,\n" + lines("{d},{a},{b},1,1"),
        TWO,
    ),
    "yfinance merged tickers": (
        "Ticker,AAA,,BBB,\nPrice,Open,Close,Open,Close\nDate,,,,\n" + lines("{d},1,{a},1,{b}"),
        TWO,
    ),
    "yfinance Tokyo": (
        "Price,Close,Close\nTicker,7203,6758\nDate,,\n" + lines("{d},{a},{b}"),
        {"7203": A, "6758": B},
    ),
    "yfinance flattened": (
        "Date,Close_AAA,Adj Close_AAA,Adj Close_BRK-B\n" + lines("{d},{x},{a},{b}"),
        {"AAA": A, "BRK-B": B},
    ),
    "yfinance tuples": ("Date,\"('Close', 'AAA')\",\"('Low', 'AAA')\"\n" + lines("{d},{a},1"), AAA),
    "yfinance stacked": ("Date,Ticker,Close,High\n" + lines("{d},AAA,{a},{x}\n{d},BBB,{b},{x}"), TWO),
    "nasdaq": (
        "Date, Close/Last, Volume, Open, High, Low\n" + lines("{d}, ${a}, 9, $1, $2, $1", "%m/%d/%Y"),
        ONE,
    ),
    "stooq": ("Date,Open,High,Low,Close,Volume\n" + lines("{d},1,2,1,{a},9"), ONE),
    "stooq Polish": (
        "Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen\n" + lines("{d},1,2,1,{a},9"),
        ONE,
    ),
    "stooq bulk": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\n" + lines("AAA,D,{d},000000,1,{a},9", "%Y%m%d"),
        AAA,
    ),
    "investing old": (
        '"Date","Price","Open","High","Low","Vol.","Change %"\n'
        + lines('"{d}","{a:,}","1","2","1","1.2M","0.1%"', "%b %d, %Y"),
        ONE,
    ),
    "alpha vantage": (
        "timestamp,open,close,adjusted_close,split_coefficient\n" + lines("{d},1,{x},{a},1"),
        ONE,
    ),
    "alpha vantage numbered": ("date,1. open,4. close,5. adjusted close\n" + lines("{d},1,{x},{a}"), ONE),
    "tiingo": (
        "symbol,date,close,adjClose,adjHigh,divCash\n" + lines("AAA,{d}T00:00:00.000Z,{x},{a},{x},0"),
        AAA,
    ),
    "quantmod": (
        '"Index","LOW.Low","LOW.Close","LOW.Adjusted","VOD.L.Adjusted"\n' + lines('"{d}",1,{x},{a},{b}'),
        {"LOW": A, "VOD.L": B},
    ),
    "quantmod spaces": ('"Index" "AAA.Close" "AAA.Adjusted"\n' + lines("{d} {x} {a}"), AAA),
    "R row names": ('"AAA","BBB"\n' + lines('"{d}",{a},{b}'), TWO),
    "bloomberg one": (
        "Security,AAA US Equity\nStart Date,1/12/2024\nEnd Date,1/17/2024\nPeriod,D\nCurrency,USD\n,\n"
        "Date,PX_LAST,PX_VOLUME\n" + lines("{d},{a},9", "%m/%d/%Y"),
        {"AAA US Equity": A},
    ),
    "bloomberg builder": (
        "Start Date,1/12/2024,\nEnd Date,,\n,,\n,AAA US Equity,BBB US Equity\n,Last Price,Last Price\n"
        "Dates,PX_LAST,PX_LAST\n1/11/2024,#N/A N/A,#N/A N/A\n" + lines("{d},{a},{b}", "%m/%d/%Y"),
        BLOOMBERG,
    ),
    "bloomberg two fields": (
        ",AAA US Equity,,BBB US Equity,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n" + lines("{d},1,{a},1,{b}"),
        BLOOMBERG,
    ),
    "bloomberg blocks": (
        "AAA US Equity,,,BBB US Equity,\nDate,PX_LAST,,Date,PX_LAST\n" + lines("{d},{a},,{d},{b}"),
        BLOOMBERG,
    ),
    "bloomberg bare blocks": ("AAA US Equity,,BBB US Equity,\n" + lines("{d},{a},{d},{b}"), BLOOMBERG),
    "bloomberg joined": (
        "date,AAA US Equity PX_LAST,BBB US Equity PX_LAST\n" + lines("{d},{a},{b}"),
        BLOOMBERG,
    ),
    "bloomberg field title": (
        "Field,PX_LAST,\nDate,AAA US Equity,BBB US Equity\n" + lines("{d},{a},{b}"),
        BLOOMBERG,
    ),
    "crsp": (
        "PERMNO,date,TICKER,PRC,RET\n" + lines("14593,{d},AAA,{a},C\n10107,{d},BBB,-{b},0.01", "%Y%m%d"),
        TWO,
    ),
    "crsp without tickers": ("permno,date,prc\n" + lines("14593,{d},{a}", "%d%b%Y"), {"14593": A}),
    "crsp CIZ": ("PERMNO,Ticker,DlyCalDt,DlyPrc,DlyRet\n" + lines("14593,AAA,{d},{a},0.01"), AAA),
    "tradingview": (
        "time,open,high,low,close\n1705069800,1,2,1,1200.5\n1705415400,1,2,1,1210.25\n"
        "1705501800,1,2,1,1190.75",
        ONE,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_gives_its_prices(layout, tmp_path):
    text, expected = LAYOUTS[layout]
    table = read(tmp_path, text)
    assert table.to_dict("list") == expected
    assert list(table.index) == list(DATES)
    assert layout.startswith(("crsp", "bloomberg builder")) or table.attrs["warnings"] == ()


INVESTING = [
    ("Date,Price,Open,High,Low,Vol.,Change %", "%m/%d/%Y", False, "cp1252"),
    ("Datum,Zuletzt,Eröffn.,Hoch,Tief,Vol.,+/- %", "%d.%m.%Y", True, "cp1252"),
    ("Date,Dernier,Ouv., Plus Haut,Plus Bas,Vol.,Variation %", "%d/%m/%Y", True, "cp1252"),
    ("Fecha,Último,Apertura,Máximo,Mínimo,Vol.,% var.", "%d.%m.%Y", True, "cp1252"),
    ("Fecha,Cierre,Apertura,Máximo,Mínimo,Vol.,% var.", "%d.%m.%Y", False, "cp1252"),
    ("Data,Ultimo,Apertura,Massimo,Minimo,Vol.,Var. %", "%d.%m.%Y", True, "cp1252"),
    ("Data,Último,Abertura,Máxima,Mínima,Vol.,Var%", "%d.%m.%Y", True, "cp1252"),
    ("Datum,Laatste,Open,Hoog,Laag,Vol.,+/- %", "%d-%m-%Y", True, "cp1252"),
    ("Datum,Senaste,Öppen,Högst,Lägst,Vol.,+/- %", "%Y-%m-%d", True, "cp1252"),
    ("Data,Ostatnio,Otwarcie,Max.,Min.,Wol.,Zmiana%", "%d.%m.%Y", True, "cp1250"),
    ("Tarih,Şimdi,Açılış,Yüksek,Düşük,Hac.,Fark %", "%d.%m.%Y", True, "cp1254"),
    ("Дата,Цена,Откр.,Макс.,Мин.,Объём,Изм. %", "%d.%m.%Y", True, "cp1251"),
    ("Tanggal,Terakhir,Pembukaan,Tertinggi,Terendah,Vol.,Perubahan%", "%d/%m/%Y", True, "cp1252"),
    ("Ngày,Lần cuối,Mở,Cao,Thấp,KL,% Thay đổi", "%d/%m/%Y", False, "utf-16"),
    ("日付け,終値,始値,高値,安値,出来高,変化率 %", "%Y年%m月%d日", False, "cp932"),
    ("日期,收盘,开盘,高,低,交易量,涨跌幅", "%Y-%m-%d", False, "gbk"),
    ("日期,收市,開市,高,低,成交量,升跌（%）", "%Y/%m/%d", False, "cp950"),
    ("날짜,종가,시가,고가,저가,거래량,변동 %", "%Y- %m- %d", False, "cp949"),
]


@pytest.mark.parametrize(("header", "date", "comma", "code_page"), INVESTING)
def test_investing_com_reads_in_each_language_and_its_code_page(header, date, comma, code_page, tmp_path):
    text = f"{header}\n" + lines('"{d}","{a}","{x}","{x}","{b}","3M","1%"', date, comma)
    for encoding in ("utf-8-sig", code_page):
        table = read(tmp_path, text, encoding=encoding)
        assert (table.to_dict("list"), list(table.index), table.attrs["warnings"]) == (ONE, list(DATES), ())


def test_real_exports_read_as_recorded(shared):
    folder = shared / "data" / "exports"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        holds = "prices" if expected["holds"] == "prices" else "percent_returns"
        table = load_table(DataSettings(files=folder / name, holds=holds))
        assert table.shape[1] == len(expected["series"]), name
        for ticker, facts in expected["series"].items():
            series = table[name.rpartition(".")[0] if ticker == "*" else ticker].dropna()
            ends = [str(day.date()) for day in series.index[[0, -1]]]
            assert (len(series), *ends) == (facts["count"], facts["first_date"], facts["last_date"]), name
            assert list(series.iloc[[0, -1]]) == pytest.approx([facts["first"], facts["last"]], rel=1e-8), (
                name
            )


def test_the_close_is_read_when_asked_for(tmp_path):
    table = read(tmp_path, LAYOUTS["yahoo"][0], price="close")
    assert list(table["ONE"]) == [price + 7 for price in A]


def test_asking_for_the_close_where_there_is_none_is_a_warning(tmp_path):
    table = read(tmp_path, "Date,Adj Close\n" + lines("{d},{a}"), price="close")
    assert "only prices of ONE are adjusted" in table.attrs["warnings"][0]


def test_a_long_file_whose_assets_never_share_a_date_keeps_them_apart(tmp_path):
    table = read(tmp_path, "date,stock,close\n2024-01-02,A,10\n2024-01-03,B,3")
    np.testing.assert_array_equal(table, [[10, np.nan], [np.nan, 3]])


def test_bloomberg_blocks_are_joined_on_their_own_dates(tmp_path):
    text = "AAA,,BBB,\nDate,PX_LAST,Date,PX_LAST\n2024-01-12,1,2024-01-16,5\n"
    text += "2024-01-16,2,2024-01-17,6\n2024-01-17,3,,"
    np.testing.assert_array_equal(read(tmp_path, text), [[1, np.nan], [2, 5], [3, 6]])


CRSP = """PERMNO,date,TICKER,PRC,RET,CFACPR
1,20240112,OLD,100,C,2
1,20240116,NEW,-51,0.02,1
1,20240117,,0,-99.0,1
2,20240112,BRK,9,0.01,1
2,20240116,BRK,9.5,0.05,1
2,20240117,BRK,9.6,0.01,1
3,20240117,BRK,7,B,1
"""


def test_crsp_prices_lose_their_signs_and_splits_and_follow_the_permno(tmp_path):
    table = read(tmp_path, CRSP)
    assert list(table) == ["NEW", "BRK.2", "BRK.3"]
    np.testing.assert_array_equal(table["NEW"], [50, 51, np.nan])
    assert all(word in " ".join(table.attrs["warnings"]) for word in ("once OLD", "minus sign", "dividends"))


def test_crsp_codes_for_missing_returns_are_gaps(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, CRSP, holds="returns")["NEW"], [np.nan, 0.02, np.nan])


FRENCH = """This file was created using the 202401 database.
Missing data are indicated by -99.99 or -999.

  Average Value Weighted Returns -- Monthly
,Lo 30,Hi 30
202311,   1.50,  -99.99
202312,  -2.25,    3.00

{}
,Lo 30,Hi 30
{}

Copyright 2024
"""


@pytest.mark.parametrize(
    "more",
    [
        ("Average Equal Weighted Returns", "202311, 9.00, 9.00"),
        (" Annual Factors: January-December", "  2023, 9.00, 9.00"),
    ],
)
def test_ken_french_gives_its_first_table_at_month_ends(more, tmp_path):
    table = read(tmp_path, FRENCH.format(*more), holds="percent_returns")
    np.testing.assert_allclose(table, [[0.015, np.nan], [-0.0225, 0.03]])
    assert [str(day.date()) for day in table.index] == ["2023-11-30", "2023-12-31"]
    assert "line 10: another table" in table.attrs["warnings"][0]


def test_ken_french_as_prices_names_the_key(tmp_path):
    with pytest.raises(InputError, match=r'data\.holds = "percent_returns"'):
        read(tmp_path, FRENCH.format("", ""))


def test_bars_under_unknown_names_are_not_taken_for_four_assets(tmp_path):
    random = np.random.default_rng(0)
    path = 100 * np.exp(random.normal(0, 0.003, (40, 20)).cumsum()).reshape(40, 20)
    bars = {"ilk": path[:, 0], "ust": path.max(axis=1), "alt": path.min(axis=1), "bitis": path[:, -1]}
    with pytest.raises(InputError, match="open, high, low and close"):
        read(tmp_path, pd.DataFrame(bars, pd.bdate_range("2024-01-01", periods=40)).to_csv())
