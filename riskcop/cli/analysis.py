"""`riskcop report` and `riskcop backtest`."""

from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from riskcop.cli import options, terminal
from riskcop.cli.files import announce_sample, load_announced
from riskcop.errors import InputError
from riskcop.output import check_folder

if TYPE_CHECKING:
    from riskcop.backtest import Backtest
    from riskcop.market import Market
    from riskcop.market.holdings import Book
    from riskcop.monitor import RiskCheck
    from riskcop.strategy import Strategy
    from riskcop.study import Study


def report(
    strategy_file: options.StrategyFile = None,
    holdings: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Current shares, values or weights, to measure beside the recommendation."
        ),
    ] = None,
    cash: options.Cash = None,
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
    folder = check_folder(out or options.default_folder(strategy_file, strategy, ""), "study")
    if cash is not None and holdings is None:
        raise InputError("--cash is the cash beside the holdings. Give those with --holdings.")
    with options.execution(workers, scheduler, quiet) as keywords:
        if holdings is None:
            study = run_study(load_announced(strategy), strategy, **keywords)
        else:
            market, book = _market_and_book(holdings, strategy, options.cash_amount(cash))
            study = run_study(market, strategy, current_weights=book.weights, **keywords)
            study = replace(study, holdings=book.summary)
    deliver(study, folder, as_json, quiet)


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
    folder = check_folder(out or options.default_folder(strategy_file, strategy, "-backtest"), "backtest")
    with options.execution(workers, scheduler, quiet) as keywords:
        result = run_backtest(load_announced(strategy), strategy, **keywords)
    deliver(result, folder, as_json, quiet)


def _market_and_book(holdings: Path, strategy: "Strategy", cash: Decimal | None) -> tuple["Market", "Book"]:
    """Return the prices, with the warnings about the holdings among theirs, and the holdings as weights."""
    from riskcop.market.holdings import read_statement, value_book
    from riskcop.market.loading import load_data, load_market
    from riskcop.strategy import data_needed

    statement = read_statement(holdings, strategy.holdings, strategy.data, strategy.data.end)
    # Only shares need the closes that really traded.
    load = load_market if statement.unit == "shares" else load_data
    market = load(data_needed(strategy))
    announce_sample(market)
    book = value_book(statement, market, strategy.data, cash)
    exchange_risk = "The cash in other currencies is taken as riskless here; `riskcop risk` measures it."
    return market.with_warnings([*book.warnings, *([exchange_risk] if book.foreign_cash else [])]), book


def deliver(result: "Study | Backtest | RiskCheck", folder: Path, as_json: bool, quiet: bool) -> None:
    """Write the result's folder, and print its warnings and its tables or JSON."""
    from riskcop.report import result_json, write_report

    page = write_report(result, folder)
    terminal.warn(result.warnings)
    if as_json:
        print(result_json(result), end="")
    elif not quiet:
        if summary := getattr(result, "holdings", None):
            print(summary, end="\n\n")
        print(result)
    if not quiet:
        terminal.say(f"\nThe report is {page}")
