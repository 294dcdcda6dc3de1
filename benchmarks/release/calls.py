"""Work that is timed without its imports. Either version runs this file, so it uses only what both have."""

import json
import sys
import time
from pathlib import Path

import numpy as np

import riskcop
from riskcop.bundled import bundled_folder


def bundled_strategy(name: str) -> str:
    return str(bundled_folder("strategies") / name)


def risk_parity(*files: str) -> list[float]:
    """Return the seconds for each file of scenarios, after a small solve that loads the solver."""
    mandate, seconds = riskcop.Mandate(objective="risk_parity"), []
    riskcop.optimize(np.load(files[0])[:500, :3], mandate)
    for scenarios in map(np.load, files):
        started = time.perf_counter()
        riskcop.optimize(scenarios, mandate)
        seconds.append(time.perf_counter() - started)
    return seconds


def production_backtest(file: str) -> dict[str, float]:
    """Return the seconds on one worker, and the megabytes that the backtest adds to the peak (Linux)."""

    def peak_megabytes() -> float:
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024

    strategy = riskcop.Strategy.from_file(bundled_strategy("production.toml"))
    prices, run_backtest = riskcop.read_prices(file), riskcop.run_backtest
    before, started = peak_megabytes(), time.perf_counter()
    run_backtest(prices, strategy, workers=1)
    return {"seconds": time.perf_counter() - started, "megabytes": peak_megabytes() - before}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
