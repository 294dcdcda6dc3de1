"""`riskcop rebalance` and `riskcop history`."""

import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

from riskcop.cli import options, terminal
from riskcop.errors import InputError, RiskcopError
from riskcop.output import ORDERS, PAGE, RESULT, publish

State = Annotated[Path, Option("--state", metavar="DIR", help="The account's folder, with its ledger.")]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="The folder to write. By default `output` in the state folder."),
]


def rebalance(
    strategy_file: Annotated[Path, Argument(metavar="STRATEGY", help="A TOML strategy file.")],
    holdings: Annotated[
        Path, Option(metavar="FILE", help="ticker,shares, or a broker's export of positions.")
    ],
    state: State,
    cash: options.Cash = None,
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="Decide at this close. By default, the last completed one.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Record nothing, and leave real orders alone.")
    ] = False,
    supersede: Annotated[
        bool, Option("--supersede", help="Decide a date again if its inputs have changed.")
    ] = False,
    accept_price: Annotated[
        list[str] | None, Option(metavar="TICKER", help="Use this suspect or older last price. Repeatable.")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="TICKER", help="Leave out a delisted or halted asset. Repeatable.")
    ] = None,
    calendar: Annotated[
        str | None,
        Option(metavar="CODE", help="The exchange's calendar, such as XLON. By default New York's."),
    ] = None,
    out: Out = None,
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
    """Turn holdings into orders, and record the decision. No order is ever sent."""
    from riskcop.rebalance.state.folders import claim

    with claim(state, out, dry_run) as destination:
        from riskcop.rebalance.request import Request
        from riskcop.rebalance.run import run_rebalance
        from riskcop.rebalance.state.ledger import Ledger
        from riskcop.report.rebalance.documents import orders_csv, rebalance_json
        from riskcop.report.rebalance.page import rebalance_page
        from riskcop.report.rebalance.text import rebalance_text

        ledger = Ledger(state.expanduser())
        request = Request(
            strategy=options.resolve_strategy(strategy_file, prices, tickers, start, end, assignments, seed),
            holdings=holdings,
            cash=options.cash_amount(cash),
            as_of=options.as_of_date(as_of),
            calendar=calendar,
            exclude=exclude or (),
            accept_prices=accept_price or (),
            supersede=supersede,
            dry_run=dry_run,
        )
        with options.execution(workers, scheduler, quiet) as keywords:
            result = run_rebalance(request, ledger, **keywords)
        files = {
            PAGE: rebalance_page(result),
            RESULT: rebalance_json(result),
            ORDERS: orders_csv(result.decision),
        }
        folder = destination.folder
        publish({name: text.encode() for name, text in files.items()}, folder, destination.account)
    terminal.warn([*result.warnings, *(f"After the orders, {breach}" for breach in result.decision.breaches)])
    if as_json:
        print(files[RESULT], end="")
    elif not quiet:
        print(rebalance_text(result))
    if not quiet:
        terminal.say(f"\nThe orders are {folder / ORDERS}\nThe report is {folder / PAGE}")


def history(
    state: State,
    prices: Annotated[
        list[Path] | None,
        Option(
            "--prices",
            help="Adjusted prices that tell what happened. By default, the last decision's source.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the recorded decisions, each forecast beside what then happened."""
    from riskcop.rebalance.state.history import review
    from riskcop.rebalance.state.ledger import Ledger
    from riskcop.report.rebalance.documents import history_json
    from riskcop.report.rebalance.text import history_text

    if not state.expanduser().is_dir():
        raise InputError(f"There is no folder {state}. Give the one that `riskcop rebalance` has as --state.")
    reviews, warnings = review(Ledger(state.expanduser()), prices or ())
    terminal.warn(warnings)
    print(history_json(reviews, warnings) if as_json else history_text(reviews))


class WithdrawsOnBadUsage(TyperCommand):
    """A scheduled run with a faulty command line has failed too, and must not leave the last one's orders."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = list(args)
        try:
            return super().parse_args(ctx, args)
        except Exception as error:  # Typer does not export its class of usage errors.
            if getattr(error, "exit_code", None) == InputError.exit_code:
                _withdraw_orders(given)
            raise


def _withdraw_orders(arguments: list[str]) -> None:
    from riskcop.rebalance.state.folders import claim

    words = [word for one in arguments for word in (one.split("=", 1) if one.startswith("--") else [one])]
    following = dict(pairwise(words))
    state, out = following.get("--state", ""), following.get("--out")
    # A misspelt --dry-run or --help is a person trying things out.
    trying = any(re.match(r"-+(dry|h$|help)", word) for word in words)
    if state and Path(state).expanduser().is_dir() and not trying:
        with suppress(RiskcopError), claim(Path(state), Path(out) if out else None, dry_run=False):
            pass
