"""`riskcop prices` and `riskcop init`."""

import filecmp
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from riskcop.bundled import bundled_folder
from riskcop.cli import options, terminal
from riskcop.errors import InputError, did_you_mean
from riskcop.output import csv_text, publish_prices, write_atomically

if TYPE_CHECKING:
    import pandas as pd

    from riskcop.market import Market
    from riskcop.strategy import Strategy

_BUNDLED_DATA = re.compile(r'"\.\./data/([\w.-]+)"')


def prices(
    strategy_file: options.StrategyFile = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the CSV here instead of to stdout.")
    ] = None,
    prices: options.Prices = None,
    tickers: options.Tickers = None,
    start: options.Start = None,
    end: options.End = None,
    assignments: options.Assignments = None,
) -> None:
    """Show what was read or downloaded: the cleaned table, as CSV."""
    from riskcop.market import market_suspects, summarise_suspects

    strategy = options.resolve_strategy(strategy_file, prices, tickers, start, end, assignments)
    market = load_announced(strategy)
    if not market.is_sample:
        for reading in market.readings:
            terminal.say(reading)
    terminal.warn([*market.warnings, *summarise_suspects(market_suspects(market))])
    if out is None:
        terminal.print_file(_as_csv(market.table))
    else:
        inputs = [*strategy.data.files, *strategy.data.rates, *([strategy_file] if strategy_file else [])]
        publish_prices(out, _as_csv(market.table), inputs)
    terminal.say(_summary(market))


def _as_csv(table: "pd.DataFrame") -> str:
    dates = table.index.strftime("%Y-%m-%d")
    rows = ([date, *values] for date, values in zip(dates, table.to_numpy().tolist(), strict=True))
    return csv_text([["date", *table.columns], *rows])


def _summary(market: "Market") -> str:
    from riskcop.market import detect_frequency

    table = market.table
    kind = f"{market.holds} in {market.currency}" if market.currency else market.holds
    return (
        f"{table.shape[1]:,} series of {kind} on {len(table):,} dates from {table.index[0]:%Y-%m-%d} to "
        f"{table.index[-1]:%Y-%m-%d}, one for each {detect_frequency(table.index).unit}; "
        f"{int(table.isna().sum().sum()):,} cells are empty."
    )


def init(
    name: Annotated[
        str,
        Argument(
            help="nasdaq10, production, sectors, backtest, capped, tracking, international, ucits or sample."
        ),
    ] = "nasdaq10",
) -> None:
    """Write a ready-made strategy file into this folder, with any example files that it needs."""
    bundled = {path.stem: path for path in sorted(bundled_folder("strategies").glob("*.toml"))}
    source = bundled.get(name.removesuffix(".toml"))
    if source is None:
        raise InputError(
            f"There is no strategy {name}.{did_you_mean(name, bundled)} There are: {', '.join(bundled)}."
        )
    text = source.read_text(encoding="utf-8")
    examples = [bundled_folder("data") / file for file in _BUNDLED_DATA.findall(text)]
    command = f"riskcop report {source.name}"
    if (holdings := source.with_name(f"{source.stem}-holdings.csv")).exists():
        examples.append(holdings)
        command = f"riskcop risk {source.name} --holdings {holdings.name}"
    # An example from an earlier `init` may stay. Any other file of its name would be read in its place.
    files = {source.name: _BUNDLED_DATA.sub(r'"\1"', text).encode()}
    files |= {example.name: example.read_bytes() for example in examples if not _is_copied(example)}
    for file in files:
        if os.path.lexists(file):
            raise InputError(f"{file} exists already, and is left as it is. Rename it to get a new one.")
    for file, content in files.items():
        _write(Path(file), content)
    terminal.say(
        f"Wrote {', '.join(files)}. Edit {'it' if len(files) == 1 else 'them'}, then run `{command}`."
    )


def _is_copied(example: Path) -> bool:
    return Path(example.name).is_file() and filecmp.cmp(example.name, example, shallow=False)


def load_announced(strategy: "Strategy") -> "Market":
    """Load the strategy's prices, saying so if they are only the sample."""
    from riskcop.market import load_data
    from riskcop.strategy import data_needed

    market = load_data(data_needed(strategy))
    announce_sample(market)
    return market


def announce_sample(market: "Market") -> None:
    """Say so if the prices are only the bundled sample."""
    if market.is_sample:
        terminal.say(
            "Using the bundled sample prices, which are for examples only. Give yours with --prices or --tickers."
        )


def _write(path: Path, content: bytes) -> None:
    try:
        write_atomically(path, content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
