"""Files with a row for each date and ticker."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riskcop.arrays import Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.body import Body
from riskcop.market.files.fields import best, is_text, sample_cells
from riskcop.market.files.header import Column, Header, ticker_in
from riskcop.market.files.vocabulary import QUOTES, role_of
from riskcop.tables import Sheet, is_missing, is_number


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
    samples = sample_cells(
        sheet, body.rows, [column for column in columns if column.label and not column.role]
    )
    numeric = [column for column, cells in samples.items() if any(map(is_number, cells))]
    return [replace(column, role="value") if [column] == numeric else column for column in columns]


def _likely_key(sheet: Sheet, header: Header, body: Body, columns: list[Column]) -> Column | None:
    """Return the column that tells assets apart, in a file that has none named ticker or symbol."""
    dates_repeat = len(pd.unique(body.days.astype(np.int64))) <= 0.75 * len(body.days)
    if not (dates_repeat or header.names_fields):
        return None
    samples = sample_cells(sheet, body.rows, columns)
    if named := best(columns, "ticker", "name"):
        # An id that is new on every row only numbers the rows.
        cells = samples[named]
        return named if dates_repeat or is_text(cells) or len(set(cells)) < len(cells) else None
    texts = (column for column, cells in samples.items() if is_text(cells) and len(set(cells)) > 1)
    return next(texts, None) if dates_repeat else None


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
    if key.role == "permno" and label:
        by_date = np.argsort(body.days, kind="stable")
        return codes, *_latest_tickers(
            sheet.name, codes[by_date], names, *encoded(sheet, rows[by_date], label)
        )
    return codes, names, []


def encoded(sheet: Sheet, rows: Integers, column: Column) -> tuple[Integers, list[str]]:
    """Return each row's position among a column's distinct cells, and those cells."""
    cells = sheet.block(rows, [column.position]).dictionary_encode()
    return cells.indices.to_numpy().astype(np.int64), cells.dictionary.to_pylist()


def _latest_tickers(
    name: str, codes: Integers, permnos: list[str], ticker_codes: Integers, tickers: list[str]
) -> tuple[list[str], list[str]]:
    """Name each CRSP security by its last ticker: tickers change and are reused, and PERMNOs are not."""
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
    renamed = [f"{final} (once {each[1]})" for final, each in zip(names, used, strict=True) if len(each) > 1]
    return names, [
        f"{name}: each PERMNO is one series under its last ticker: {some_of(renamed)}."
    ] if renamed else []
