"""The arguments that several commands share, and the strategy and executor that they describe."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from riskcop.bundled import bundled_folder
from riskcop.cli import terminal
from riskcop.errors import InputError

if TYPE_CHECKING:
    from riskcop.strategy import Strategy

owns_process = False
"""Whether riskcop is running as a command, with no other program's threads beside it."""

StrategyFile = Annotated[
    Path | None, Argument(metavar="[STRATEGY]", help="A TOML strategy file; `riskcop init` writes one.")
]
Prices = Annotated[list[Path] | None, Option("--prices", help="A price file or folder. Repeatable.")]
Tickers = Annotated[
    str | None, Option("--tickers", metavar="A,B", help="Tickers to download, or to select from the files.")
]
Start = Annotated[str | None, Option("--start", metavar="DATE", help="The first date, as 2018-01-31.")]
End = Annotated[str | None, Option("--end", metavar="DATE", help="The last date, included.")]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Override a strategy key. Repeatable."),
]
Seed = Annotated[int | None, Option("--seed", help="The seed of all random numbers.")]
Workers = Annotated[int | None, Option("--workers", help="Processes to use. By default, one for each core.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON instead of tables.")]
Quiet = Annotated[bool, Option("--quiet", help="Print no progress or tables. Warnings and errors remain.")]
OutFolder = Annotated[
    Path | None, Option("--out", metavar="DIR", help="The folder to write. By default in reports/.")
]
Cash = Annotated[
    str | None, Option("--cash", metavar="AMOUNT", help="The cash balance, in place of the file's.")
]


def cash_amount(text: str | None) -> Decimal | None:
    """Return the value of ``--cash``."""
    if text is None:
        return None
    if not re.fullmatch(r"[-+]?(\d{1,18}(\.\d{0,18})?|\.\d{1,18})", text.strip(), re.ASCII):
        raise InputError(
            f"--cash is {text!r}. Write it with a decimal point and no other marks, as 12500.50."
        )
    return Decimal(text)


def as_of_date(text: str | None) -> date | None:
    """Return the value of ``--as-of``."""
    try:
        return None if text is None else date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"--as-of is {text!r}, which is not a date. Write it as 2024-01-31.") from None


def resolve_strategy(
    file: Path | None,
    prices: list[Path] | None,
    tickers: str | None,
    start: str | None,
    end: str | None,
    assignments: list[str] | None,
    seed: int | None = None,
) -> "Strategy":
    """Apply the flags to the file. With no file and no data of the user's, start from the sample's strategy."""
    from riskcop.strategy import Strategy, parse_assignment

    flags = {
        "data.files": prices or None,
        "data.tickers": tickers,
        "data.start": start,
        "data.end": end,
        "simulation.seed": seed,
    }
    changes = dict(map(parse_assignment, assignments or ()))
    changes |= {key: value for key, value in flags.items() if value is not None}
    strategy = (Strategy.from_file(file) if file else Strategy()).replace(changes)
    if file or strategy.data.files or strategy.data.tickers:
        return strategy
    return Strategy.from_file(bundled_folder("strategies") / "sample.toml").replace(changes)


def default_folder(strategy_file: Path | None, strategy: "Strategy", suffix: str) -> Path:
    """Return the folder in reports/ that a command writes without ``--out``."""
    unnamed = "portfolio" if strategy.data.files or strategy.data.tickers else "sample"
    stem = strategy_file.stem.strip(".") if strategy_file else ""
    return Path("reports", (stem or unnamed) + suffix)


@contextmanager
def execution(workers: int | None, scheduler: str | None, quiet: bool) -> Iterator[dict[str, Any]]:
    """Yield the keywords ``executor``, ``workers`` and ``progress`` of a run."""
    from riskcop.parallel import allow_forking, connect

    if owns_process:
        allow_forking()
    terminal.set_quiet(quiet)
    keywords = {"workers": workers, "progress": not quiet}
    if scheduler is None:
        yield keywords
    else:
        with connect(scheduler) as client:
            yield keywords | {"executor": client}
