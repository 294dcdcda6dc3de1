"""Record what a release stores, for later releases to open. Run it with that release's own Python:

    PYTHONPATH=CHECKOUT python tests/release/record.py /srv/desk tests/release/1.0.0

CHECKOUT is the release's source, for its fake Yahoo. The first folder is
scratch space, whose name ends up in the files. The prices are made up.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import riskcop
from riskcop.bundled import bundled_folder
from riskcop.report import result_json

TICKERS = ["AAPL", "MSFT", "JPM", "JNJ", "UNH", "PG", "KO", "WMT", "XOM"]
STRATEGY = """name = "Core account"

[data]
files = ["prices.csv"]
tickers = ["AAPL", "JPM", "KO"]
start = 2023-10-02

[model]
degrees = 12
window = 100

[simulation]
scenarios = 600
replicates = 2

[portfolio]
confidence = [0.9, 0.95]
max_weight = 0.6
cost_bps = 5

[portfolio.groups.growth]
tickers = ["AAPL"]
min_weight = 0.1

[backtest]
every = "quarter"

[rebalance]
min_trade = 50
cash_reserve = 0.01
drift = 0.01
"""
HOLDINGS = {
    "2024-05-31": "ticker,shares\nAAPL,900\nJPM,10.5\nGLD,3\nCASH,5000.25\n",
    "2024-06-28": "ticker,shares\nAAPL,300\nJPM,210.5\nKO,40\nGLD,3\nCASH,812.40\n",
}
SMALL = {"simulation.scenarios": 600, "simulation.replicates": 2, "simulation.bootstrap": 0}
THREE = {"data.tickers": ["AAPL", "JPM", "KO"]}
# The command, the bundled strategy, and the changes that make it quick on the made-up prices.
RUNS = {
    "paper": ("report", "sample", THREE | {"data.tickers": ["AAPL", "MSFT", "JPM"], "model.window": 80}),
    "log": ("report", "nasdaq10", THREE | {"data.start": None, "data.end": None, "model.degrees": "equal"}),
    "groups": ("report", "sectors", {"model.window": 300, "model.degrees": 20, "portfolio.min_annual_return": 0.05}),
    "production": (
        "report",
        "production",
        THREE | {"model.window": 250, "model.degrees": 20, "backtest.every": 125},
    ),
    "walk": (
        "backtest",
        "backtest",
        THREE | {"model.window": 250, "model.degrees": 20, "backtest.every": 125, "model.volatility": "ewma"},
    ),
}  # fmt: skip


def made_up_prices():
    """Fat tails, a common factor and volatility that clusters."""
    generator, dates = np.random.default_rng(7), pd.bdate_range(end="2024-06-28", periods=620, name="date")
    shocks = generator.standard_t(6, (len(dates), len(TICKERS))) + generator.standard_t(6, (len(dates), 1))
    storms = 1 + 0.5 * np.sin(np.arange(len(dates)) / 35)
    returns = 0.0006 + shocks * storms[:, None] * np.linspace(0.008, 0.004, len(TICKERS))
    return pd.DataFrame(np.linspace(40, 200, len(TICKERS)) * np.cumprod(1 + returns, axis=0), dates, TICKERS)


def run(*arguments):
    subprocess.run([sys.executable, "-m", "riskcop", *arguments, "--quiet", "--workers=1"], check=True)


def record_account(desk):
    made_up_prices().round(2).to_csv(desk / "prices.csv")
    (desk / "strategy.toml").write_text(STRATEGY)
    for day, text in HOLDINGS.items():
        (desk / f"holdings-{day}.csv").write_text(text)
        run("rebalance", "strategy.toml", f"--holdings=holdings-{day}.csv", "--state=state", f"--as-of={day}")
        shutil.copy(desk / "state/output/orders.csv", desk / f"orders-{day}.csv")
        shutil.copy(desk / "state/output/result.json", desk / f"result-{day}.json")
    last = ["--holdings=holdings-2024-06-28.csv", "--state=state", "--as-of=2024-06-28"]
    run("rebalance", "strategy.toml", *last, "--out=live")
    run("rebalance", "strategy.toml", *last, "--out=trial", "--dry-run", "--cash=900")
    history = [sys.executable, "-m", "riskcop", "history", "--state=state", "--json"]
    (desk / "history.json").write_bytes(subprocess.run(history, check=True, capture_output=True).stdout)
    run("report", "strategy.toml", "--holdings=holdings-2024-06-28.csv", "--out=report")
    run("backtest", "strategy.toml", "--out=backtest")


def record_figures(desk):
    recorded = {}
    for name, (command, bundled, changes) in RUNS.items():
        changes = SMALL | changes | {"data.files": ["prices.csv"]}
        strategy = riskcop.Strategy.from_file(desk / "strategies" / f"{bundled}.toml").replace(changes)
        runner = riskcop.run_study if command == "report" else riskcop.run_backtest
        result = json.loads(result_json(runner(riskcop.load_prices(strategy), strategy, workers=1)))
        result.pop("degree_posterior", None)
        recorded[name] = {"strategy": bundled, "changes": changes, "result": result}
    (desk / "figures.json").write_text(json.dumps(recorded, separators=(",", ":")))
    settings = {
        path.stem: riskcop.Strategy.from_file(path).model_dump(mode="json")
        for path in sorted((desk / "strategies").glob("*.toml"))
    }
    (desk / "settings.json").write_text(json.dumps(settings, separators=(",", ":")))


def record_cache(desk):
    from tests.fake_yahoo import FakeYahoo

    prices = made_up_prices().tail(70).round(2)
    prices.loc["2024-06-04":, "AAPL"] /= 4
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RISKCOP_CACHE_DIR"] = str(desk / "cache")
        yahoo = FakeYahoo(SimpleNamespace(setattr=setattr), Path(scratch), now="2024-06-28 23:00")
        yahoo.add("AAPL", prices["AAPL"].round(2), splits={"2024-06-04": 4})
        yahoo.add("KO", prices["KO"], dividends={"2024-05-15": 0.5})
        yahoo.add("BP.L", prices["XOM"], currency="GBp", zone="Europe/London", hours=("08:00", "16:30"))
        table = riskcop.download_prices(["AAPL", "KO", "BP.L"], "2024-04-01", "2024-06-28")
    table.to_csv(desk / "downloaded.csv")


def main(desk, target):
    desk.mkdir(parents=True)
    shutil.copytree(bundled_folder("strategies"), desk / "strategies", ignore=shutil.ignore_patterns("__*"))
    os.chdir(desk)
    record_account(desk)
    record_figures(desk)
    record_cache(desk)
    shutil.make_archive(str(target), "xztar", desk)
    shutil.rmtree(desk)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]).absolute())
