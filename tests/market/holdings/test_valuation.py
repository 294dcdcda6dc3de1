"""A holdings file as weights, and the summary of what was read."""

from decimal import Decimal

import pandas as pd
import pytest

import riskcop
from riskcop.errors import InputError
from riskcop.market import DataSettings, load_market
from riskcop.market.holdings import HoldingsSettings, read_statement, value_book


@pytest.fixture
def weights(tmp_path):
    (tmp_path / "prices.csv").write_text(
        "date,ticker,close,adj close\n"
        "2024-01-02,A,11,5\n2024-01-03,A,10,5.1\n2024-01-04,A,99,5.2\n"
        "2024-01-02,B,19,18\n2024-01-03,B,20,19\n2024-01-04,B,21,20\n"
    )
    strategy = riskcop.Strategy().replace({"data.files": tmp_path / "prices.csv", "data.end": "2024-01-03"})

    market = load_market(strategy.data, strategy.data.end)

    def weights(text, cash=None):
        (tmp_path / "held.csv").write_text(text)
        statement = read_statement(tmp_path / "held.csv", strategy.holdings, strategy.data)
        return value_book(statement, market, strategy.data, cash)

    return weights


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("ticker,shares\nB,15\nA,60\nCASH,100", None),
        ("ticker,shares\nB,15\nA,60\nCASH,100\nX,4", "X (4)"),
        ("symbol,market value\nA,$600\nB,300\nCASH,100\nTotal,1000", None),
        (
            "ticker,shares,value\nA,60,900\nB,15,300\nCASH,,100\nTotal,,1300",
            "at the last closes it is worth 1,000.00",
        ),
        ("ticker,weight\nA,0.6\nB,0.3\nCASH,0.1", None),
        ("ticker,weight\nA,60\nB,30\nCASH,10", None),
        ("ticker,weight\nA,0.6\nB,0.3", "sum to 90.0%"),
        ("ticker,weight\nA,60%\nB,30%", "sum to 90.0%"),
        ("ticker,weight (%)\nA,60\nB,30", "sum to 90.0%"),
        ("ticker,weight\nA,0.3\nB,0.15\nCASH,0.05\nX,0.5", "scaled up"),
    ],
)
def test_current_weights_come_from_weights_or_from_shares_at_traded_closes(weights, text, warning):
    book = weights(text)
    warnings = book.warnings
    pd.testing.assert_series_equal(book.weights, pd.Series({"A": 0.6, "B": 0.3}), check_names=False)
    assert warning in warnings[-1] if warning else not warnings


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1.5\nB,1", "neither 1 nor 100"),
        ("A,600\nB,30", "neither"),
        ("A,60%\nB,0.4", "no % sign"),
        ("X,1", "none of"),
        ("A,4\nB,-4", "does not tell percent from fractions"),
        ("A,0.5\nB,-0.48", "does not tell percent from fractions"),
        ("A,50\nB,-50\nCASH,0", "does not tell percent from fractions"),
    ],
)
def test_weights_of_unclear_scale_are_refused(weights, rows, message):
    with pytest.raises(InputError, match=message):
        weights(f"ticker,weight\n{rows}")


@pytest.mark.parametrize(
    "text",
    [
        "ticker,weight\nA,4%\nB,-4%",
        "ticker,weight\nA,4\nB,-4\nCASH,100",
        "ticker,weight\nA,0.04\nB,-0.04\nCASH,1",
        "ticker,shares\nA,4\nB,-2\nCASH,1000",
        "ticker,value,side\nA,40,long\nB,40,short\nCASH,1000,",
    ],
)
def test_signs_or_cash_settle_a_hedged_book(weights, text):
    assert weights(text).weights.to_dict() == {"A": 0.04, "B": -0.04}


def test_given_cash_replaces_the_files_but_cannot_join_weights(weights):
    book = weights("ticker,shares\nA,60\nCASH,7", cash=Decimal(400))
    assert (book.weights["A"], book.value) == (0.6, 1000)
    with pytest.raises(InputError, match="holds weights"):
        weights("ticker,weight\nA,1", cash=Decimal(400))


def test_the_summary_shows_what_was_read(weights):
    summary = weights("Symbol,Qty,Value\nA,60,$600\nX,2,$5\nCash,,$400\nTotal,,$1005").summary
    assert dict(summary.rows()) == {
        "File": "held.csv",
        "Columns": "Symbol as ticker, Qty as shares, value",
        "Positions (shares)": "A 60",
        "Not counted": "X 2",
        "Cash": "400.00 $",
        "Total value": "1,000.00 $",
        "The file's total": "1,005.00 $",
    }


@pytest.fixture
def abroad(tmp_path):
    """Return a function from a file's text to its book in dollars. A euro is 1.25, a pound 2 and a franc 0.5."""
    (tmp_path / "prices.csv").write_text("date,US,SAP.DE,VOD.L\n2024-01-02,9,41,240\n2024-01-03,10,40,250\n")
    (tmp_path / "fx.csv").write_text(
        "date,EURUSD,GBPUSD,USDCHF\n2024-01-02,1.2,2.1,2.2\n2024-01-03,1.25,2,2\n"
    )
    data = DataSettings(
        files=[tmp_path / "prices.csv"],
        rates=[tmp_path / "fx.csv"],
        currency="USD",
        currencies={"US": "USD", "SAP.DE": "EUR", "VOD.L": "GBp"},
    )

    def abroad(text):
        (tmp_path / "held.csv").write_text(text)
        return value_book(
            read_statement(tmp_path / "held.csv", HoldingsSettings(), data), load_market(data), data
        )

    return abroad


@pytest.mark.parametrize(
    "positions",
    [
        "ticker,shares,currency\nUS,10,USD\nSAP,4,EUR\nVOD,60,GBX",
        "ticker,value,currency\nUS,100,\nSAP.DE,160,EUR\nVOD.L,15000,GBX",
    ],
)
def test_an_account_of_several_currencies_is_valued_in_the_base(abroad, positions):
    book = abroad(f"{positions}\nCASH,100,\nCASH,400,CHF\nCASH,5000,GBX")
    assert book.value == 1000
    assert book.weights.to_dict() == {"US": 0.1, "SAP.DE": 0.2, "VOD.L": 0.3}
    assert book.foreign_cash == {"CHF": 0.2, "GBP": 0.1}


def test_another_listing_of_a_ticker_is_refused(abroad):
    with pytest.raises(InputError, match="held in EUR, but the prices of US are in USD"):
        abroad("ticker,shares,currency\nUS,10,EUR")
