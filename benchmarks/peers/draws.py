"""One cold solve at 10,000 × 10 beside fortitudo.tech, whose time varies widely, over draws from five markets."""

import argparse
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.harness import hardware, markdown_table, shared_file
from benchmarks.peers.timing import Programme, time_solver
from riskcop.copula import ECBC
from riskcop.scenarios import Joint, JointSettings, ScenarioModel

MARKETS = (
    "prices/nasdaq10_2018_2019_close.csv",
    "markets/bond_etfs.csv.gz",
    "markets/euro_stocks.csv.gz",
    "markets/multi_asset_etfs.csv.gz",
    "markets/ff17_industries.csv.gz",
)
SCENARIOS, ASSETS, WINDOW = 10_000, 10, 1_000


def market_model(name: str) -> ScenarioModel:
    """Return the paper's model of the first ten assets that have prices through the last window."""
    prices = pd.read_csv(shared_file(f"data/{name}"), index_col=0).iloc[-WINDOW - 1 :]
    prices = prices.dropna(axis=1, thresh=int(0.9 * len(prices))).iloc[:, :ASSETS].dropna()
    returns = np.diff(np.log(prices.to_numpy()), axis=0)
    return ScenarioModel(Joint.fit(returns, JointSettings(), ECBC.fit), None, horizon=1, log=True)


def cold_solve_ratios(draws: int = 20) -> list[float]:
    """Return fortitudo.tech's time over riskcop's for each draw. The draws take the markets in turn."""
    models, ratios = [market_model(name) for name in MARKETS], []
    for draw in range(draws):
        programmes = [Programme(models[draw % len(models)].simulate(SCENARIOS, draw))]
        ours, theirs = time_solver("riskcop", programmes), time_solver("fortitudo", programmes)
        if ours.cvars[0] > theirs.cvars[0] + 1e-12:
            raise RuntimeError(f"Draw {draw}: riskcop's CVaR is {ours.cvars[0]}, over {theirs.cvars[0]}.")
        ratios.append(theirs.seconds / ours.seconds)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.peers.draws", description=__doc__)
    parser.add_argument("--draws", type=int, default=20)
    ratios = cold_solve_ratios(parser.parse_args().draws)
    groups = {name: ratios[first :: len(MARKETS)] for first, name in enumerate(MARKETS)} | {"All": ratios}
    rows = [
        [name, len(group), *(f"{summary(group):.1f}" for summary in (min, median, max))]
        for name, group in groups.items()
        if group
    ]
    print(markdown_table(["Market", "Draws", "Worst ratio", "Median", "Best"], rows), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
