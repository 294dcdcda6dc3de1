"""Each linear objective, and mandates with cash and a benchmark, beside the same in plain CVXPY on HiGHS."""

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


def mandates(scenarios: pd.DataFrame) -> dict[str, Mandate]:
    """Return a mandate for each objective, then ones with cash and with a benchmark, under their names."""
    tickers = list(scenarios)
    groups = {
        "capped": {"tickers": tickers[0::3], "max_weight": 0.3},
        "floored": {"tickers": tickers[1::3], "min_weight": 0.35},
    }
    limits = {"max_turnover": 0.5, "groups": groups}
    equal = dict.fromkeys(tickers, 1 / len(tickers))
    safest, richest = frontier(scenarios, Mandate(**limits), CONFIDENCE, points=2, current_weights=equal)
    # Each cap is set between what it can reach and what it would be if free, so that it binds.
    tracking = {"benchmark": equal, "groups": groups}
    tracking_cap = optimize(scenarios, Mandate(**tracking), CONFIDENCE).tracking_cvar / 2
    tracking_capped = {**tracking, "max_tracking_cvar": tracking_cap}
    ends = frontier(scenarios, Mandate(**tracking_capped), CONFIDENCE, points=2)
    cap = (ends[0].cvar + ends[1].cvar) / 2
    cash = {"max_cash": 1, "cash_rate": 0.03, "max_weight": 0.2}
    return {
        "min_cvar": Mandate(**limits),
        "max_return": Mandate(objective="max_return", max_cvar=(safest.cvar + richest.cvar) / 2, **limits),
        "utility": Mandate(objective="utility", risk_aversion=0.1, **limits),
        "max_ratio": Mandate(objective="max_ratio", **limits),
        "max_return with cash": Mandate(objective="max_return", max_cvar=safest.cvar / 2, **cash),
        "min_tracking_cvar": Mandate(objective="min_tracking_cvar", **tracking),
        "min_cvar, tracking cap": Mandate(**tracking_capped),
        "max_return, both caps": Mandate(objective="max_return", max_cvar=cap, **tracking_capped),
    }


def plain_cvxpy(scenarios: pd.DataFrame, mandate: Mandate, current: np.ndarray) -> np.ndarray:
    """Solve one linear programme, in percent. For the ratio, the weights are scaled to a fixed return."""
    returns, weights = 100 * scenarios.to_numpy(), cp.Variable(len(current))
    total = cp.Variable(nonneg=True) if mandate.objective == "max_ratio" else cp.Constant(1)
    cash = total - cp.sum(weights)
    interest = 100 * mandate.cash_rate / 252 * cash
    limits = [weights >= 0, weights <= total * mandate.max_weight]
    limits += [cash >= 0, cash <= mandate.max_cash] if mandate.max_cash else [cash == 0]
    if mandate.max_turnover is not None:
        limits.append(cp.norm1(weights - total * current) <= total * mandate.max_turnover)
    for group in mandate.groups.values():
        held = scenarios.columns.isin(group.tickers) @ weights
        limits += [held >= total * (group.min_weight or 0), held <= total * (group.max_weight or 1)]

    def cvar(benchmark: np.ndarray | float = 0.0) -> cp.Expression:
        var, excess = cp.Variable(), cp.Variable(len(returns), nonneg=True)
        limits.append(excess >= -returns @ (weights - benchmark) - var)
        return var + cp.sum(excess) / (len(returns) * (1 - CONFIDENCE)) - interest

    gain, benchmark = returns.mean(axis=0) @ weights + interest, mandate.benchmark_weights(list(scenarios))
    if mandate.max_cvar is not None:
        limits.append(cvar() <= 100 * mandate.max_cvar)
    if mandate.max_tracking_cvar is not None:
        limits.append(cvar(benchmark) <= 100 * mandate.max_tracking_cvar)
    match mandate.objective:
        case "max_return":
            goal = -gain
        case "utility":
            goal = mandate.risk_aversion * cvar() - gain
        case "min_tracking_cvar":
            goal = cvar(benchmark)
        case _:
            goal = cvar()
    if mandate.objective == "max_ratio":
        limits.append(gain == 1)
    cp.Problem(cp.Minimize(goal), limits).solve(solver=cp.HIGHS)
    return weights.value / total.value


def _row(scenarios: pd.DataFrame, name: str, mandate: Mandate) -> list[str]:
    current = np.full(scenarios.shape[1], 1 / scenarios.shape[1])
    solve = partial(optimize, scenarios, mandate, CONFIDENCE, current_weights=current)
    ours = best_seconds(solve, repeats=5)
    started = time.perf_counter()
    weights = plain_cvxpy(scenarios, mandate, current)
    theirs = time.perf_counter() - started
    return [
        f"{len(scenarios):,} × {len(current)}",
        name,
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
            rows += [_row(scenarios, name, mandate) for name, mandate in mandates(scenarios).items()]
    header = [
        "Scenarios × assets",
        "Mandate",
        "riskcop, s",
        "CVXPY on HiGHS, s",
        "Ratio",
        "Largest weight gap",
    ]
    print(markdown_table(header, rows), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
