"""`riskcop prices` and `riskcop init`."""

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
    from riskcop.market import load_data, market_suspects, summarise_suspects

    data = options.resolve_strategy(strategy_file, prices, tickers, start, end, assignments).data
    market = load_data(data)
    _announce_sample(market.is_sample)
    for reading in market.readings if not market.is_sample else ():
        terminal.say(reading)
    terminal.warn([*market.warnings, *summarise_suspects(market_suspects(market))])
    if out is None:
        terminal.print_file(_as_csv(market.table))
    else:
        inputs = [*data.files, *data.rates, *([strategy_file] if strategy_file else [])]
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
    name: Annotated[str, Argument(help="nasdaq10, production, sectors, backtest or sample.")] = "nasdaq10",
) -> None:
    """Write a ready-made strategy file into this folder."""
    bundled = {path.stem: path for path in sorted(bundled_folder("strategies").glob("*.toml"))}
    source = bundled.get(name.removesuffix(".toml"))
    if source is None:
        raise InputError(
            f"There is no strategy {name}.{did_you_mean(name, bundled)} There are: {', '.join(bundled)}."
        )
    if Path(source.name).exists():
        raise InputError(f"{source.name} exists already, and is left as it is. Rename it to get a new one.")
    _write(Path(source.name), source.read_bytes())
    terminal.say(f"Wrote {source.name}. Edit it, then run `riskcop report {source.name}`.")


def load_announced(strategy: "Strategy") -> "pd.DataFrame":
    """Load the strategy's prices, saying so if they are only the sample."""
    from riskcop.market import load_table

    table = load_table(strategy.data)
    _announce_sample(bool(table.attrs.get("sample")))
    return table


def _announce_sample(is_sample: bool) -> None:
    if is_sample:
        terminal.say(
            "Using the bundled sample prices, which are for examples only. Give yours with --prices or --tickers."
        )


def _write(path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
