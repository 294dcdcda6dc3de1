"""Rerun the paper's simulations: print the tables and draw the figures."""

import argparse
from pathlib import Path

from benchmarks.paper import figures, studies, tables


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--replicates", type=int, default=100, help="samples of each copula (default 100)")
    parser.add_argument("--figures", type=Path, default=Path("reports/paper"), help="default reports/paper")
    arguments = parser.parse_args()
    if arguments.replicates < 3:
        parser.error("standard errors need at least 3 replicates")
    results = studies.run(arguments.replicates)
    print(tables.markdown(results))
    figures.draw(results, arguments.figures)


if __name__ == "__main__":
    main()
