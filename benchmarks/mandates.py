"""Each linear objective with groups and turnover, beside the same problem in plain CVXPY on HiGHS."""

import argparse
import time
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.harness import best_seconds, hardware, markdown_table
from benchmarks.peers.market import simulated_returns
from riskcop.portfolio import Mandate, frontier, optimize

SCENARIOS, CONFIDENCE = 10_000, 0.95


def mandates(scenarios: pd.DataFrame) -> list[Mandate]:
    """Return a mandate for each objective, to be solved from equal weights."""
    tickers = list(scenarios)
    limits = {
        "max_turnover": 0.5,
        "groups": {
            "capped": {"tickers": tickers[0::3], "max_weight": 0.3},
            "floored": {"tickers": tickers[1::3], "min_weight": 0.35},
        },
    }
    equal = np.full(len(tickers), 1 / len(tickers))
    safest, richest = frontier(scenarios, Mandate(**limits), CONFIDENCE, points=2, current_weights=equal)
    return [
        Mandate(**limits),
        Mandate(objective="max_return", max_cvar=(safest.cvar + richest.cvar) / 2, **limits),
        Mandate(objective="utility", risk_aversion=0.1, **limits),
        Mandate(objective="max_ratio", **limits),
    ]


def plain_cvxpy(scenarios: pd.DataFrame, mandate: Mandate, current: np.ndarray) -> np.ndarray:
    """Solve one linear programme. For the ratio, the weights are scaled to a fixed return."""
    returns = 100 * scenarios.to_numpy()
    weights, var, excess = cp.Variable(len(current)), cp.Variable(), cp.Variable(len(returns), nonneg=True)
    total = cp.Variable(nonneg=True) if mandate.objective == "max_ratio" else 1
    cvar, gain = var + cp.sum(excess) / (len(returns) * (1 - CONFIDENCE)), returns.mean(axis=0) @ weights
    limits = [
        excess >= -returns @ weights - var,
        weights >= 0,
        cp.sum(weights) == total,
        cp.norm1(weights - total * current) <= total * mandate.max_turnover,
    ]
    for group in mandate.groups.values():
        held = scenarios.columns.isin(group.tickers) @ weights
        limits += [held >= total * (group.min_weight or 0), held <= total * (group.max_weight or 1)]
    goal = cvar
    if mandate.objective == "max_return":
        goal, limits = -gain, [*limits, cvar <= 100 * mandate.max_cvar]
    elif mandate.objective == "utility":
        goal = mandate.risk_aversion * cvar - gain
    elif mandate.objective == "max_ratio":
        limits.append(gain == 1)
    cp.Problem(cp.Minimize(goal), limits).solve(solver=cp.HIGHS)
    return weights.value / weights.value.sum()


def _row(scenarios: pd.DataFrame, mandate: Mandate) -> list[str]:
    current = np.full(scenarios.shape[1], 1 / scenarios.shape[1])
    solve = partial(optimize, scenarios, mandate, CONFIDENCE, current_weights=current)
    ours = best_seconds(solve, repeats=5)
    started = time.perf_counter()
    weights = plain_cvxpy(scenarios, mandate, current)
    theirs = time.perf_counter() - started
    return [
        f"{len(scenarios):,} × {len(current)}",
        mandate.objective,
        f"{ours:.3g}",
        f"{theirs:.3g}",
        f"{theirs / ours:,.0f}",
        f"{np.abs(solve().weights - weights).max():.0e}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.mandates", description=__doc__)
    parser.add_argument("--assets", nargs="+", type=int, default=[10, 100])
    rows = []
    for assets in parser.parse_args().assets:
        scenarios = pd.DataFrame(simulated_returns(SCENARIOS, assets)).add_prefix("A")
        with threadpool_limits(1):
            rows += [_row(scenarios, mandate) for mandate in mandates(scenarios)]
    header = [
        "Scenarios × assets",
        "Objective",
        "riskcop, s",
        "CVXPY on HiGHS, s",
        "Ratio",
        "Largest weight gap",
    ]
    print(markdown_table(header, rows), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
