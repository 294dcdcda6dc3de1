"""Which columns of a wide table are assets."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from riskcop.arrays import Integers
from riskcop.errors import some_of
from riskcop.market.files.layout.body import Body
from riskcop.market.files.layout.labels import looks_like_ticker
from riskcop.market.files.layout.one_asset import FieldTest
from riskcop.market.files.layout.parts import Column, LayoutError
from riskcop.market.files.layout.samples import distinct_cells, is_text, sample_cells
from riskcop.market.files.vocabulary import role_of, split_label
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet, fold, is_missing

_COUNTERS = {"", "unnamed0", "index", "level0", "x", "x1", "no", "nr", "n", "id", "row", "obs"}
_CALENDAR_PARTS = {"year", "quarter", "month", "week", "day", "weekday"}
# What programs call a series that has no name. Capitals are left to tickers, such as X.
_GENERIC = re.compile(r"0|[xy]|V1|(?i:index|data|series ?\d?|column ?\d|values|quote|amount|rate)")
_MOST_FIELDS = 12


def number_columns(
    sheet: Sheet, rows: Integers, columns: Sequence[Column], date_column: int
) -> tuple[list[Column], list[str]]:
    """Return the columns that could be assets, and a warning that names those with something else."""
    labels = {column.label for column in columns}
    kept, left_out = [], []
    for column, cells in sample_cells(sheet, rows, columns).items():
        key, whole = fold(column.label), all(cell.isdecimal() for cell in cells)
        if whole and _is_counter(key, column.position < date_column, cells):
            continue
        is_aside = (whole and key in _CALENDAR_PARTS) or _is_side_field(column.label, labels)
        if is_aside or (is_text(cells) and is_text(distinct_cells(sheet, rows, column))):
            left_out.append(column.label or f"{sheet.column_word} {column.position + 1}")
        elif column.ticker and not key.startswith("unnamed"):
            kept.append(column)
        elif not all(map(is_missing, distinct_cells(sheet, rows, column))):
            kept.append(replace(column, ticker=None))
    if not kept:
        raise LayoutError(f"{sheet.name} has no column of numbers beside its dates.")
    warning = f"{sheet.name}: left out, as they hold no prices or returns: {some_of(left_out)}."
    return kept, [warning] if left_out else []


def sign_of_fields(sheet: Sheet, body: Body, columns: Sequence[Column], data: DataSettings) -> str | None:
    """Return what shows that columns which passed for assets are fields of one, if anything does."""
    roles = {role_of(column.label): column.label for column in columns}
    if "volume" in roles:
        return f"one is named {roles['volume']}"
    # MAX, MIN and LOW are also tickers.
    if roles.get("high", "MAX") != "MAX" and "low" in roles and len(columns) < _MOST_FIELDS:
        return f"two are named {roles['high']} and {roles['low']}"
    if len(columns) < 2 or data.holds != "prices":
        return None
    trust_labels = "date" in data.columns or all(looks_like_ticker(column.label) for column in columns)
    return FieldTest(sheet, body.rows, body.days, columns).sign(trust_labels)


def name_assets(
    sheet: Sheet, columns: Sequence[Column], own_name: str, has_labels: bool
) -> dict[str, Column]:
    """Return the columns by ticker. ``own_name``, the file's or the sheet's, serves where a header does not."""
    if len(columns) == 1 and (not has_labels or _is_generic(columns[0].label)):
        return {own_name: columns[0]}
    if not has_labels:
        return {f"{own_name}_{column.position + 1}": column for column in columns}
    for column in columns:
        if column.ticker is None:
            raise LayoutError(
                f"{sheet.name}: {sheet.column_word} {column.position + 1} has numbers but no name. "
                "Put its ticker in the header."
            )
    counts = Counter(column.ticker for column in columns)
    if repeated := [ticker for ticker, count in counts.items() if count > 1]:
        raise LayoutError(
            f"{sheet.name} has more than one column named {some_of(repeated)}. Rename or remove one."
        )
    return {column.ticker or "": column for column in columns}


def refuse_field_among_assets(sheet: Sheet, columns: Sequence[Column]) -> None:
    """Refuse a few columns of which one is named such as Close, which is no name for an asset."""
    if not 1 < len(columns) < _MOST_FIELDS:
        return
    for column in columns:
        if role_of(column.label) in ("close", "adjusted") and not looks_like_ticker(column.label):
            raise LayoutError(
                f"{sheet.name}: {column.label} is the name of a field, so the columns may be fields of one asset. "
                "If each is an asset, list them in data.tickers."
            )


def _is_generic(label: str) -> bool:
    return _GENERIC.fullmatch(label) is not None and not (label.isalpha() and label.isupper())


def _is_side_field(label: str, labels: set[str]) -> bool:
    """Return whether a label is such as "AAPL Volume", beside a column "AAPL"."""
    parts = split_label(label)
    return parts is not None and parts[0] in labels and role_of(parts[1]) in ("volume", "high", "low")


def _is_counter(key: str, before_dates: bool, cells: list[str]) -> bool:
    starts_low = any(cell.lstrip("0") in ("", "1") for cell in cells)
    return (key in _COUNTERS and (before_dates or starts_low)) or (before_dates and starts_low)
