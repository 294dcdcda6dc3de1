"""`riskcop risk`."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from riskcop.cli import options, terminal
from riskcop.cli.analysis import deliver
from riskcop.cli.files import announce_sample
from riskcop.errors import DataUnavailableError, InputError, some_of
from riskcop.output import check_folder

if TYPE_CHECKING:
    from riskcop.market import DataSettings, Market
    from riskcop.market.holdings import Book
    from riskcop.strategy import Strategy

LIMIT_BREACHED = 6
_LONG_WEEKEND = 4


def risk(
    holdings: Annotated[
        Path, Option(metavar="FILE", help="Shares, values or weights; or a broker's export.")
    ],
    strategy_file: options.StrategyFile = None,
    cash: options.Cash = None,
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="Check at this close. By default, the last completed one.")
    ] = None,
    calendar: Annotated[
        str | None, Option(metavar="CODE", help="The calendar by which prices are stale, such as XLON.")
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
    """Check what is held against its risk limits, and replay past crises on it. Exit with 6 on a breach."""
    from riskcop.market.holdings import read_statement, value_book
    from riskcop.monitor.run import check_book
    from riskcop.parallel import Runner

    strategy = options.resolve_strategy(strategy_file, prices, tickers, start, end, assignments, seed)
    folder = check_folder(out or options.default_folder(strategy_file, strategy, "-risk"), "risk")
    day = min(filter(None, (options.as_of_date(as_of), strategy.data.end)), default=None)
    balance = options.cash_amount(cash)
    statement = read_statement(holdings, strategy.holdings, strategy.data, day)
    with options.execution(workers, scheduler, quiet) as keywords:
        market = _current_market(strategy, day, calendar)
        book = value_book(statement, market, strategy.data, balance)
        _refuse_unpriced(book)
        with Runner.open(keywords.get("executor"), keywords["workers"], keywords["progress"]) as runner:
            check = check_book(
                market.with_warnings(book.warnings),
                strategy,
                book.weights,
                book.value,
                book.foreign_cash,
                runner,
            )
    deliver(
        replace(check, holdings=book.summary, currency=check.currency or book.summary.currency),
        folder,
        as_json,
        quiet,
    )
    if check.breaches:
        terminal.say(f"{check.date:%Y-%m-%d}: {' '.join(check.verdict().splitlines())}")
        raise Exit(LIMIT_BREACHED)


def _current_market(strategy: "Strategy", as_of: date | None, calendar: str | None) -> "Market":
    """Load the prices and the factors up to the date of the check, and refuse them if they do not reach it."""
    from riskcop.market import load_market
    from riskcop.monitor.run import data_with_factors
    from riskcop.rebalance.inputs.dates import decision_span

    data = data_with_factors(strategy)
    if not data.files and not data.tickers:
        # The sample is old, and for examples only.
        announce_sample(market := load_market(data, as_of))
        return market
    span = decision_span(as_of, calendar)
    market = load_market(data, span.last)
    if market.table.index[-1].date() < span.session:
        _refuse_stale(market, span.session, data)
    return market


def _refuse_stale(market: "Market", session: date, data: "DataSettings") -> None:
    """Daily prices may end early only for a holiday, as in a rebalance. Weekly ones may be a week old, and so on."""
    from riskcop.market import detect_frequency
    from riskcop.rebalance.inputs.dates import through_decision_date

    last, frequency = market.table.index[-1].date(), detect_frequency(market.table.index)
    if frequency.unit.endswith("day"):
        latest = market.select(list(market.table.iloc[-1].dropna().index))
        through_decision_date(replace(latest, closes=latest.table), session, data)
    elif (session - last).days > 365 / frequency.periods_per_year + _LONG_WEEKEND:
        raise DataUnavailableError(
            f"Stale prices: they end on {last}, more than a {frequency.unit} before {session}. Try again once they "
            f"are updated. To check the book at the old prices, give --as-of {last}."
        )


def _refuse_unpriced(book: "Book") -> None:
    if outside := book.summary.outside:
        raise InputError(
            f"{book.summary.file} holds {some_of(outside, 20)}, for which there are no prices, so the book's risk "
            f"cannot be measured.{book.hints} Add the prices, or give the ticker in holdings.aliases; list what is "
            "as safe as cash in holdings.cash."
        )
