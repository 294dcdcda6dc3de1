"""How often the 90% interval holds the recommended portfolio's true 95% CVaR, on returns with a known answer.

python -m benchmarks.coverage
"""

import argparse
import math

import numpy as np
import pandas as pd
from scipy import stats

import riskcop
from benchmarks.harness import markdown_table
from riskcop.parallel import Runner

ROWS, ASSETS, FREEDOM, CONFIDENCE = 500, 10, 5, 0.95
CORRELATION = 0.4 + 0.6 * np.eye(ASSETS)
VOLATILITIES = np.linspace(0.01, 0.02, ASSETS)
ALPHA, GAMMA, BETA = 0.03, 0.10, 0.89
CASES = {
    "t returns, the paper's model": (False, "none"),
    "GARCH returns, GARCH model": (True, "garch"),
}


def simulate(generator: np.random.Generator, clustered: bool) -> tuple[pd.DataFrame, np.ndarray]:
    """Return a history of returns with multivariate t shocks, and the next day's true volatilities."""
    unit_t = stats.multivariate_t(shape=CORRELATION * (FREEDOM - 2) / FREEDOM, df=FREEDOM)
    variances, returns = VOLATILITIES**2, []
    for shock in unit_t.rvs(2 * ROWS, random_state=generator):
        returns.append(move := np.sqrt(variances) * shock)
        if clustered:
            omega = VOLATILITIES**2 * (1 - ALPHA - GAMMA / 2 - BETA)
            variances = omega + (ALPHA + GAMMA * (move < 0)) * move**2 + BETA * variances
    return pd.DataFrame(returns[ROWS:], pd.bdate_range("2020-01-01", periods=ROWS)), np.sqrt(variances)


def true_cvar(weights: np.ndarray, volatilities: np.ndarray) -> float:
    """A portfolio of multivariate t returns is itself t."""
    exposure = weights * volatilities
    scale = math.sqrt(exposure @ CORRELATION @ exposure * (FREEDOM - 2) / FREEDOM)
    quantile = stats.t.ppf(CONFIDENCE, FREEDOM)
    return scale * stats.t.pdf(quantile, FREEDOM) * (FREEDOM + quantile**2) / (FREEDOM - 1) / (1 - CONFIDENCE)


def trial(case: tuple[bool, str], seed: int) -> tuple[float, ...]:
    """Return the true CVaR, the reported one, the bootstrap interval, and the replicates' own 90% range."""
    clustered, volatility = case
    returns, volatilities = simulate(np.random.default_rng(seed), clustered)
    settings = {"data.holds": "returns", "model.volatility": volatility, "portfolio.confidence": CONFIDENCE}
    settings |= {"simulation.replicates": 20, "simulation.bootstrap": 100, "simulation.seed": seed}
    [level] = riskcop.run_study(returns, riskcop.Strategy().replace(settings), workers=1).levels
    truth = true_cvar(level.weights.to_numpy(), volatilities)
    return (
        truth,
        level.cvar,
        *level.bootstrap.cvar_interval,
        *np.quantile(level.replicates.cvar, [0.05, 0.95]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials = parser.parse_args().trials
    rows = []
    with Runner.open() as runner:
        for name, case in CASES.items():
            truth, reported, low, high, narrow_low, narrow_high = np.array(
                runner.map(trial, case, range(trials))
            ).T
            held = np.mean((low <= truth) & (truth <= high))
            figures = [np.mean(truth > high), np.mean((high - low) / reported), np.mean(truth / reported) - 1]
            figures.append(np.mean((narrow_low <= truth) & (truth <= narrow_high)))
            error = math.sqrt(held * (1 - held) / trials)
            rows.append([name, f"{held:.1%} ± {100 * error:.1f}", *(f"{figure:.1%}" for figure in figures)])
    header = ["Case", "Interval holds the truth", "Truth above it", "Its width over the CVaR"]
    print(
        markdown_table([*header, "Truth over the reported CVaR", "Replicates' range holds the truth"], rows)
    )


if __name__ == "__main__":
    main()
