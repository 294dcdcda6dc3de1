"""Times one library on the programmes in a folder, in a process of its own.

It prints a line once it is warm, so that the time limit leaves out imports, and then writes answer.json.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import peak_megabytes
from benchmarks.peers.solvers import SOLVERS

READY = "ready"
# A run shorter than this is mostly noise, so it is repeated and the best time is kept.
_REPEAT_SECONDS = 1.0
_MOST_REPEATS = 20


def _frame(scenarios: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(scenarios, columns=[f"A{j:03}" for j in range(scenarios.shape[1])], copy=False)


def _solve_all(solver: str, folder: Path, programmes: list[dict]) -> tuple[float, list[list[float]]]:
    seconds, answers = 0.0, []
    for programme in programmes:
        scenarios = _frame(np.load(folder / programme["file"]))
        started = time.perf_counter()
        weights = SOLVERS[solver](scenarios, programme["confidence"], programme["min_weight"])
        seconds += time.perf_counter() - started
        answers.append(np.ravel(weights).astype(float).tolist())
        del scenarios
    return seconds, answers


def main(solver: str, folder: Path) -> None:
    programmes = json.loads((folder / "programmes.json").read_text())
    SOLVERS[solver](_frame(np.random.default_rng(0).normal(0, 0.01, (200, 3))), 0.95, 0.0)
    print(READY, flush=True)
    runs = [_solve_all(solver, folder, programmes)]
    peak = peak_megabytes()
    while sum(seconds for seconds, _ in runs) < _REPEAT_SECONDS and len(runs) < _MOST_REPEATS:
        runs.append(_solve_all(solver, folder, programmes))
    seconds, weights = min(runs)
    (folder / "answer.json").write_text(json.dumps({"seconds": seconds, "peak": peak, "weights": weights}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
