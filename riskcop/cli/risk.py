"""`riskcop risk`."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from riskcop.cli import options, terminal
from riskcop.cli.analysis import deliver
from riskcop.cli.files import announce_sample
from riskcop.errors import InputError, some_of
from riskcop.output import check_folder

if TYPE_CHECKING:
    from riskcop.market import Market
    from riskcop.market.holdings import Book
    from riskcop.strategy import Strategy

LIMIT_BREACHED = 6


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
    from riskcop.monitor.run import check_book
    from riskcop.parallel import Runner

    strategy = options.resolve_strategy(strategy_file, prices, tickers, start, end, assignments, seed)
    folder = check_folder(out or options.default_folder(strategy_file, strategy, "-risk"), "risk")
    day = min(filter(None, (options.as_of_date(as_of), strategy.data.end)), default=None)
    with options.execution(workers, scheduler, quiet) as keywords:
        market, book = _market_and_book(holdings, options.cash_amount(cash), strategy, day, calendar)
        with Runner.open(keywords.get("executor"), keywords["workers"], keywords["progress"]) as runner:
            check = check_book(market, strategy, book.weights, book.value, book.foreign_cash, runner)
    check = replace(check, holdings=book.summary, currency=check.currency or book.summary.currency)
    deliver(check, folder, as_json, quiet)
    if check.breaches:
        terminal.say(f"{check.date:%Y-%m-%d}: {' '.join(check.verdict().splitlines())}")
        raise Exit(LIMIT_BREACHED)


def _market_and_book(
    holdings: Path, cash: Decimal | None, strategy: "Strategy", as_of: date | None, calendar: str | None
) -> tuple["Market", "Book"]:
    """Return the prices up to the date of the check, and the holdings. Refuse any that it cannot rest on."""
    from riskcop.market import load_market
    from riskcop.market.holdings import read_statement, value_book
    from riskcop.market.sessions import decision_span
    from riskcop.monitor.run import data_with_factors
    from riskcop.monitor.staleness import refuse_stale_prices

    statement = read_statement(holdings, strategy.holdings, strategy.data, as_of)
    data = data_with_factors(strategy)
    # The bundled sample is old, and for examples only.
    span = decision_span(as_of, calendar) if data.files or data.tickers else None
    market = load_market(data, span.last if span else as_of)
    announce_sample(market)
    book = value_book(statement, market, strategy.data, cash)
    _refuse_unpriced(book)
    if span:
        refuse_stale_prices(market, book.weights.index[book.weights != 0], span.session)
    return market.with_warnings(book.warnings), book


def _refuse_unpriced(book: "Book") -> None:
    if outside := book.summary.outside:
        raise InputError(
            f"{book.summary.file} holds {some_of(outside, 20)}, for which there are no prices, so the book's risk "
            f"cannot be measured.{book.hints} Add the prices, or give the ticker in holdings.aliases; list what is "
            "as safe as cash in holdings.cash."
        )
