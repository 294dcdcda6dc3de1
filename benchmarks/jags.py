"""The degree fit beside JAGS on the paper's model: n = 100, d = 2, two chains of 7,000 iterations.

Run with ``python -m benchmarks.jags``. It needs Debian's jags and r-cran-rjags.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import best_seconds, hardware, markdown_table
from riskcop.arrays import Floats, Integers
from riskcop.copula import ECBC


def run_jags(ranks: Integers) -> tuple[float, Floats]:
    """Return the seconds that JAGS took, not counting R's start, and its posterior means."""
    script = Path(__file__).with_suffix(".R")
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "ranks.csv"
        np.savetxt(table, ranks, fmt="%d", delimiter=",")
        command = ["Rscript", script, script.with_suffix(".bug"), table]
        seconds, *means = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), np.array([float(mean) for mean in means])


def main() -> None:
    probe = ["Rscript", "-e", "library(rjags)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        print("Skipped: install jags and r-cran-rjags.")
        return
    sample = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], size=100)
    ranks = sample.argsort(axis=0).argsort(axis=0) + 1
    jags_seconds, jags_means = run_jags(ranks)
    seconds = best_seconds(lambda: ECBC.fit(ranks), repeats=5)
    means = ECBC.fit(ranks).posterior.mean
    rows = [
        [name, f"{time:.3g}", f"{time / seconds:,.0f}", ", ".join(f"{mean:.2f}" for mean in values)]
        for name, time, values in (("riskcop", seconds, means), ("JAGS", jags_seconds, jags_means))
    ]
    print(markdown_table(["Fit", "Seconds", "Ratio", "Posterior means"], rows))
    print(f"\nThe means differ by at most {np.abs(means - jags_means).max():.2f}. {hardware()}.")


if __name__ == "__main__":
    main()
