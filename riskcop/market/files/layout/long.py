"""Files with a row for each date and ticker."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riskcop.arrays import Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.layout.body import Body, dates_repeat
from riskcop.market.files.layout.fields import best
from riskcop.market.files.layout.labels import are_fields, ticker_in
from riskcop.market.files.layout.parts import Column, Header
from riskcop.market.files.layout.samples import are_times, encoded, is_text, sample_cells
from riskcop.market.files.vocabulary import QUOTES, role_of
from riskcop.tables import Sheet, fold, is_missing, is_number

# Under these labels a number is no asset's code: CoinMarketCap's "name" is the same for every coin.
_WORDED = {"name", "company", "fund", "comnam", "securityname", "companyname"}


def long_columns(sheet: Sheet, header: Header, body: Body) -> list[Column] | None:
    """Return the columns with their roles if the file is long. Where names do not tell, the cells do."""
    if len(header.date_columns) > 1:
        return None
    columns = [replace(column, role=column.role or role_of(column.label)) for column in header.columns]
    if not (header.names_fields and best(columns, "permno", "ticker")):
        key = _likely_key(sheet, header, body, columns)
        if key is None:
            return None
        columns = [replace(column, role="ticker") if column == key else column for column in columns]
    if best(columns, *QUOTES):
        return columns
    samples = sample_cells(sheet, body.rows, [column for column in columns if not column.role])
    numeric = [column for column, cells in samples.items() if _could_be_prices(column, cells)]
    if len(numeric) != 1 or not numeric[0].label:
        return columns
    return [replace(column, role="value") if column == numeric[0] else column for column in columns]


def _could_be_prices(column: Column, cells: list[str]) -> bool:
    """Whole numbers with no label only count the rows."""
    numbers = [cell for cell in cells if is_number(cell)]
    return bool(numbers) if column.label else not all(cell.isdigit() for cell in numbers)


def _likely_key(sheet: Sheet, header: Header, body: Body, columns: list[Column]) -> Column | None:
    """Return the column that tells assets apart, in a file that has none named ticker or symbol."""
    repeat = dates_repeat(body.days)
    if not (repeat or header.names_fields):
        return None
    samples = sample_cells(sheet, body.rows, columns)
    if named := best(columns, "ticker", "name"):
        return named if repeat or _names_assets(named, samples[named]) else None
    if not repeat:
        return None
    for column, cells in samples.items():
        if is_text(cells) and len(set(cells)) > 1 and not are_times(cells):
            return column
    return None


def _names_assets(column: Column, cells: list[str]) -> bool:
    if is_text(cells) or set(cells) == {"NA"}:
        return True
    if all(map(is_missing, cells)) or (fold(column.label) in _WORDED and len(set(cells)) == 1):
        return False
    # An id that is new on every row only numbers the rows.
    return len(set(cells)) < len(cells)


def refuse_fields_as_tickers(sheet: Sheet, tickers: list[str]) -> None:
    """Refuse a long file whose rows are one asset's open, high, low and close."""
    if len(tickers) > 1 and are_fields(tickers) and all(map(role_of, tickers)):
        raise InputError(
            f"{sheet.name}: {some_of(tickers)} stand where tickers would, but are fields of one asset. "
            "Choose one with data.tickers, or give each field a column."
        )


def read_tickers(
    sheet: Sheet, body: Body, columns: Sequence[Column]
) -> tuple[Integers, list[str], list[str]]:
    """Return each row's position in the list of tickers, that list, and warnings."""
    key = best(columns, "permno", "ticker")
    assert key is not None
    rows = body.rows
    codes, spellings = encoded(sheet, rows, key)
    merged, distinct = pd.factorize(np.array([ticker_in(each) or "" for each in spellings], dtype=object))
    codes, names = merged[codes], list(distinct)
    if "" in names:
        row = rows[np.argmax(codes == names.index(""))]
        raise InputError(f"{sheet.where(row)}: the row has no {key.label}. Fill it in, or remove the row.")
    label = best(columns, "ticker")
    if key.role != "permno" or label is None:
        return codes, names, []
    by_date = np.argsort(body.days, kind="stable")
    names, renamed = _latest_tickers(codes[by_date], names, *encoded(sheet, rows[by_date], label))
    warning = f"{sheet.name}: each PERMNO is one series under its last ticker: {some_of(renamed)}."
    return codes, names, [warning] if renamed else []


def _latest_tickers(
    codes: Integers, permnos: list[str], ticker_codes: Integers, tickers: list[str]
) -> tuple[list[str], list[str]]:
    """Name each CRSP security by its last ticker, and list those that had another.

    Tickers change and are reused, and PERMNOs are not.
    """
    used: list[list[str]] = [[] for _ in permnos]
    for pair in pd.unique((codes * len(tickers) + ticker_codes)[::-1]):
        security, ticker = divmod(pair, len(tickers))
        if tickers[ticker] == "NA" or not is_missing(tickers[ticker]):
            used[security].append(tickers[ticker])
    latest = [each[0] if each else permno for each, permno in zip(used, permnos, strict=True)]
    sharing = Counter(latest)
    names = [
        f"{ticker}.{permno}" if sharing[ticker] > 1 else ticker
        for ticker, permno in zip(latest, permnos, strict=True)
    ]
    return names, [
        f"{name} (once {each[1]})" for name, each in zip(names, used, strict=True) if len(each) > 1
    ]
