"""Whole studies: on two workers, ten times larger, and on 400 stocks.

python -m benchmarks.scaling [workers] [growth] [wide]
"""

import subprocess
import sys
import tempfile
import time
from functools import partial

import psutil

import riskcop
from benchmarks.harness import best_seconds, hardware, markdown_table, shared_file
from riskcop.bundled import bundled_folder

Row = tuple[str, str]
PAPER_PRICES, WIDE_PRICES = "data/prices/nasdaq10_2018_2019_close.csv", "data/prices/sp481_adj.csv.gz"
PAPER = bundled_folder("strategies") / "nasdaq10.toml"


def paper_case() -> tuple[object, riskcop.Strategy]:
    changes = {"data.files": [shared_file(PAPER_PRICES)], "data.tickers": None}
    strategy = riskcop.Strategy.from_file(PAPER).replace(changes)
    return riskcop.load_prices(strategy), strategy


def command(*arguments: object) -> str:
    """Run a report, and return its time and the peak memory of all its processes together."""
    with tempfile.TemporaryDirectory() as folder:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [sys.executable, "-m", "riskcop", "report", "--quiet", "--out", folder, *map(str, arguments)]
        )
        while process.poll() is None:
            try:
                peak = max(
                    peak, sum(one.memory_info().rss for one in [process, *process.children(recursive=True)])
                )
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, "riskcop report")
    return f"{time.perf_counter() - started:.1f} s, {peak / 1e6:,.0f} MB"


def workers() -> list[Row]:
    prices = riskcop.read_prices(shared_file(WIDE_PRICES)).tail(1001).dropna(axis=1).iloc[:, :100]
    rows = []
    for bound in ("tight", "eigenvalue"):
        strategy = riskcop.Strategy().replace({"simulation.bound": bound})
        two, one = (best_seconds(partial(riskcop.run_study, prices, strategy, workers=n)) for n in (2, 1))
        rows.append((f"100 stocks, {bound} bound: two workers against one", compared(two, one)))
    return rows


def growth() -> list[Row]:
    prices, strategy = paper_case()

    def seconds(changes: dict[str, int], repeats: int) -> float:
        return best_seconds(lambda: riskcop.run_study(prices, strategy.replace(changes), workers=1), repeats)

    base = seconds({}, 3)
    larger = {
        "scenarios": seconds({"simulation.scenarios": 100_000}, 1),
        "replicates": seconds({"simulation.replicates": 1000}, 1),
    }
    return [
        (f"The paper's case on one worker, against ten times the {name}", compared(base, took))
        for name, took in larger.items()
    ]


def wide() -> list[Row]:
    tickers = riskcop.read_prices(shared_file(WIDE_PRICES)).tail(1001).dropna(axis=1).columns[:400]
    data = ["--prices", shared_file(WIDE_PRICES), "--tickers", ",".join(tickers)]
    settings = ["--set", "model.window=1000", "--set", "simulation.bound=tight"]
    return [
        ("400 stocks, 1,000 days, tight bound, 100 replicates: the whole command", command(*data, *settings))
    ]


def compared(shorter: float, longer: float) -> str:
    return f"{shorter:.3g} s and {longer:.3g} s: {longer / shorter:.2f} times"


def main() -> None:
    parts = {part.__name__: part for part in (workers, growth, wide)}
    rows = [row for name in sys.argv[1:] or parts for row in parts[name]()]
    print(markdown_table(["Work", "Measured"], rows), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
