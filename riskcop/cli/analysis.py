"""`riskcop report` and `riskcop backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskcop.cli import options, terminal
from riskcop.cli.files import load_announced
from riskcop.errors import InputError

if TYPE_CHECKING:
    from riskcop.backtest import Backtest
    from riskcop.strategy import Strategy
    from riskcop.study import Study


def report(
    strategy_file: options.StrategyFile = None,
    holdings: Annotated[
        Path | None,
        Option(metavar="FILE", help="Current weights or shares, to measure beside the recommendation."),
    ] = None,
    out: options.OutFolder = None,
    prices: options.Prices = None,
    tickers: options.Tickers = None,
    start: options.Start = None,
    end: options.End = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Recommend a portfolio, and write a report on its VaR and CVaR."""
    from riskcop.study import run_study

    strategy = options.resolve_strategy(strategy_file, prices, tickers, start, end, assignments, seed)
    folder = _checked_folder(out or _default_folder(strategy_file, strategy, ""))
    with options.execution(workers, scheduler, quiet) as keywords:
        table, current = load_announced(strategy), None
        if holdings:
            from riskcop.market.holdings.valuation import current_weights

            current, notes = current_weights(holdings, strategy.data, table)
            table.attrs["warnings"] += tuple(notes)
        study = run_study(table, strategy, current_weights=current, **keywords)
    _deliver(study, folder, as_json, quiet)


def backtest(
    strategy_file: options.StrategyFile = None,
    out: options.OutFolder = None,
    prices: options.Prices = None,
    tickers: options.Tickers = None,
    start: options.Start = None,
    end: options.End = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Walk the strategy through history, and score its returns and its risk forecasts."""
    from riskcop.backtest import run_backtest

    strategy = options.resolve_strategy(strategy_file, prices, tickers, start, end, assignments, seed)
    folder = _checked_folder(out or _default_folder(strategy_file, strategy, "-backtest"))
    with options.execution(workers, scheduler, quiet) as keywords:
        result = run_backtest(load_announced(strategy), strategy, **keywords)
    _deliver(result, folder, as_json, quiet)


def _default_folder(strategy_file: Path | None, strategy: "Strategy", suffix: str) -> Path:
    unnamed = "portfolio" if strategy.data.files or strategy.data.tickers else "sample"
    stem = strategy_file.stem.strip(".") if strategy_file else ""
    return Path("reports", (stem or unnamed) + suffix)


def _checked_folder(folder: Path) -> Path:
    """Refuse, before the work is done, a folder that cannot be made."""
    nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(
            f"Cannot write to the folder {folder}: {nearest} is a file. Choose another with --out."
        )
    return folder


def _deliver(result: "Study | Backtest", folder: Path, as_json: bool, quiet: bool) -> None:
    from riskcop.report import result_json, write_report

    page = write_report(result, folder)
    terminal.warn(result.warnings)
    if as_json:
        print(result_json(result), end="")
    elif not quiet:
        print(result)
    if not quiet:
        terminal.say(f"\nThe report is {page}")
