"""Brokers' files, and the spellings of a plain one."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from riskcop.errors import InputError

DATA = Path(__file__).parent / "data"


@pytest.mark.parametrize("layout", ["plain", "fidelity", "schwab", "interactive_brokers"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_layout_gives_the_same_account(read, layout, encoding):
    holdings = read((DATA / f"{layout}.csv").read_text(), currencies={"AAA": "USD"}, encoding=encoding)
    assert holdings.amounts == {"AAA": 1200, "BRK-B": Decimal("12.5")}
    assert holdings.cash == Decimal("2500.5")
    assert holdings.outside == {"ZZZ": 7}
    assert any("left alone" in warning and "ZZZ (7)" in warning for warning in holdings.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol;Stück\r\nNA;1.200,5\r\nCash;-1.000,25 €\r\n",
        'My account\n\n Qty \t Ticker \n"1,200.5"\tNA\n(1000.25)\tCASH\n\nTotal\nSource: my bank\n',
        "name,ticker,shares,weight\nNational,NA,1200.5,1.1\n,CASH,-1000.25,-0.1\n,Total,,1\n",
        "ticker,shares\n# AAA,5\nNA,1200,\nNA,0.5\nAAA,0\nCASH,-1000\nCASH,-.25\n",
    ],
)
def test_spellings_of_the_plain_file(read, text):
    holdings = read(text)
    assert (holdings.amounts, holdings.cash) == ({"NA": Decimal("1200.5")}, Decimal("-1000.25"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("AAA,ten", "line 2, AAA: 'ten' is not a number"),
        ("AAA,", "line 2: AAA has no amount"),
        ("AAA,N/A", "line 2: AAA has no amount"),
        ("NA,1\nAAA 100\nNA,2", "line 3: AAA 100 has no amount"),
        ("CASH,", "CASH has no amount"),
        ("CASH,#N/A", "CASH has no amount"),
        ("CASH,1,000.50", "more numbers than the header"),
        ('AAA,"1,200"', "decimal mark or a thousands mark"),
        (",12", "no position has a ticker"),
        ("AAA,12%", "is a percentage"),
        ("AAA,$1200", "is money"),
        ("AAA,1e99", "too many digits"),
        ("CASH,€5\nCASH,£5", "Mixed currencies"),
    ],
)
def test_a_doubtful_row_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(f"ticker,shares\n{rows}\n")


def test_a_file_without_a_usable_header_is_refused(read):
    with pytest.raises(InputError, match="Begin it with the line ticker,shares"):
        read("AAA,10\nNA,5\n")
    with pytest.raises(InputError, match="two columns hold the shares"):
        read("ticker,shares,shares\nAAA,10,20\n")


def test_pending_activity_counts_as_cash(read):
    text = (
        (DATA / "fidelity.csv")
        .read_text()
        .replace("\n\n", "\nX00000002,Joint,Pending Activity,,,,,-$500.50\n\n", 1)
    )
    holdings = read(text)
    assert holdings.cash == 2000
    assert "2 accounts" in holdings.warnings[0]


def test_a_priced_row_named_cash_is_a_stock_unless_its_price_is_one(read):
    holdings = read("symbol,quantity,price\nCASH,10,$10.00\nCash,250,$1.00\n**AAA**,5,2\n")
    assert (holdings.cash, holdings.outside) == (250, {"CASH": 10, "**AAA**": 5})


def test_an_export_without_positions_is_doubted(read):
    rows = (DATA / "interactive_brokers.csv").read_text().splitlines(keepends=True)
    assert "lists no positions" in read("".join(rows[:9])).warnings[0]


def test_a_derivative_is_not_its_underlying(read):
    text = (DATA / "interactive_brokers.csv").read_text().replace("Stocks,USD,BRK B", "CFDs,USD,AAA")
    assert read(text).amounts == {"AAA": 1200}


def test_foreign_positions_and_cash_are_refused(read):
    text = (DATA / "interactive_brokers.csv").read_text()
    with pytest.raises(InputError, match=r"Mixed currencies.*EUR: ZZZ"):
        read(text, tickers=["AAA", "ZZZ"])
    text += "Cash Report,Data,Ending Cash,USD,100,100,0,\nCash Report,Data,Ending Cash,EUR,50,50,0,\n"
    with pytest.raises(InputError, match="--cash"):
        read(text)
    assert read(text, cash=Decimal(100)).cash == 100
    assert read(text.replace("EUR,50", "EUR,0")).cash == 100


def test_a_listing_matches_without_its_suffix_only_in_its_own_currency(read):
    london = {"tickers": ["VOD.L", "BP.L"], "currencies": {"VOD.L": "GBp", "BP.L": "GBp"}}
    holdings = read("ticker,shares,currency\nVOD,10,GBP\nBP,5,USD\n", **london)
    assert holdings.amounts == {"VOD.L": 10}
    assert "Did you mean BP.L?" in holdings.warnings[-1]


def test_the_ticker_cash_is_never_guessed(read):
    with pytest.raises(InputError, match="could be cash or shares"):
        read("ticker,shares\nCASH,10\n", tickers=["CASH", "AAA"])
    holdings = read("ticker,shares\nCASH,10\n", tickers=["CASH", "AAA"], cash=Decimal(3))
    assert (holdings.amounts, holdings.cash) == ({"CASH": 10}, 3)


HELD = {"ALFA": 120, "BETA": 300}
BY_ISIN = {"XX0000000011": 120, "XX0000000029": 300}


@pytest.mark.parametrize(
    ("name", "keys", "shares", "cash", "outside"),
    [
        ("vanguard_with_transactions", {}, HELD, 0, {}),
        ("yahoo_buy_sell", {"columns": {"side": "Transaction Type"}}, {"ALFA": 40, "BETA": 200}, 0, {}),
        ("snapshots_of_two_dates", {}, {"ALFA": 1200, "BETA": 3000}, 0, {}),
        ("row_without_ticker", {}, HELD, 0, {"EXAMPLE TREASURY BILL DUE 2024-10-15": 4000}),
        ("degiro_nl", {}, BY_ISIN, 410.25, {}),
        ("degiro_en", {}, BY_ISIN, 410.25, {}),
        ("fidelity_statement", {}, HELD, 410.25, {}),
        ("fidelity_statement", {"account": "Z00000001"}, HELD, 410.25, {}),
        ("trading212_pie", {}, {"ALFA": 12.5, "BETA": 30.25}, 0, {}),
        ("cash_as_money_fund", {}, HELD, 2410.25, {}),
        ("etrade_lot_rows", {}, {"ALFA": 120}, 410.25, {}),
        ("zerodha_no_suffix", {"suffix": ".NS"}, {"ALFA.NS": 120, "BETA.NS": 300}, 0, {}),
        ("degiro_nl", {"aliases": {"XX0000000011": "ALFA", "beta foods nv": "BETA"}}, HELD, 410.25, {}),
    ],
)
def test_brokers_exports(read, name, keys, shares, cash, outside):
    holdings = read((DATA / f"{name}.csv").read_text(), tickers=[*shares, "GAMA"], **keys)
    assert (holdings.amounts, holdings.cash, holdings.outside) == (shares, cash, outside)
    assert not any("total" in warning or "no amount" in warning for warning in holdings.warnings)


@pytest.mark.parametrize(
    ("name", "tickers", "advice"),
    [
        ("yahoo_buy_sell", ["ALFA"], 'lists trades.*holdings.columns.side = "Transaction Type"'),
        ("zerodha_no_suffix", ["ALFA.NS"], 'holdings.suffix = ".NS"'),
        ("ibkr_two_currencies_report", ["ALFA"], "--cash, or set data.currency"),
    ],
)
def test_a_refusal_names_the_key_that_settles_it(read, name, tickers, advice):
    with pytest.raises(InputError, match=advice):
        read((DATA / f"{name}.csv").read_text(), tickers=tickers)


def test_a_money_fund_is_cash_only_by_the_key(read):
    text = "symbol,shares,price\nAAA,5,10\nVMFXX,250.5,1.00\nMMF,3,100\n"
    holdings = read(text)
    assert holdings.cash == 0
    assert 'holdings.cash = ["VMFXX"]' in holdings.warnings[-1]
    holdings = read(text, cash_symbols=["vmfxx", "MMF"])
    assert (holdings.cash, holdings.outside) == (Decimal("550.5"), {})


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Papier,Bestand,Notiz\nAAA,5,x\nCASH,7,\n", {"ticker": "papier", "shares": "Bestand"}),
        ("Depot 1\nPapier,Notiz,Bestand\nAAA,x,5\nCASH,,7\n", {"ticker": 1, "shares": 3}),
        ("5,AAA\n7,CASH\n", {"ticker": 2, "shares": 1}),
        ("ticker,shares,shares\nAAA,4,5\nCASH,7,7\n", {"shares": 3}),
    ],
)
def test_columns_are_named_or_numbered(read, text, columns):
    with pytest.raises(InputError, match=r"holdings\.columns"):
        read(text)
    holdings = read(text, columns=columns)
    assert (holdings.amounts, holdings.cash) == ({"AAA": 5}, 7)


def test_one_account_of_several(read):
    text = (DATA / "fidelity.csv").read_text()
    holdings = read(text, account="x00000002")
    assert (holdings.amounts, holdings.cash) == ({"AAA": 200}, Decimal("500.25"))
    with pytest.raises(InputError, match="Its accounts are X00000001, X00000002"):
        read(text, account="X3")
    titled = "Roth ...111\nticker,shares\nAAA,1\n\nJoint ...222\nticker,shares\nAAA,2\n"
    assert read(titled).amounts == {"AAA": 3}
    assert read(titled, account="222").amounts == {"AAA": 2}


@pytest.mark.parametrize(
    ("text", "shares"),
    [
        ("ticker,shares,L/S\nAAA,5,S\nNA,2,L\nCASH,9,\n", {"AAA": -5, "NA": 2}),
        ("ticker,position,quantity\nAAA,SHORT,-5\nNA,Long,2\n", {"AAA": -5, "NA": 2}),
        ("Long positions\nticker,shares\nNA,2\nShort positions\nAAA,5\n", {"AAA": -5, "NA": 2}),
        ("ticker,shares,term\nAAA,5,Short\nAAA,2,Long\n", {"AAA": 7}),
        ("ticker,shares,type\nAAA,-5,Short\nNA,2,Margin\n", {"AAA": -5, "NA": 2}),
        ("ticker,shares,note\nAAA,5,ProShares Short S&P500\nNA,2,Best Buy\n", {"AAA": 5, "NA": 2}),
        ("ticker,shares,type\nAAA,5,Stock\nAAA,2,Call\n", {"AAA": 5}),
        ("ticker,shares,status\nAAA,5,Open\nAAA,2,Closed\n", {"AAA": 5}),
        (
            "ticker,shares,purchase date\nAAA,100,2024-01-02\nAAA,50,2024-02-01\nAAA,50,2024-03-01\n",
            {"AAA": 200},
        ),
        ("ticker,shares,acquired\nAAA,100,Various\nAAA,60,2024-02-01\nAAA,40,2024-03-01\n", {"AAA": 100}),
        ("date,ticker,shares\n2024-01-02,AAA,6\n2024-02-01,AAA,4\n2024-03-01,NA,1\n", {"AAA": 10, "NA": 1}),
        ("ticker,shares,is short\nAAA,5,true\nNA,2,false\n", {"AAA": -5, "NA": 2}),
        ("ticker,shares,dir\nAAA,5,-1\nNA,2,1\n", {"AAA": -5, "NA": 2}),
        ("ticker,shares\nAAA,5\n\nRecent transactions\nAAA,2\n", {"AAA": 5}),
        ("ticker,shares\nAAA,5\n\nTrades\nticker,shares\nMay\nAAA,2\n", {"AAA": 5}),
        ("account,ticker,shares\nAll accounts,AAA,11\nX1,AAA,5\nX2,AAA,6\n", {"AAA": 11}),
        ("account,ticker,shares\nX1,AAA,5\nX2,AAA,6\n,AAA,11\n", {"AAA": 11}),
        ("trade date,ticker,shares,weight\n2024-06-27,AAA,5,100%\n2024-06-28,AAA,6,100%\n", {"AAA": 6}),
        ("account,ticker,shares\nX1,AAA,5\nX1,NA,6\nTotal,,11\n", {"AAA": 5, "NA": 6}),
        ("ticker,shares\nAAA,60\nAAA,40\nAAA Total,100\n", {"AAA": 100}),
        ("ticker,shares\nAAA,100\n,60\n,40\nNA,1\n", {"AAA": 100, "NA": 1}),
        ("ticker,shares\nAAA,50\nAAA,50\nNA,1\n", {"AAA": 100, "NA": 1}),
        ("as of,ticker,shares\n2024-06-28,AAA,6\n2024-06-27,AAA,5\n2024-06-27,NA,1\n", {"AAA": 6}),
        ("As of 2024-06-27\nticker,shares\nAAA,5\nAs of 2024-06-28\nticker,shares\nAAA,6\n", {"AAA": 6}),
    ],
)
def test_sides_lots_summaries_and_snapshots(read, text, shares):
    holdings = read(text)
    assert holdings.amounts == shares
    assert set(holdings.outside) <= {"AAA (Call)"}


DATED = "date,ticker,shares\n2024-06-27,AAA,5\n2024-06-28,AAA,6\n"
TIMED = "time,ticker,shares\n2024-06-28 10:00,AAA,5\n2024-06-28 16:00,AAA,6\n"
DESCRIBED = "description,ticker,shares\nBought 5 AAA at 10,AAA,5\nSold 3 AAA at 11,AAA,3\n"
SUMMED = "ticker,shares\nAAA,100\nAAA,60\nAAA,40\n"
FLAGGED = "ticker,shares,flag\nAAA,5,short\n"
TWO_TABLES = "ticker,shares,value\nAAA,5,50\n\nticker,units,cost\nAAA,3,20\n"


@pytest.mark.parametrize(
    ("text", "key", "keys", "shares"),
    [
        (DATED, 'columns.date = "date"', {"columns": {"date": "date"}}, 6),
        (DATED, "columns.date = false", {"columns": {"date": False}}, 11),
        ("x,ticker,shares\n20240530,AAA,5\n20240628,AAA,6\n", "columns.date", {"columns": {"date": 1}}, 6),
        (
            "ticker,shares\nAAA,5\nTrades\nAAA,2\nMay\nAAA,1\n",
            "columns",
            {"columns": {"shares": "shares"}},
            5,
        ),
        (TIMED, "columns.date = false", {"columns": {"date": False}}, 11),
        (DESCRIBED, 'columns.side = "description"', {"columns": {"side": "description"}}, 2),
        ("ticker,shares,value\nAAA,5,-50\n", "columns.side", {"columns": {"side": False}}, 5),
        ("ticker,shares,short qty\nAAA,5,3\n", "columns.side", {"columns": {"side": False}}, 5),
        (SUMMED, "summary_rows", {"summary_rows": True}, 100),
        (SUMMED, "summary_rows", {"summary_rows": False}, 200),
        (FLAGGED, 'columns.side = "flag"', {"columns": {"side": "flag"}}, -5),
        (FLAGGED, "columns.side = false", {"columns": {"side": False}}, 5),
        ("ticker,shares,side\nAAA,5,?!\n", "columns.side = false", {"columns": {"side": False}}, 5),
        ("ticker,shares,x\nAAA,5,Kauf\nAAA,2,Verkauf\n", 'columns.side = "x"', {"columns": {"side": "x"}}, 3),
        (TWO_TABLES, "columns", {"columns": {"value": "value"}}, 5),
        (
            "ticker,shares\nAAA,5\n\nticker,lent,fee\nNA,3,1\n",
            "columns",
            {"columns": {"shares": "shares"}},
            5,
        ),
    ],
)
def test_a_file_with_two_readings_is_refused_until_a_key_decides(read, text, key, keys, shares):
    with pytest.raises(InputError, match=f"holdings.{key}"):
        read(text)
    assert read(text, **keys).amounts == {"AAA": shares}


def test_a_snapshot_after_the_date_is_not_read(read):
    assert read(DATED, columns={"date": 1}, as_of=date(2024, 6, 27)).amounts == {"AAA": 5}
    with pytest.raises(InputError, match="no positions dated 2024-06-26 or earlier"):
        read(DATED, columns={"date": 1}, as_of=date(2024, 6, 26))


def test_a_total_that_disagrees_is_a_warning(read):
    rows = (DATA / "schwab.csv").read_text().splitlines(keepends=True)
    assert not any("total" in warning for warning in read("".join(rows)).warnings)
    cut = read("".join(row for row in rows if "BRK" not in row))
    assert any("total of 55,570.50" in warning and "50,570.50" in warning for warning in cut.warnings)


def test_a_fund_named_total_is_no_total(read):
    holdings = read("name,shares\nAAA,5\nTotal Bond Market,8\n")
    assert holdings.outside == {"Total Bond Market": 8}


@pytest.mark.parametrize("pence", ["GBX", "GBp", "gbx"])
def test_pence_are_a_hundredth_of_a_pound(read, pence):
    text = f"ticker,shares,price,currency\nVOD.L,10,70,{pence}\nCASH,25000,,{pence}\nCASH,3,,GBP\n"
    holdings = read(text, tickers=["VOD.L"], currencies={"VOD.L": "GBp"})
    assert (holdings.cash, holdings.stated_prices) == (253, {"VOD.L": Decimal("0.7")})
