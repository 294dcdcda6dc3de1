"""How often the 90% interval holds the recommended portfolio's true CVaR, on returns with a known answer.

python -m benchmarks.coverage
"""

import argparse
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

import riskcop
from benchmarks.harness import markdown_row, markdown_table
from riskcop.bundled import bundled_folder
from riskcop.decision import allocate
from riskcop.market.inputs import prepare_inputs
from riskcop.parallel import Runner
from riskcop.study.bootstrap import cvar_interval, resample
from riskcop.study.snapshot import take_snapshot

ASSETS, FREEDOM, BURN_IN = 10, 5, 500
CORRELATION = 0.4 + 0.6 * np.eye(ASSETS)
VOLATILITIES = np.linspace(0.01, 0.02, ASSETS)
ALPHA, GAMMA, BETA = 0.03, 0.10, 0.89


@dataclass(frozen=True)
class Case:
    """A strategy, and the histories on which it is tried: ``clustered`` ones have GARCH volatility."""

    title: str
    strategy: riskcop.Strategy
    rows: int
    clustered: bool = True


def cases() -> dict[str, Case]:
    paper = riskcop.Strategy().replace({"simulation.replicates": 20, "simulation.bootstrap": 100})
    production = riskcop.Strategy.from_file(bundled_folder("strategies") / "production.toml")
    return {
        "paper": Case("The paper's model, steady volatility", paper, 500, clustered=False),
        "garch": Case("The GARCH model", paper.replace({"model.volatility": "garch"}), 500),
        "production": Case("Production, before it can calibrate", production, 1000),
        "calibrated": Case("Production, calibrated on two years", production, 1500),
    }


def simulate(generator: np.random.Generator, case: Case) -> tuple[pd.DataFrame, np.ndarray]:
    """Return a history of returns with multivariate t shocks, and the next day's true volatilities."""
    unit_t = stats.multivariate_t(shape=CORRELATION * (FREEDOM - 2) / FREEDOM, df=FREEDOM)
    omega = VOLATILITIES**2 * (1 - ALPHA - GAMMA / 2 - BETA)
    variances, returns = VOLATILITIES**2, []
    for shock in unit_t.rvs(BURN_IN + case.rows, random_state=generator):
        returns.append(move := np.sqrt(variances) * shock)
        if case.clustered:
            variances = omega + (ALPHA + GAMMA * (move < 0)) * move**2 + BETA * variances
    dates = pd.bdate_range("2020-01-01", periods=case.rows)
    return pd.DataFrame(returns[BURN_IN:], dates), np.sqrt(variances)


def true_cvar(weights: np.ndarray, volatilities: np.ndarray, confidence: float) -> float:
    """A portfolio of multivariate t returns is itself t."""
    exposure = weights * volatilities
    scale = math.sqrt(exposure @ CORRELATION @ exposure * (FREEDOM - 2) / FREEDOM)
    quantile = stats.t.ppf(confidence, FREEDOM)
    return scale * stats.t.pdf(quantile, FREEDOM) * (FREEDOM + quantile**2) / (FREEDOM - 1) / (1 - confidence)


def trial(case: Case, seed: int) -> tuple[float, ...]:
    """Return the true CVaR at the strategy's first level, the reported one, and the ends of its interval."""
    returns, volatilities = simulate(np.random.default_rng(seed), case)
    confidence = case.strategy.portfolio.confidence[0]
    settings = {"data.holds": "returns", "portfolio.confidence": confidence, "simulation.seed": seed}
    strategy, alone = case.strategy.replace(settings), Runner(workers=1)
    # The steps of a study that lead to its interval, without the frontier and the figures.
    snapshot = take_snapshot(prepare_inputs(returns, strategy.data), strategy, alone)
    forecaster = snapshot.forecaster
    [allocation] = allocate(forecaster, [snapshot.problem(confidence, None)], alone)
    [resamples], _ = resample(forecaster, [allocation], alone)
    forecast = forecaster.risk(allocation.weights, confidence, snapshot.factor(confidence))
    interval = cvar_interval(
        forecaster, allocation.weights, forecast, resamples, snapshot.factor_errors[confidence]
    )
    return true_cvar(allocation.weights, volatilities, confidence), forecast.cvar, *interval


def summary(case: Case, results: np.ndarray) -> list[str]:
    truth, reported, low, high = results.T
    held = np.mean((low <= truth) & (truth <= high))
    error = math.sqrt(held * (1 - held) / len(truth))
    figures = [np.mean(truth > high), np.mean((high - low) / reported), np.mean(truth / reported) - 1]
    return [
        case.title,
        f"{case.rows:,}",
        f"{held:.1%} ± {100 * error:.1f}",
        *(f"{one:.1%}" for one in figures),
    ]


def main() -> None:
    known = cases()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--cases", nargs="+", choices=list(known), default=list(known))
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    header = ["Case", "Returns", "Interval holds the truth", "Truth above it", "Its width over the CVaR"]
    print(markdown_table([*header, "Truth over the reported CVaR"], []))
    with Runner.open(workers=arguments.workers) as runner:
        for case in map(known.get, arguments.cases):
            results = np.array(runner.map(trial, case, range(arguments.trials)))
            print(markdown_row(summary(case, results)), flush=True)


if __name__ == "__main__":
    main()
