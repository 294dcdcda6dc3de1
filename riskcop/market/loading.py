"""The ways in to prices: files, a download, or the bundled sample."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from riskcop.bundled import bundled_folder
from riskcop.errors import InputError, RiskcopWarning
from riskcop.market.files.reading import read_market
from riskcop.market.market import Market
from riskcop.market.settings import DataSettings, DateOrder, DecimalMark, Holds, Price
from riskcop.market.yahoo.download import download_market

PathLike = str | os.PathLike[str]
Day = date | str | None


def read_prices(
    paths: PathLike | Iterable[PathLike],
    *,
    tickers: Iterable[str] | None = None,
    start: Day = None,
    end: Day = None,
    price: Price = "adjusted",
    holds: Holds = "prices",
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Return the table in one or more files or folders: a row for each date, a column for each ticker.

    The keywords are the keys of a strategy's ``[data]`` section. Gaps are NaN, and returns are fractions.
    """
    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not files:
        raise InputError("read_prices needs at least one file or folder.")
    selection = {"files": files, "tickers": () if tickers is None else tickers, "start": start, "end": end}
    spelling = {"date_order": date_order, "decimal_mark": decimal_mark, "encoding": encoding, "sheet": sheet}
    return _load_and_warn({**selection, **spelling, "price": price, "holds": holds})


def download_prices(
    tickers: Iterable[str], start: Day = None, end: Day = None, *, price: Price = "adjusted"
) -> pd.DataFrame:
    """Return Yahoo's daily closes, both ends included: by default from 2000 to the last finished day."""
    listed = tickers if isinstance(tickers, str) else list(tickers)
    if not listed:
        raise InputError("download_prices needs at least one ticker.")
    return _load_and_warn({"tickers": listed, "start": start, "end": end, "price": price})


def sample_prices() -> pd.DataFrame:
    """Return adjusted closes of ten large US stocks from 2012 to 2022, for examples and tests only."""
    return _load_and_warn({})


def load_table(data: DataSettings) -> pd.DataFrame:
    """Return the files if there are any, else the tickers' download, else the sample."""
    return _load(data, for_trading=False).table


def load_market(data: DataSettings, as_of: date) -> Market:
    """Return the table up to ``as_of``, with the closes that really traded and their currencies."""
    if data.start and data.start > as_of:
        raise InputError(f"data.start is {data.start}, which is after the decision date, {as_of}.")
    return _load(data.model_copy(update={"end": min(data.end or as_of, as_of)}), for_trading=True)


def _load(data: DataSettings, for_trading: bool) -> Market:
    if data.files:
        return read_market(data, for_trading=for_trading)
    if data.tickers:
        return download_market(data, for_trading=for_trading)
    if data.holds != "prices" or data.price != "adjusted":
        raise InputError(
            "The bundled sample holds adjusted prices only. Remove data.holds and data.price, or give files."
        )
    path = bundled_folder("data") / "sample_prices.csv"
    market = read_market(DataSettings(files=(path,), start=data.start, end=data.end), for_trading=for_trading)
    market.table.attrs |= {
        "source": "Bundled sample (skfolio's example data, not for investment)",
        "sample": True,
    }
    return replace(market, close_basis="The sample's adjusted closes, which are not the prices that traded.")


def _load_and_warn(settings: dict[str, Any]) -> pd.DataFrame:
    table = load_table(DataSettings(**settings))
    for warning in table.attrs["warnings"]:
        warnings.warn(warning, RiskcopWarning, stacklevel=3)
    return table
