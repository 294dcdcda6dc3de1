"""One file to its findings: which of its sheets hold prices, and the refusal of one that is not understood."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from riskcop.arrays import Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.findings import Findings
from riskcop.market.files.layout.across import row_of_dates
from riskcop.market.files.layout.advice import refusal
from riskcop.market.files.layout.labels import looks_like_ticker
from riskcop.market.files.layout.locating import locate_data
from riskcop.market.files.layout.parts import LayoutError, cell_at
from riskcop.market.files.layout.stated import Stated
from riskcop.market.files.series import read_series
from riskcop.market.files.vocabulary import ROLES, role_of
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet
from riskcop.tables.files import open_file, refuse_empty
from riskcop.tables.workbooks import Workbook

SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"}
SUFFIXES |= {".gz", ".bz2", ".xz", ".zip"}
EVERY_SHEET = "*"
_ROWS_GLANCED_AT = 100


def read_file(path: Path, name: str, data: DataSettings, with_closes: bool) -> Findings:
    """Return the selected series of a file, which messages call ``name``."""
    opened = open_file(path, encoding=data.encoding, vocabulary=ROLES, section="data", name=name)
    while path.suffix.lower() in SUFFIXES:
        path = path.with_suffix("")
    if isinstance(opened, Sheet):
        return _read_or_advise(opened, path.name, data, with_closes)
    if data.sheet == EVERY_SHEET:
        return _read_every_sheet(opened, data, with_closes)
    return _read_one_sheet(opened, path.name, data, with_closes)


def _read_or_advise(sheet: Sheet, own_name: str, data: DataSettings, with_closes: bool) -> Findings:
    try:
        return read_series(sheet, own_name, data, with_closes)
    except LayoutError as error:
        message = refusal(sheet, data, error, lambda other: read_series(sheet, own_name, other, False))
        raise LayoutError(message) from None


def _read_one_sheet(book: Workbook, own_name: str, data: DataSettings, with_closes: bool) -> Findings:
    with_prices = [] if data.sheet else _sheets_with_prices(book, data)
    title = data.sheet or (with_prices or book.tables() or book.titles)[0]
    others = [each for each in book.titles if each != title]
    choice = f'Choose another with data.sheet, or read all with data.sheet = "{EVERY_SHEET}".'
    try:
        found = _read_or_advise(_whole_sheet(book, title), own_name, data, with_closes)
    except LayoutError as error:
        if not others:
            raise
        raise LayoutError(f"{error}\nThe workbook also has the sheets {some_of(others)}. {choice}") from None
    if with_prices[1:]:
        found.warnings.insert(
            0, f"{book.name}: sheet {title} was read, and not {some_of(with_prices[1:])}. {choice}"
        )
    if others:
        found.readings.append(f"{book.name}: sheets left: {some_of(others, 20)}.")
    return found


def _read_every_sheet(book: Workbook, data: DataSettings, with_closes: bool) -> Findings:
    titles = _sheets_with_prices(book, data) or (book.tables() or book.titles)[:1]
    parts = [_read_or_advise(_whole_sheet(book, title), title.strip(), data, with_closes) for title in titles]
    if field := _shared_field(parts):
        data = data.model_copy(update={"columns": {**data.columns, "price": field}})
        parts = [
            _read_or_advise(_whole_sheet(book, title), title.strip(), data, with_closes) for title in titles
        ]
    found = Findings()
    for part in parts:
        found.add(part, book.name)
    if left := [title for title in book.tables() if title not in titles]:
        found.warnings.append(
            f"{book.name}: not read, as no prices were found in them: sheet {some_of(left)}."
        )
    if left := [title for title in book.titles if title not in titles]:
        found.readings.append(f"{book.name}: sheets left: {some_of(left, 20)}.")
    return found


def _shared_field(parts: list[Findings]) -> str | None:
    """Return the one label that every sheet has over the same dates, which is then a field and no asset."""
    labels = {tuple(part.tickers) for part in parts}
    if (
        len(parts) < 2
        or len(labels) > 1
        or len(parts[0].tickers) != 1
        or not all(part.ends for part in parts)
    ):
        return None
    label = parts[0].tickers[0]
    is_from_header = all(choice.quote.label == label for part in parts for choice in part.choices.values())
    overlap = max(min(part.ends) for part in parts) < min(max(part.ends) for part in parts)
    return label if is_from_header and overlap and not looks_like_ticker(label) else None


def _whole_sheet(book: Workbook, title: str) -> Sheet:
    sheet = book.sheet(title)
    return refuse_empty(replace(sheet, name=f"{book.name}, sheet {title}") if len(book.titles) > 1 else sheet)


def _sheets_with_prices(book: Workbook, data: DataSettings) -> list[str]:
    titles = book.tables()
    if len(titles) < 2:
        return titles
    return [title for title in titles if _holds_prices(book.sheet(title, _ROWS_GLANCED_AT), data)]


def _holds_prices(top: Sheet, data: DataSettings) -> bool:
    """Return whether the top of a sheet has a run of dates beside numbers, down or across."""
    for stated in dict.fromkeys([Stated(), Stated.by(data)]):
        with suppress(InputError):
            start = locate_data(top, stated)
            rows = np.arange(start.row, len(top))
            rows = rows[~top.is_blank(rows)]
            if len(rows) > 1 and not _lists_assets(top, rows, start.date_column):
                return True
    across = row_of_dates(top)
    return across is not None and (bool(data.transpose) or sum(map(bool, top.row(across).cells)) > 4)


def _lists_assets(top: Sheet, rows: Integers, date_column: int) -> bool:
    """Return whether each row is another asset with a date of its own, such as that of its listing."""
    if rows[0] == 0 or len(top.block(rows, [date_column]).unique()) < 0.75 * len(rows):
        return False
    labels = top.row(rows[0] - 1).cells
    naming = [at for at in range(len(labels)) if role_of(cell_at(labels, at)) in ("ticker", "name")]
    return any(len(top.block(rows, [at]).unique()) == len(rows) for at in naming)
