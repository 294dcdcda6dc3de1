"""One cold least-CVaR solve at 95%, long only, by riskcop and by each peer on the same scenarios."""

import argparse
import sys
from pathlib import Path

from benchmarks.harness import hardware, markdown_table
from benchmarks.peers.chart import draw
from benchmarks.peers.market import simulated_returns
from benchmarks.peers.timing import NAMES, ROOT, Programme, SolverFailedError, Timing, time_solver

Size = tuple[int, int]
Outcomes = dict[str, Timing | str]

SIZES = [(10_000, 10), (100_000, 10), (1_000_000, 10), (10_000, 100), (100_000, 100), (10_000, 400)]
_LATE, _SKIPPED, _FAILED = "out of time", "skipped: out of time at a smaller size", "failed"


def size(text: str) -> Size:
    scenarios, assets = map(int, text.split("x"))
    return scenarios, assets


def _arguments() -> argparse.Namespace:
    peers = [name for name in NAMES if name != "riskcop"]
    parser = argparse.ArgumentParser("python -m benchmarks.peers", description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=size, default=SIZES, metavar="10000x10")
    parser.add_argument("--peers", nargs="+", choices=peers, default=peers)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for one solve (default: 60)")
    parser.add_argument("--chart", type=Path, default=ROOT / "docs" / "figures" / "peers.png")
    return parser.parse_args()


def _measure(sizes: list[Size], peers: list[str], time_limit: float) -> dict[Size, Outcomes]:
    results: dict[Size, Outcomes] = {}
    for scenarios, assets in sizes:
        smaller = [outcomes for (m, d), outcomes in results.items() if m <= scenarios and d <= assets]
        programmes = [Programme(simulated_returns(scenarios, assets))]
        outcomes = results[scenarios, assets] = {"riskcop": time_solver("riskcop", programmes)}
        for peer in peers:
            if any(earlier[peer] == _LATE for earlier in smaller):
                outcomes[peer] = _SKIPPED
                continue
            print(f"{scenarios:,} × {assets}: {NAMES[peer]}", file=sys.stderr)
            try:
                outcomes[peer] = time_solver(peer, programmes, time_limit) or _LATE
            except SolverFailedError as error:
                print(error, file=sys.stderr)
                outcomes[peer] = _FAILED
    return results


def _row(solver: str, outcome: Timing | str, ours: Timing, time_limit: float) -> list[str]:
    if outcome == _LATE:
        return [NAMES[solver], f"over {time_limit:g}", f"over {time_limit / ours.seconds:,.0f}", "", "", ""]
    if isinstance(outcome, str):
        return [NAMES[solver], outcome, "", "", "", ""]
    return [
        NAMES[solver],
        f"{outcome.seconds:.3g}",
        f"{outcome.seconds / ours.seconds:,.0f}",
        f"{outcome.peak_megabytes:,.0f}",
        f"{outcome.cvars[0]:.10f}",
        "" if outcome is ours else f"{outcome.cvars[0] - ours.cvars[0]:+.1e}",
    ]


def main() -> None:
    arguments = _arguments()
    measured = _measure(arguments.sizes, arguments.peers, arguments.time_limit)
    results = {f"{scenarios:,} × {assets}": outcomes for (scenarios, assets), outcomes in measured.items()}
    header = ["Scenarios × assets", "Library", "Seconds", "× riskcop", "Peak MB", "CVaR", "Above riskcop's"]
    rows = [
        [label, *_row(solver, outcome, outcomes["riskcop"], arguments.time_limit)]
        for label, outcomes in results.items()
        for solver, outcome in outcomes.items()
    ]
    print(markdown_table(header, rows), hardware(), sep="\n\n")
    seconds = {
        label: {
            solver: outcome.seconds if isinstance(outcome, Timing) else None
            for solver, outcome in outcomes.items()
            if outcome != _FAILED
        }
        for label, outcomes in results.items()
    }
    draw(seconds, arguments.time_limit, arguments.chart)


if __name__ == "__main__":
    main()
