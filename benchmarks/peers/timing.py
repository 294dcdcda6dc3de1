"""Runs a library on a list of programmes, in a subprocess with a time limit."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.peers.worker import READY
from riskcop.arrays import Floats
from riskcop.portfolio import tail_risk

ROOT = Path(__file__).parents[2]
NAMES = {
    "riskcop": "riskcop",
    "fortitudo": "fortitudo.tech",
    "skfolio": "skfolio",
    "riskfolio": "Riskfolio-Lib",
    "pypfopt": "PyPortfolioOpt",
    "cvxpy": "CVXPY on HiGHS",
}
_ENVIRONMENT = ROOT / ".venv-peers"
_REQUIREMENTS = Path(__file__).with_name("requirements.txt")


@dataclass(frozen=True)
class Programme:
    """Least CVaR, fully invested, with a floor on every weight."""

    scenarios: Floats
    confidence: float = 0.95
    min_weight: float = 0.0

    def cvar(self, weights: Floats) -> float:
        """Return the CVaR of the weights once inside the limits, which some solvers overstep by a little."""
        above = np.maximum(weights - self.min_weight, 0)
        weights = self.min_weight + above * (1 - self.min_weight * len(above)) / above.sum()
        return tail_risk(-self.scenarios @ weights, self.confidence)[1]


@dataclass(frozen=True)
class Timing:
    """The time of the solves alone, the peak of the whole process, and each programme's CVaR."""

    seconds: float
    peak_megabytes: float
    cvars: list[float]


class SolverFailedError(Exception):
    """The library raised an error, or its process was killed."""


def time_solver(
    solver: str, programmes: Sequence[Programme], time_limit: float | None = None
) -> Timing | None:
    """Time a key of ``NAMES`` on one thread, each programme from cold. None means that it ran out of time."""
    python = sys.executable if solver in ("riskcop", "cvxpy") else peers_python()
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"], "1")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _save(programmes, folder)
        with (
            (folder / "errors.txt").open("w") as errors,
            subprocess.Popen(
                [python, "-m", "benchmarks.peers.worker", solver, name],
                cwd=ROOT,
                env=os.environ | threads,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            ) as worker,
        ):
            try:
                next((line for line in worker.stdout if line.strip() == READY), None)
                worker.communicate(timeout=time_limit)
            except subprocess.TimeoutExpired:
                return None
            finally:
                worker.kill()
        if worker.returncode:
            last_line = (folder / "errors.txt").read_text().strip().rpartition("\n")[2]
            raise SolverFailedError(f"{NAMES[solver]} ended with code {worker.returncode}. {last_line}")
        answer = json.loads((folder / "answer.json").read_text())
    pairs = zip(programmes, answer["weights"], strict=True)
    return Timing(
        answer["seconds"], answer["peak"], [each.cvar(np.array(weights)) for each, weights in pairs]
    )


def _save(programmes: Sequence[Programme], folder: Path) -> None:
    listed = []
    for programme in programmes:
        file = f"{id(programme.scenarios)}.npy"
        if not (folder / file).exists():
            np.save(folder / file, programme.scenarios)
        listed.append({"file": file, "confidence": programme.confidence, "min_weight": programme.min_weight})
    (folder / "programmes.json").write_text(json.dumps(listed))


def peers_python() -> str:
    """Return the Python of the peers' environment, which is built on first use.

    They are kept apart because some are GPL, and skfolio's cvxpy-base overwrites cvxpy.
    """
    python = _ENVIRONMENT / "bin" / "python"
    installed = _ENVIRONMENT / _REQUIREMENTS.name
    if not installed.exists() or installed.read_text() != _REQUIREMENTS.read_text():
        print(f"Installing the peers in {_ENVIRONMENT.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", _ENVIRONMENT], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", _REQUIREMENTS], check=True)
        installed.write_text(_REQUIREMENTS.read_text())
    return str(python)
