"""Time and peak memory of the degree fit, each size in a process of its own.

Run with ``python -m benchmarks.degree_fit``.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.harness import best_seconds, hardware, markdown_table, peak_megabytes
from riskcop.arrays import Floats
from riskcop.copula import ECBC

OBSERVATIONS = (500, 5_000)
ASSETS = (2, 10, 100)


def t_returns(observations: int, assets: int, seed: int = 0) -> Floats:
    """Return t returns with 5 degrees of freedom and a correlation of 0.5."""
    rng = np.random.default_rng(seed)
    normal = rng.standard_normal((observations, 1)) + rng.standard_normal((observations, assets))
    return normal / np.sqrt(rng.chisquare(5, (observations, 1)))


def measure(observations: int, assets: int) -> tuple[float, float, float]:
    """Return seconds, megabytes and the mean degree."""
    returns = t_returns(observations, assets)
    fits: list[ECBC] = []
    seconds = best_seconds(lambda: fits.append(ECBC.fit(returns)), repeats=3)
    return seconds, peak_megabytes(), fits[0].degrees.mean()


def main() -> None:
    rows = []
    with ProcessPoolExecutor(max_workers=1, max_tasks_per_child=1) as pool:
        for observations in OBSERVATIONS:
            results = {assets: pool.submit(measure, observations, assets).result() for assets in ASSETS}
            for assets, (seconds, megabytes, degree) in results.items():
                figures = f"{seconds:.3g}", f"{seconds / results[10][0]:.1f}", f"{megabytes:,.0f}"
                rows.append([f"{observations:,}", assets, f"{degree:,.0f}", *figures])
    print(markdown_table(["n", "d", "Mean degree", "Seconds", "Ratio to d = 10", "Peak MB"], rows))
    print(f"\n{hardware()}.")


if __name__ == "__main__":
    main()
