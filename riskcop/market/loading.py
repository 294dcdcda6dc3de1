"""The ways in to prices: files, a download, or the bundled sample."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

import pandas as pd

from riskcop.bundled import bundled_folder
from riskcop.errors import InputError, RiskcopWarning
from riskcop.market.boundary import as_frame
from riskcop.market.calendars.periods import at_frequency
from riskcop.market.files.reading import read_market
from riskcop.market.market import Market
from riskcop.market.restating import restate
from riskcop.market.settings import ColumnRole, DataSettings, DateOrder, DecimalMark, Holds, Period, Price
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
    frequency: Period | None = None,
    currency: str | None = None,
    currencies: Mapping[str, str] | None = None,
    rates: PathLike | Iterable[PathLike] | None = None,
    rates_base: str | None = None,
    delisting_return: float | Mapping[str, float] | None = None,
    columns: Mapping[ColumnRole, str | int] | None = None,
    header_row: int | None = None,
    transpose: bool | None = None,
) -> pd.DataFrame:
    """Return the table in one or more files or folders: a row for each date, a column for each ticker.

    The keywords are the keys of a strategy's ``[data]`` section. Gaps are NaN, and returns are fractions.
    """
    files = _paths(paths)
    if not files:
        raise InputError("read_prices needs at least one file or folder.")
    data = DataSettings(
        files=files,
        tickers=() if tickers is None else tickers,
        start=start,
        end=end,
        price=price,
        holds=holds,
        date_order=date_order,
        decimal_mark=decimal_mark,
        encoding=encoding,
        sheet=sheet,
        frequency=frequency,
        currency=currency,
        currencies={} if currencies is None else currencies,
        rates=() if rates is None else _paths(rates),
        rates_base=rates_base,
        delisting_return=delisting_return,
        columns={} if columns is None else columns,
        header_row=header_row,
        transpose=transpose,
    )
    return load_and_warn(data)


def download_prices(
    tickers: Iterable[str], start: Day = None, end: Day = None, *, price: Price = "adjusted"
) -> pd.DataFrame:
    """Return Yahoo's daily closes, both ends included: by default from 2000 to the last finished day."""
    listed = tickers if isinstance(tickers, str) else list(tickers)
    if not listed:
        raise InputError("download_prices needs at least one ticker.")
    return load_and_warn(DataSettings(tickers=listed, start=start, end=end, price=price))


def sample_prices() -> pd.DataFrame:
    """Return adjusted closes of ten large US stocks from 2012 to 2022, for examples and tests only."""
    return load_and_warn(DataSettings())


def load_and_warn(data: DataSettings) -> pd.DataFrame:
    """Return ``load_table(data)`` for a public function, whose caller gets the warnings."""
    market = load_data(data)
    for warning in market.warnings:
        warnings.warn(warning, RiskcopWarning, stacklevel=3)
    return as_frame(market)


def load_table(data: DataSettings) -> pd.DataFrame:
    """Return ``load_data(data)`` as the DataFrame that users get."""
    return as_frame(load_data(data))


def load_data(data: DataSettings) -> Market:
    """Return the files if there are any, else the tickers' download, else the sample.

    Prices are in ``data.currency`` and at ``data.frequency``.
    """
    market = _load(data, for_trading=False)
    return at_frequency(market, data.frequency) if data.frequency else market


def load_market(data: DataSettings, as_of: date | None = None) -> Market:
    """Return the market up to ``as_of``, with the closes that really traded.

    Prices are in ``data.currency``, but keep their own dates: orders need a day's close.
    """
    if as_of is None:
        return _load(data, for_trading=True)
    if data.start and data.start > as_of:
        raise InputError(f"data.start is {data.start}, which is after the decision date, {as_of}.")
    return _load(data.model_copy(update={"end": min(data.end or as_of, as_of)}), for_trading=True)


def _load(data: DataSettings, for_trading: bool) -> Market:
    if data.files:
        market = read_market(data, for_trading=for_trading)
    elif data.tickers:
        market = download_market(data, for_trading=for_trading)
    else:
        market = _sample(data, for_trading)
    return restate(market, data, for_trading=for_trading)


def _sample(data: DataSettings, for_trading: bool) -> Market:
    if data.holds != "prices" or data.price != "adjusted":
        raise InputError(
            "The bundled sample holds adjusted prices only. Remove data.holds and data.price, or give files."
        )
    path = bundled_folder("data") / "sample_prices.csv"
    market = read_market(DataSettings(files=(path,), start=data.start, end=data.end), for_trading=for_trading)
    return replace(
        market,
        source="Bundled sample (skfolio's example data, not for investment)",
        is_sample=True,
        close_basis="The sample's adjusted closes, which are not the prices that traded.",
    )


def _paths(paths: PathLike | Iterable[PathLike]) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)
