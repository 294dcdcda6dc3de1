"""Walk one unchanged production.toml through twelve baskets of US stocks and nine other markets.

python -m benchmarks.forecasts
python -m benchmarks.forecasts --half tuning --runs production --set rebalance.trade_fraction=0.5
"""

import argparse
import sys
import tempfile
from pathlib import Path

import riskcop
from benchmarks.forecasts.cases import TUNING, load_cases
from benchmarks.forecasts.runs import PRODUCTION, RUNS, Outcome, file_stem, walk
from benchmarks.forecasts.tables import case_table, summary_table
from riskcop.bundled import bundled_folder
from riskcop.strategy import parse_assignment


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--half", choices=["tuning", "held-out"], help="run only these cases")
    parser.add_argument(
        "--runs", nargs="+", choices=RUNS, default=RUNS, help="production is always among them"
    )
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change the strategy")
    parser.add_argument(
        "--results", type=Path, help="a folder for each outcome; those already there are reused"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the random baskets")
    parser.add_argument("--workers", type=int)
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    strategy = riskcop.Strategy.from_file(bundled_folder("strategies") / "production.toml")
    strategy = strategy.replace(dict(map(parse_assignment, arguments.set)))
    cases = load_cases(arguments.seed)
    if arguments.half:
        cases = [case for case in cases if (case.name in TUNING) == (arguments.half == "tuning")]
    folder = arguments.results or Path(tempfile.mkdtemp(prefix="riskcop-forecasts-"))
    print(f"To resume this run, add --results {folder}", file=sys.stderr)
    outcomes: dict[str, dict[str, Outcome]] = {run: {} for run in (PRODUCTION, *arguments.runs)}
    for run, by_case in outcomes.items():
        for case in cases:
            stem = file_stem(folder, run, case)
            if (outcome := Outcome.load(stem)) is None:
                print(f"{run}: {case.name}", file=sys.stderr, flush=True)
                outcome = walk(run, case, strategy, arguments.workers)
                outcome.save(stem)
            by_case[case.name] = outcome
    print(case_table(outcomes), summary_table(outcomes), sep="\n\n")


if __name__ == "__main__":
    main()
