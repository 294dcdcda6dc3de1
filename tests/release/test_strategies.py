"""Strategy files written for 1.0.0 keep their meaning and their figures."""

import json
import runpy
import sys

import pytest

import riskcop
from riskcop.report import result_json
from tests.rebalance.desk import command
from tests.release.comparing import lost, without

# The solvers stop within 1e-9 of the optimum, and a GARCH fit a little further from its own.
TOLERANCE = 1e-5
WORDING = ("version", "warnings", "verdicts", "rule")


def test_the_bundled_files_give_the_same_settings(stored):
    for name, settings in json.loads((stored / "settings.json").read_text()).items():
        strategy = riskcop.Strategy.from_file(stored / "strategies" / f"{name}.toml")
        assert not list(lost(settings, strategy.model_dump(mode="json")))


def rerun(old_desk, name):
    run = json.loads((old_desk / "figures.json").read_text())[name]
    strategy = riskcop.Strategy.from_file(f"strategies/{run['strategy']}.toml").replace(run["changes"])
    runner = riskcop.run_study if run["result"]["kind"] == "study" else riskcop.run_backtest
    result = runner(riskcop.load_prices(strategy), strategy, workers=1)
    return without(run["result"], *WORDING), json.loads(result_json(result))


@pytest.mark.parametrize("name", ["paper", "groups", "production", "walk"])
def test_an_old_strategy_gives_the_same_figures(old_desk, name):
    assert not list(lost(*rerun(old_desk, name), TOLERANCE))


def test_log_returns_keep_the_papers_figures(old_desk):
    """A portfolio's own risk is left out: 1.0.0 gave it as a log return, where it is now a fraction of value."""
    old, new = rerun(old_desk, "log")
    old["levels"] = [without(level, "var", "cvar", "standard_error") for level in old["levels"]]
    assert not list(lost(without(old, "recommended", "frontier", "stress"), new, TOLERANCE))
    assert not list(lost(old["recommended"]["weights"], new["recommended"]["weights"], TOLERANCE))
    assert new["recommended"]["risk"][0]["cvar"] == pytest.approx(old["recommended"]["risk"][0]["cvar"], 0.03)


@pytest.mark.parametrize(
    ("kind", "flags"), [("report", ["--holdings=holdings-2024-06-28.csv"]), ("backtest", [])]
)
def test_a_command_replaces_its_old_folder_with_the_same_files_and_results(old_desk, kind, flags):
    folder = old_desk / kind
    old = json.loads((folder / "result.json").read_text())
    headers = {path.name: path.read_text().partition("\n")[0] for path in folder.glob("*.csv")}
    run = command(kind, "strategy.toml", *flags, "--out", kind, "--workers=1", "--quiet")
    assert run.code == 0, run.stderr
    del old["strategy"]["data"]["files"]
    new = json.loads((folder / "result.json").read_text())
    assert not list(lost(without(old, *WORDING), new, TOLERANCE))
    assert [
        name for name, header in headers.items() if not (folder / name).read_text().startswith(header)
    ] == []


def test_the_example_script_runs(old_desk, monkeypatch, capsys):
    """Its own settings need years of prices, so each backtest is made small."""
    small = {"model.window": 60, "model.degrees": 8, "simulation.scenarios": 200, "backtest.every": 280}
    run_backtest = riskcop.run_backtest
    monkeypatch.setattr(
        riskcop,
        "run_backtest",
        lambda prices, strategy: run_backtest(prices.iloc[:, :2], strategy.replace(small), workers=1),
    )
    monkeypatch.setattr(sys, "argv", ["compare_settings.py", "prices.csv"])
    runpy.run_path("strategies/compare_settings.py")
    header, *rows = capsys.readouterr().out.splitlines()
    assert header.split()[:2] == ["annual_return", "realised_cvar"]
    assert len(rows) == 3 and "NaN" not in "".join(rows)
