"""The comparisons. Each yields rows of the table as soon as it has measured them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import riskcop
from benchmarks import degree_fit
from benchmarks.harness import best_seconds, shared_file
from benchmarks.peers.market import simulated_returns
from benchmarks.release.installation import Installation
from benchmarks.scaling import PAPER_PRICES, WIDE_PRICES, paper_case

HEADER = ("Work", "Against", "Seconds, ours and theirs", "Ratio: median (range)", "Target")
Row = tuple[str, str, str, str, str]

_YEAR = 252
_WINDOW = 1001  # prices, for production's 1,000 returns


@dataclass
class Bench:
    """``cut_off`` stops the release once it is that multiple of the target behind. ``smoke`` shrinks all work."""

    ours: Installation
    release: Installation
    folder: Path
    repeats: int
    release_repeats: int
    cut_off: float | None
    smoke: bool

    @cached_property
    def _stocks(self) -> pd.DataFrame:
        return pd.read_csv(shared_file(WIDE_PRICES), index_col=0).dropna(axis=1)

    def prices(self, assets: int, days: int | None = None) -> Path:
        """Write a file of random S&P 500 stocks, by default with all their fourteen years."""
        if self.smoke:
            assets, days = min(assets, 7), _WINDOW + 45
        tickers = np.random.default_rng(0).permutation(self._stocks.columns)[:assets]
        path = self.folder / f"prices-{assets}-{days}.csv"
        self._stocks[tickers].tail(days or len(self._stocks)).to_csv(path)
        return path

    def time_ours(self, *command: object) -> list[float]:
        return [self.ours.seconds(*command, *self._shrunk) for _ in range(self.repeats)]

    def against_release(
        self, works: dict[str, list[float]], command: Sequence[object], target: int, against: str = "1.0.0"
    ) -> Iterator[Row]:
        """Time the release's command, and compare each of our works with it."""
        limit = self.cut_off * target * max(map(max, works.values())) if self.cut_off else None
        runs = [
            self.release.seconds(*command, *self._shrunk, limit=limit) for _ in range(self.release_repeats)
        ]
        theirs = median(runs)
        over = "over " if limit in runs else ""
        for work, ours in works.items():
            ratio = over + spread([theirs / each for each in ours])
            yield work, against, f"{median(ours):.3g}, {over}{theirs:.3g}", ratio, str(target)

    @property
    def _shrunk(self) -> list[str]:
        settings = ("simulation.replicates=2", "simulation.scenarios=500", "simulation.bootstrap=0")
        return [f"--set={setting}" for setting in settings] if self.smoke else []


def spread(ratios: Sequence[float]) -> str:
    return f"{median(ratios):.3g}" + (f" ({min(ratios):.3g} to {max(ratios):.3g})" if len(ratios) > 1 else "")


def _production(bench: Bench, command: str) -> Iterator[Row]:
    data = ["--prices", bench.prices(25)]
    ours = bench.time_ours(command, bench.ours.strategy("production.toml"), *data)
    work = f"`riskcop {command} production.toml`, 25 stocks, 14 years"
    return bench.against_release({work: ours}, [command, bench.release.strategy("production.toml"), *data], 5)


def backtest(bench: Bench) -> Iterator[Row]:
    return _production(bench, "backtest")


def report(bench: Bench) -> Iterator[Row]:
    return _production(bench, "report")


def paper_command(bench: Bench) -> Iterator[Row]:
    data = ["--prices", shared_file(PAPER_PRICES).resolve(), "--set", "data.tickers="]
    ours = bench.time_ours("report", bench.ours.strategy("nasdaq10.toml"), *data)
    theirs = ["report", bench.release.strategy("nasdaq10.toml"), *data]
    return bench.against_release({"The paper's whole command, with imports and figures": ours}, theirs, 2)


def cold_solve(bench: Bench) -> Iterator[Row]:
    from benchmarks.peers.draws import cold_solve_ratios

    work = "One cold solve at 10,000 × 10, 20 draws from several markets"
    yield work, "fortitudo.tech", "", spread(cold_solve_ratios(draws=2 if bench.smoke else 20)), "15 at worst"


def paper_study(bench: Bench) -> Iterator[Row]:
    from benchmarks.peers.paper import paper_programmes
    from benchmarks.peers.timing import time_solver

    prices, strategy = paper_case()
    run_study = riskcop.run_study  # which imports it
    ours = [best_seconds(lambda: run_study(prices, strategy)) for _ in range(bench.repeats)]
    theirs = time_solver("fortitudo", paper_programmes()[: 3 if bench.smoke else None]).seconds
    ratio = spread([theirs / each for each in ours])
    yield (
        "The paper's whole study",
        "fortitudo.tech's 300 solves",
        f"{median(ours):.3g}, {theirs:.3g}",
        ratio,
        "40",
    )


def risk_parity(bench: Bench) -> Iterator[Row]:
    files = [bench.folder / f"scenarios-{seed}.npy" for seed in range(bench.repeats)]
    for seed, file in enumerate(files):
        np.save(file, simulated_returns(*((500, 5) if bench.smoke else (10_000, 100)), seed))
    ours, theirs = (each.call("risk_parity", *files) for each in (bench.ours, bench.release))
    seconds = f"{median(ours):.3g}, {median(theirs):.3g}"
    yield "Risk parity at 10,000 × 100", "1.0.0", seconds, spread(np.divide(theirs, ours)), "20"


def few_assets(bench: Bench) -> Iterator[Row]:
    command = ["report", "--prices", bench.prices(30, _WINDOW)]
    command += ["--set=simulation.scenarios=10000", "--set=simulation.replicates=10"]
    # Six positions of 17% do not fit, so both limits allow five.
    works = {
        f"A report with `{key} = {value}`, 5 of 30 assets": bench.time_ours(
            *command, f"--set=portfolio.{key}={value}"
        )
        for key, value in (("max_assets", 5), ("min_position", 0.17))
    }
    return bench.against_release(
        works, [*command, "--set=portfolio.max_assets=5"], 5, "1.0.0 with `max_assets`"
    )


def degrees(bench: Bench) -> Iterator[Row]:
    def seconds(assets: int, seed: int) -> float:
        returns = degree_fit.t_returns(300 if bench.smoke else 5_000, assets, seed)
        return best_seconds(lambda: riskcop.ECBC.fit(returns))

    seconds(10, 0)  # loads the libraries
    two, ten = ([seconds(assets, seed) for seed in range(bench.repeats)] for assets in (2, 10))
    work, ratio = "The degree fit at n = 5,000, d = 2", f"{spread(np.divide(two, ten))} times slower"
    yield work, "the same at d = 10", f"{median(two):.3g}, {median(ten):.3g}", ratio, "5 at most"


def risk(bench: Bench) -> Iterator[Row]:
    prices, holdings = bench.prices(100, 10 * _YEAR), bench.folder / "holdings.csv"
    table = pd.read_csv(prices, index_col=0)
    pd.DataFrame({"ticker": table.columns, "shares": 100}).to_csv(holdings, index=False)
    data = ["--prices", prices, "--holdings", holdings]
    ours = bench.time_ours("risk", bench.ours.strategy("production.toml"), *data, "--as-of", table.index[-1])
    works = {"`riskcop risk production.toml`, 100 positions, 10 years": ours}
    theirs = ["report", bench.release.strategy("production.toml"), *data]
    return bench.against_release(works, theirs, 5, "1.0.0's `riskcop report`")


def growth(bench: Bench) -> Iterator[Row]:
    def measured(assets: int, years: int) -> dict[str, float]:
        return bench.ours.call("production_backtest", bench.prices(assets, _WINDOW + years * _YEAR))

    base = measured(10, 1)
    for what, larger in (("100 stocks", measured(100, 1)), ("ten years", measured(10, 10))):
        time, memory = (larger[key] / base[key] for key in ("seconds", "megabytes"))
        yield (
            f"A production backtest of {what}, on one worker",
            "10 stocks for one year",
            f"{larger['seconds']:.3g}, {base['seconds']:.3g}",
            f"{time:.3g} times the time, {memory:.3g} times the memory",
            "10 at most",
        )


ROWS = {
    row.__name__.replace("_", "-"): row
    for row in (
        backtest,
        report,
        paper_command,
        cold_solve,
        paper_study,
        risk_parity,
        few_assets,
        degrees,
        risk,
        growth,
    )
}
