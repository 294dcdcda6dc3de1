"""What a daily production backtest asks of the client, the scheduler and the workers of a local Dask cluster.

Two lengths are run, so that their difference is the cost of a decision without that of starting.
"""

import argparse
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import astuple, dataclass
from unittest.mock import patch

import numpy as np
import pandas as pd
from distributed import Client, SubprocessCluster
from tornado.iostream import IOStream

import riskcop
from benchmarks.harness import hardware, markdown_table
from benchmarks.peers.market import simulated_returns
from riskcop.bundled import bundled_folder

TWENTY_YEARS = 5_040


@dataclass
class Cost:
    """Seconds are of processor time. Bytes are all that cross the client's sockets, in both directions."""

    client_bytes: float = 0
    client_seconds: float = 0
    scheduler_seconds: float = 0
    worker_seconds: float = 0


@contextmanager
def counting_bytes(cost: Cost) -> Iterator[None]:
    def counted(method):
        def count(stream, data):
            moved = method(stream, data)
            cost.client_bytes += moved or 0
            return moved

        return count

    with ExitStack() as patches:
        for name in ("read_from_fd", "write_to_fd"):
            patches.enter_context(patch.object(IOStream, name, counted(getattr(IOStream, name))))
        yield


def processor_seconds(client: Client) -> np.ndarray:
    def own() -> float:
        return time.process_time()

    return np.array([own(), client.run_on_scheduler(own), sum(client.run(own).values())])


def backtest(client: Client, assets: int, days: int, settings: dict[str, float]) -> Cost:
    changes = {"backtest.every": 1, **settings}
    strategy = riskcop.Strategy.from_file(bundled_folder("strategies") / "production.toml").replace(changes)
    returns = simulated_returns(strategy.model.window + 1 + days, assets)
    dates = pd.bdate_range("2004-01-01", periods=len(returns))
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), dates, [f"S{n}" for n in range(assets)])
    cost, before = Cost(), processor_seconds(client)
    with counting_bytes(cost):
        riskcop.run_backtest(prices, strategy, executor=client)
    return Cost(cost.client_bytes, *(processor_seconds(client) - before))


def cells(name: str, cost: Cost) -> list[str]:
    size, *seconds = astuple(cost)
    share = cost.client_seconds / sum(seconds)
    return [name, f"{size / 1e6:,.3f}", *(f"{each:,.3f}" for each in seconds), f"{share:.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.cluster", description=__doc__)
    parser.add_argument("--assets", type=int, default=500)
    parser.add_argument("--days", type=int, nargs=2, default=(4, 16), metavar=("FEW", "MORE"))
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--cost-bps", type=float, help="makes each decision wait for the last one's holdings")
    options = parser.parse_args()
    settings = {"portfolio.cost_bps": options.cost_bps} if options.cost_bps else {}
    with (
        SubprocessCluster(
            "127.0.0.1",
            dashboard_address=None,
            n_workers=options.workers,
            threads_per_worker=1,
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):
        backtest(client, 5, 4 * options.workers, settings)  # loads the libraries everywhere
        runs = {days: backtest(client, options.assets, days, settings) for days in options.days}
    few, more = options.days
    each = np.subtract(astuple(runs[more]), astuple(runs[few])) / (more - few)
    rows = [cells(f"{days} days", cost) for days, cost in runs.items()]
    rows.append(cells("Each further day", Cost(*each)))
    rows.append(
        cells("Twenty years, at that rate", Cost(*(astuple(runs[few]) + each * (TWENTY_YEARS - few))))
    )
    header = [f"{options.assets} assets", "MB through the client", "Client, s", "Scheduler, s", "Workers, s"]
    print(markdown_table([*header, "Client's share"], rows), hardware(), sep="\n\n")


if __name__ == "__main__":
    main()
