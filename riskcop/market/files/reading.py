"""Files and folders to one table."""

from collections import Counter
from pathlib import Path

import pandas as pd

from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.market.files.duplicates import joined
from riskcop.market.files.findings import Findings
from riskcop.market.files.layout.advice import as_toml
from riskcop.market.files.layout.parts import LayoutError
from riskcop.market.files.sheets import SUFFIXES, read_file
from riskcop.market.files.values import check_total_losses
from riskcop.market.market import Market, with_date_index, without_empty_dates
from riskcop.market.settings import DataSettings
from riskcop.market.tickers import match_tickers, ticker_key
from riskcop.tables import fold

_NOT_DATA = {"readme", "license", "licence", "thumbs", "desktop"}
_SUMMARIES = {"total", "grandtotal", "sum", "average", "mean"}
_SEVERAL_FILES = (
    "\nThese keys apply to every file. Where files need different ones, first convert each with "
    "`riskcop prices --out`."
)


def read_market(data: DataSettings, *, for_trading: bool = False) -> Market:
    """Return what ``data.files`` hold. The plain closes are read only for trading."""
    found = _read_files(data, for_trading)
    source = some_of((path.resolve().name for path in data.files), 4)
    names = _selection(data, found, source)
    table, repeats = _joined_tables(found)
    table, empty = without_empty_dates(table[list(names)].rename(columns=names), source, data.holds)
    if table.empty:
        raise InputError(_nothing_in_range(data, found, source))
    table = with_date_index(table)
    losses = check_total_losses(table, data.holds, lambda day, ticker: f"{source}, {day}, {ticker}")
    closes = joined(found.closes)[0][list(names)].rename(columns=names) if found.closes else pd.DataFrame()
    if for_trading:
        closes = closes.reindex(index=table.index, columns=table.columns).astype(float)
    fields = dict.fromkeys(choice.quote.label for choice in found.choices.values() if choice.quote.role)
    market = Market(
        table,
        closes=closes,
        close_basis=_close_basis(data, found),
        currencies={names[ticker]: unit for ticker, unit in found.currencies.items() if ticker in names},
        holds="prices" if data.holds == "prices" else "returns",
        source=f"{source} ({some_of(fields, 3)})" if fields else source,
        readings=tuple(found.readings),
    )
    doubts = [*_doubts_of_tickers(found, table), *_doubts_of_dividends(data, found)]
    return market.with_warnings([*found.warnings, *repeats, *empty, *doubts, *losses])


def _read_files(data: DataSettings, for_trading: bool) -> Findings:
    found = Findings()
    paths = list(dict.fromkeys(path for given in data.files for path in _files_in(given.expanduser(), found)))
    alike = Counter(path.name for path in paths)
    for path in paths:
        name = path.name if alike[path.name] == 1 else f"{path.parent.name}/{path.name}"
        try:
            found.add(read_file(path, name, data, for_trading), name)
        except LayoutError as error:
            raise InputError(f"{error}{_SEVERAL_FILES if len(paths) > 1 else ''}") from None
    return found


def _joined_tables(found: Findings) -> tuple[pd.DataFrame, list[str]]:
    try:
        return joined(found.tables)
    except InputError as error:
        (ticker, choice), *others = found.choices.items()
        if others or choice.quote.label != ticker:
            raise
        raise InputError(
            f"{error} If {ticker} is a field and each file or sheet is an asset, they are read with "
            "data.columns, most likely as:\n" + as_toml({"columns": {"price": ticker}})
        ) from None


def _files_in(path: Path, found: Findings) -> list[Path]:
    if not path.is_dir():
        return [path]
    inside = [
        each
        for each in sorted(path.rglob("*"))
        if each.is_file()
        and each.stem.lower() not in _NOT_DATA
        and not any(part.startswith((".", "~$", "__MACOSX")) for part in each.relative_to(path).parts)
    ]
    tables = [each for each in inside if each.suffix.lower() in SUFFIXES]
    if not tables:
        raise InputError(f"The folder {path} holds no CSV, TSV, Excel or Parquet file.")
    if others := [each.name for each in inside if each.suffix.lower() not in SUFFIXES]:
        found.warnings.append(f"{path.resolve().name}: not read, as they are not tables: {some_of(others)}.")
    return tables


def _selection(data: DataSettings, found: Findings, source: str) -> dict[str, str]:
    """Return the name in the table for each selected name in the files. Letter case may differ."""
    known = dict.fromkeys(found.tickers)
    if garbled := [ticker for ticker in known if min(ticker, default=" ") < " "]:
        raise InputError(f"{source}: the ticker {garbled[0]!r} holds a control character. Retype it.")
    if not data.tickers:
        return {ticker: ticker for ticker in known}
    matches = match_tickers(data.tickers, known)
    if unknown := [ticker for ticker in data.tickers if ticker not in matches]:
        within = [name for name in known if ticker_key(unknown[0]) in ticker_key(name)]
        hint = f" Did you mean {min(within, key=len)}?" if within else did_you_mean(unknown[0], known)
        raise InputError(f"data.tickers: {source} has no {some_of(unknown)}.{hint} It has {some_of(known)}.")
    selected = {name: ticker for ticker, name in matches.items()}
    if len(selected) < len(matches):
        raise InputError("data.tickers names one column twice, in different letter case. Keep one.")
    return selected


def _nothing_in_range(data: DataSettings, found: Findings, source: str) -> str:
    if not found.ends or not (data.start or data.end):
        return f"{source} has dates but no values."
    return (
        f"{source} has no values from {data.start or 'its start'} to {data.end or 'its end'}: its dates run from "
        f"{min(found.ends)} to {max(found.ends)}. Change data.start or data.end."
    )


def _doubts_of_tickers(found: Findings, table: pd.DataFrame) -> list[str]:
    doubts = []
    if len(empty := table.columns[table.count() == 0]):
        doubts.append(f"There are no values at all for {some_of(empty)}.")
    if sums := [ticker for ticker in table.columns if ticker.istitle() and fold(ticker) in _SUMMARIES]:
        doubts.append(
            f"{some_of(sums)} was read as an asset. If it sums up the others, list those in data.tickers."
        )
    folds = Counter(map(fold, found.choices))
    if alike := [ticker for ticker in found.choices if folds[fold(ticker)] > 1]:
        doubts.append(
            f"These tickers differ only in case or punctuation, and are separate series: {some_of(alike)}."
        )
    return doubts


def _doubts_of_dividends(data: DataSettings, found: Findings) -> list[str]:
    chosen = {ticker: choice for ticker, choice in found.choices.items() if not choice.quote.is_stated}
    adjusted = [ticker for ticker, choice in chosen.items() if choice.quote.role == "adjusted"]
    plain = [
        ticker for ticker, choice in chosen.items() if choice.quote.role == "close" and not choice.splits
    ]
    doubts = []
    unused = {ticker: choice for ticker, choice in chosen.items() if choice.unused_dividends}
    if unused:
        read = some_of(dict.fromkeys(choice.quote.label for choice in unused.values()), 3)
        doubts.append(
            f"Dividends are left out of {some_of(unused)}: {read} was read, as no column holds prices with "
            'dividends. Give total returns or their index, or set data.price = "close" to accept it.'
        )
    if adjusted and data.price == "close":
        doubts.append(
            f'data.price is "close", but the only prices of {some_of(adjusted)} are adjusted; those were read.'
        )
    elif adjusted and plain:
        doubts.append(
            f"There is no adjusted price for {some_of(plain)}, so its close was read; the others are adjusted."
        )
    return doubts


def _close_basis(data: DataSettings, found: Findings) -> str:
    if data.holds != "prices":
        return "The files hold returns, so there are no closes."
    only = [ticker for ticker, choice in found.choices.items() if choice.close.role != "close"]
    if not only:
        return "The plain closes in the files."
    if len(only) == len(found.choices):
        return "The only prices in the files, which may be adjusted and so differ from those that traded."
    return f"The plain closes in the files; for {some_of(only)} the only price, which may be adjusted."
