"""The paper's 300 programmes, 100 replicates at three levels, by riskcop and by other libraries."""

import argparse

import numpy as np
import pandas as pd

from benchmarks.harness import hardware, markdown_table, shared_file
from benchmarks.peers.timing import NAMES, Programme, time_solver
from riskcop.copula import ECBC
from riskcop.scenarios import Joint, JointSettings, ScenarioModel

LEVELS = (0.95, 0.90, 0.99)


def paper_programmes() -> list[Programme]:
    """Return the programmes, the levels of each replicate side by side."""
    prices = pd.read_csv(shared_file("data/prices/nasdaq10_2018_2019_close.csv"), index_col=0)
    returns = np.diff(np.log(prices.loc[:"2019-12-30"].to_numpy()), axis=0)
    model = ScenarioModel(Joint.fit(returns, JointSettings(), ECBC.fit), None, horizon=1, log=True)
    replicates = [model.simulate(10_000, seed) for seed in range(100)]
    return [Programme(scenarios, level, min_weight=0.01) for scenarios in replicates for level in LEVELS]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.peers.paper", description=__doc__)
    parser.add_argument("--peers", nargs="+", choices=list(NAMES)[1:], default=["cvxpy"])
    parser.add_argument(
        "--replicates", type=int, default=100, help="time the peers on only so many, and scale their time up"
    )
    arguments = parser.parse_args()
    programmes = paper_programmes()
    ours = time_solver("riskcop", programmes)
    rows = [["riskcop", len(programmes), f"{ours.seconds:.3g}", 1, ""]]
    for peer in arguments.peers:
        solved = programmes[: len(LEVELS) * arguments.replicates]
        theirs = time_solver(peer, solved)
        seconds = theirs.seconds * len(programmes) / len(solved)
        gap = np.max(np.subtract(ours.cvars[: len(solved)], theirs.cvars))
        rows.append(
            [NAMES[peer], len(solved), f"{seconds:.3g}", f"{seconds / ours.seconds:,.0f}", f"{gap:+.1e}"]
        )
    header = [
        "Library",
        "Programmes timed",
        "Seconds for 300",
        "× riskcop",
        "riskcop's CVaR less theirs, at most",
    ]
    print(markdown_table(header, rows), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
