"""Holdings files in each layout, and as weights for a report."""

from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest

import riskcop
from riskcop.errors import InputError
from riskcop.market.holdings.matching import match_holdings
from riskcop.market.holdings.statement import read_statement
from riskcop.market.holdings.valuation import current_weights

DATA = Path(__file__).parent / "data"
TICKERS = ["AAA", "BRK-B", "NA", "0700.HK"]


@pytest.fixture
def read(tmp_path):
    def read(text, tickers=TICKERS, currencies=None, cash=None, encoding="utf-8"):
        (tmp_path / "held.csv").write_bytes(text.encode(encoding))
        return match_holdings(read_statement(tmp_path / "held.csv"), tickers, currencies or {}, cash)

    return read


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
        (",12", "has no ticker"),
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


@pytest.fixture
def weights(tmp_path):
    (tmp_path / "prices.csv").write_text(
        "date,ticker,close,adj close\n"
        "2024-01-02,A,11,5\n2024-01-03,A,10,5.1\n2024-01-04,A,99,5.2\n"
        "2024-01-02,B,19,18\n2024-01-03,B,20,19\n2024-01-04,B,21,20\n"
    )
    strategy = riskcop.Strategy().replace({"data.files": tmp_path / "prices.csv", "data.end": "2024-01-03"})

    def weights(text):
        (tmp_path / "held.csv").write_text(text)
        return current_weights(tmp_path / "held.csv", strategy.data, riskcop.load_prices(strategy))

    return weights


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("ticker,shares\nB,15\nA,60\nCASH,100", None),
        ("ticker,shares\nB,15\nA,60\nCASH,100\nX,4", "X (4)"),
        ("ticker,weight\nA,0.6\nB,0.3\nCASH,0.1", None),
        ("ticker,weight\nA,60\nB,30\nCASH,10", None),
        ("ticker,weight\nA,0.6\nB,0.3", "sum to 90.0%"),
        ("ticker,weight\nA,60%\nB,30%", "sum to 90.0%"),
        ("ticker,weight (%)\nA,60\nB,30", "sum to 90.0%"),
        ("ticker,weight\nA,0.3\nB,0.15\nCASH,0.05\nX,0.5", "scaled up"),
    ],
)
def test_current_weights_come_from_weights_or_from_shares_at_traded_closes(weights, text, warning):
    found, warnings = weights(text)
    pd.testing.assert_series_equal(found, pd.Series({"A": 0.6, "B": 0.3}), check_names=False)
    assert warning in warnings[-1] if warning else not warnings


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1.5\nB,1", "neither 1 nor 100"),
        ("A,600\nB,30", "neither"),
        ("A,60%\nB,0.4", "no % sign"),
        ("X,1", "none of"),
    ],
)
def test_weights_of_unclear_scale_are_refused(weights, rows, message):
    with pytest.raises(InputError, match=message):
        weights(f"ticker,weight\n{rows}")
