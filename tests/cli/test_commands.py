import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import riskcop
from riskcop.bundled import bundled_folder
from riskcop.cli import main
from tests.fake_yahoo import FakeYahoo
from tests.markets import QUICK, market

SETTINGS = [word for key, value in QUICK.items() for word in ("--set", f"{key}={value}")]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that has prices.csv; return its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    market().to_csv("prices.csv")

    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code or 0, *capsys.readouterr()

    return command


def test_the_papers_strategy_runs_through_yfinance(run, monkeypatch, tmp_path):
    file = bundled_folder("strategies") / "nasdaq10.toml"
    tickers = list(riskcop.Strategy.from_file(file).data.tickers)
    prices = market(560, 10).set_axis(pd.bdate_range("2017-12-01", periods=560)).set_axis(tickers, axis=1)
    FakeYahoo(monkeypatch, tmp_path).add_table(prices)
    code, out, err = run("report", file, "--workers", 1)
    result = json.loads(Path("reports/nasdaq10/result.json").read_text())
    assert (code, result["assets"], result["scenarios"]) == (0, tickers, 10_000)
    assert (result["start"], result["end"]) == ("2018-01-01", "2019-12-30")
    assert [len(level["replicates"]["cvar"]) for level in result["levels"]] == [100] * 3
    assert f"{result['recommended']['risk'][0]['cvar']:.2%}" in out
    assert "100/100" in err


def test_a_failed_download_is_never_a_switch_to_the_sample(run, monkeypatch, tmp_path):
    FakeYahoo(monkeypatch, tmp_path).fail("network")
    code, out, err = run("report", "--tickers", "AAPL,MSFT")
    assert (code, out, Path("reports").exists()) == (3, "", False)
    assert "AAPL" in err
    assert "MSFT" in err


def test_json_is_alone_on_stdout_and_holdings_are_measured(run):
    Path("held.csv").write_text("ticker,weight\nB,0.6\nA,0.4\n")
    code, out, err = run(
        "report",
        "--prices",
        "prices.csv",
        *SETTINGS,
        "--holdings",
        "held.csv",
        "--json",
        "--quiet",
        "--seed",
        7,
    )
    result = json.loads(out)
    assert (code, err) == (0, "")
    assert result == json.loads(Path("reports/portfolio/result.json").read_text())
    assert result["strategy"]["simulation"]["seed"] == 7
    assert result["current"]["weights"] == {"A": 0.4, "B": 0.6, "C": 0}


def test_with_nothing_given_a_backtest_runs_on_the_sample_and_says_so(run):
    code, out, err = run("backtest", *SETTINGS, "--start", "2020-10-01")
    assert (code, "bundled sample" in err, "equal_weight" in out) == (0, True, True)
    assert Path("reports/sample-backtest/forecasts.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("--prices missing.csv", 2, "missing.csv"),
        ("missing.toml", 2, "missing.toml"),
        ("prices.csv", 2, "--prices"),
        ("--prices text.csv", 2, "line 4"),
        ("--prices negative.csv", 2, "positive"),
        ("--prices prices.csv --end 2020-01-10", 2, "fewer than 20 returns"),
        ("--prices prices.csv --set model.windw=50", 2, "model.window"),
        ("--prices prices.csv --set model.window=500", 2, "model.min_history"),
        ("--prices prices.csv --workers 0", 2, "workers"),
        ("--prices prices.csv --out prices.csv/report", 2, "is a file"),
        ("--prices prices.csv --set simulation.scenarios=100000000000000", 2, "memory"),
        ("--prices prices.csv --set portfolio.min_weight=0.4", 4, "min_weight = 0.4"),
        ("--prices prices.csv --set portfolio.min_annual_return=9", 4, "min_annual_return"),
        ("--prices prices.csv floors.toml", 4, "groups.C.min_weight"),
        (
            "--prices prices.csv --holdings held.csv --set portfolio.max_weight=0.5 --set portfolio.max_turnover=0.1",
            4,
            "max_turnover",
        ),
    ],
)
def test_bad_input_gets_one_message_its_exit_code_and_no_output(run, arguments, code, words):
    for name, cell in (("text.csv", "abc"), ("negative.csv", -3.5)):
        prices = market().astype(object)
        prices.iloc[2, 1] = cell
        prices.to_csv(name)
    Path("held.csv").write_text("ticker,weight\nA,1.0\n")
    Path("floors.toml").write_text(
        "".join(f'[portfolio.groups.{x}]\ntickers=["{x}"]\nmin_weight=0.4\n' for x in "ABC")
    )
    found, out, err = run("report", *SETTINGS, "--quiet", *arguments.split())
    assert (found, out, err.count("Error: ")) == (code, "", 1)
    assert words in err
    assert not Path("reports").exists()


def test_prices_prints_the_table_that_was_read(run):
    market().rename(columns={"A": "=1+1"}).to_csv("formula.csv", sep=";", decimal=",")
    code, out, err = run("prices", "--prices", "formula.csv")
    assert (code, out.splitlines()[0]) == (0, "date,'=1+1,B,C")
    assert "200 dates" in err
    run("prices", "--prices", "prices.csv", "--out", "new/clean.csv")
    assert pd.read_csv("new/clean.csv", index_col=0).to_numpy() == pytest.approx(
        market().to_numpy(), rel=1e-14
    )


def test_init_writes_a_bundled_file_and_never_overwrites(run):
    assert run("init", "production")[0] == 0
    assert riskcop.Strategy.from_file("production.toml").model.calibrate
    Path("production.toml").write_text("mine")
    assert (run("init", "production")[0], Path("production.toml").read_text()) == (2, "mine")
    assert "Did you mean sectors" in run("init", "../sectors")[2]


def test_version(run):
    assert run("--version")[:2] == (0, f"riskcop {riskcop.__version__}\n")


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "riskcop", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "rebalance" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"pandas", "scipy", "cvxpy", "matplotlib"}
