"""`riskcop risk`: its files, its messages and its exit codes."""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from riskcop.bundled import bundled_folder
from riskcop.cli.app import main
from riskcop.strategy import Strategy
from tests.markets import market
from tests.report.reading import Page

STRATEGY = """
[data]
files = ["prices.csv"]
[model]
degrees = 30
[simulation]
scenarios = 600
[limits."Desk <b>limit</b>"]
horizon = 1
max = 0.5
"""
PRICES = market(100)
LAST_DAY = f"{PRICES.index[-1]:%Y-%m-%d}"


@pytest.fixture
def risk(tmp_path, monkeypatch, capsys):
    """Return a function from holdings and flags to the exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    PRICES.to_csv("prices.csv")
    Path("desk.toml").write_text(STRATEGY)

    def risk(*flags, held="ticker,shares\nA,10\nB,-2\nC,30\nCASH,500", as_of=LAST_DAY):
        Path("held.csv").write_text(held)
        dated = ["--as-of", as_of] if as_of else []
        with pytest.raises(SystemExit) as exit:
            main(["risk", "desk.toml", "--holdings=held.csv", "--workers=1", *dated, *flags])
        return exit.value.code, *capsys.readouterr()

    return risk


def test_a_clean_book_gets_its_files_and_exit_code_0(risk):
    code, out, _ = risk("--cash=100")
    document = json.loads(Path("reports/desk-risk/result.json").read_text())
    value = PRICES.iloc[-1] @ [10, -2, 30] + 100
    assert (code, document["kind"], document["date"]) == (0, "risk", LAST_DAY)
    assert document["value"] == pytest.approx(value)
    assert document["current"]["weights"]["B"] == pytest.approx(-2 * PRICES["B"].iloc[-1] / value)
    assert "A 10, B -2, C 30" in out and "within its limit" in out
    page = Page(Path("reports/desk-risk/report.html"))
    assert "The book is within its limit. Its risk is driven most by C" in page.text
    assert "not a statement of compliance" in page.text
    assert page.tables["limits"][1][0] == "Desk <b>limit</b>"
    assert page.tables["risk"][2][4] == f"{document['current']['risk'][1]['cvar'] * value:,.2f}"
    with zipfile.ZipFile("reports/desk-risk/report.xlsx") as book:
        assert b'name="Limits"' in book.read("xl/workbook.xml")


def test_a_breach_writes_everything_says_one_line_and_exits_with_6(risk):
    code, out, err = risk("--quiet", "--set=limits.daily={horizon=1, max=0.001}", held="ticker,weight\nA,1")
    document = json.loads(Path("reports/desk-risk/result.json").read_text())
    (line,) = [line for line in err.splitlines() if not line.startswith("Warning")]
    assert (code, out, document["value"]) == (6, "", None)
    assert "breaches 1 of its 2 limits: daily" in line and "at most 0.10%" in line
    assert [limit["breached"] for limit in document["limits"]] == [False, True]
    assert "The book breaches 1 of its 2 limits: daily." in Page(Path("reports/desk-risk/report.html")).text


def test_a_factor_and_a_benchmark_are_loaded_beside_the_tickers(risk):
    flags = ["--json", "--tickers=A", "--set=monitor.factors=B", "--set=portfolio.benchmark=C"]
    document = json.loads(risk(*flags, held="ticker,weight\nA,1")[1])
    returns = PRICES.pct_change()
    assert document["exposures"] == {"B": pytest.approx(returns["A"].cov(returns["B"]) / returns["B"].var())}
    assert document["current"]["tracking"]["cvar"] > 0


def test_a_book_of_cash_has_no_risk(risk):
    code, out, _ = risk("--json", held="ticker,shares\nCASH,5")
    assert (code, json.loads(out)["current"]["risk"][0]["cvar"]) == (0, 0)


@pytest.mark.parametrize(
    ("flags", "keywords", "code", "words"),
    [
        ([], {"as_of": None}, 3, f"--as-of {LAST_DAY}"),
        ([], {"held": "ticker,shares\nA,1\nZZ,4"}, 2, "holds ZZ, for which there are no prices"),
        ([], {"held": "ticker,shares\nA,one"}, 2, "line 2"),
        (["--set=monitor.factors=SPY"], {}, 2, "monitor.factors names SPY"),
    ],
)
def test_bad_input_gets_a_rebalances_exit_code_and_no_output(risk, flags, keywords, code, words):
    found, _, err = risk(*flags, **keywords)
    assert found == code and words in err
    assert not Path("reports").exists()


def test_a_late_price_is_told_from_a_holiday_by_its_exchanges_calendar(risk):
    prices = PRICES.rename(columns={"B": "B.L"})
    # London was closed on Friday 8 May 2020, and open on the Monday after.
    prices.loc[["2020-04-13", "2020-05-08", "2020-05-11"], "B.L"] = None
    prices.to_csv("prices.csv")
    held = "ticker,weight\nA,0.5\nB.L,0.5"
    assert risk(held=held, as_of="2020-05-08")[0] == 0
    code, _, err = risk(held=held, as_of="2020-05-11")
    assert code == 3 and "B.L (last on 2020-05-07)" in err


def test_cash_in_another_currency_has_the_risk_of_its_rate(risk):
    euro = (PRICES["C"] / 100).rename("EURUSD")
    euro.to_csv("fx.csv")
    pd.concat([PRICES[["A"]], euro.rename("TWIN")], axis=1).to_csv("prices.csv")
    flags = ["--json", "--set=data.currency=USD", "--set=data.rates=fx.csv"]
    cash = json.loads(risk(*flags, held="ticker,shares,currency\nCASH,100,EUR")[1])
    twin = json.loads(risk(*flags, held="ticker,shares\nTWIN,100")[1])
    assert cash["value"] == pytest.approx(twin["value"])
    assert cash["current"]["risk"][0]["cvar"] == pytest.approx(twin["current"]["risk"][0]["cvar"], rel=0.02)
    assert [row["currency"] for row in cash["currencies"]] == ["EUR"]


def test_the_ucits_strategy_has_the_guidelines_figures():
    strategy = Strategy.from_file(bundled_folder("strategies") / "ucits.toml")
    (limit,) = strategy.limits.values()
    assert (limit.measure, limit.confidence, limit.horizon, limit.max) == ("var", 0.99, 20, 0.2)
    assert strategy.model.min_history >= 250
