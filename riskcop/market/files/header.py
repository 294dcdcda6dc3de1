"""What the rows above a file's data call each column: a ticker, a field, or both."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from riskcop.errors import InputError
from riskcop.market.files.locating import HEADER_DEPTH, Cells, cell_at, is_written_date, locate_data
from riskcop.market.files.vocabulary import QUOTES, Role, currency_in, rank_of, role_of, split_label
from riskcop.tables import Sheet, is_missing, is_number
from riskcop.tables.numbers import CURRENCIES

_ALSO_TICKERS = {"SON", "NAV", "PX"}
_BLOOMBERG_NAME = re.compile(r"\S.{0,30} (Equity|Index|Curncy|Comdty|Corp|Govt)", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    position: int
    label: str
    role: Role | None = None
    """None in a wide table, whose label is the ticker; and for a field that is not known."""
    ticker: str | None = None
    currency: str | None = None


@dataclass(frozen=True)
class Header:
    first_row: int
    date_columns: tuple[int, ...]
    """More than one where each series brings its own dates, as from Bloomberg's BDH."""
    columns: tuple[Column, ...]
    """All the others."""
    rows: tuple[Cells, ...]
    """The rows above the data that hold anything, titles included."""
    names_fields: bool
    """Whether labels are fields such as Close, and not tickers."""


def read_header(sheet: Sheet) -> Header:
    first, date_column, sample = locate_data(sheet)
    rows = [cells for row in range(first) if any(cells := sheet.row(row).cells)]
    rows[-1:] = [_with_row_names(cells, sample, date_column) for cells in rows[-1:]]
    width = max(len(cells) for cells in [sample, *rows[-HEADER_DEPTH:]])
    rows = [cells + ("",) * (width - len(cells)) for cells in rows]
    dates = _date_columns(sample, date_column, rows)
    others = [position for position in range(width) if position not in dates]
    if date_column == 1 and len(rows) > 1 and not rows[-1][1] and role_of(rows[-2][1]) == "date":
        # Above its row numbers, pandas writes the names of the two levels.
        others = others[1:] if role_of(rows[-1][0]) else others
    telling = [at for at in others if at < len(sample) and (is_missing(sample[at]) or is_number(sample[at]))]
    telling = telling or others
    labelled = [cells for cells in rows[-HEADER_DEPTH:] if any(cells[at] for at in [*telling, *dates[1:]])]
    if not labelled:
        raise InputError(
            f"{sheet.where(first)}: there is no header above this row. Add one, such as date,AAPL,MSFT."
        )
    currencies, labelled = _take_currencies(labelled, others, date_column)
    if columns := _field_columns(labelled, others, dates):
        columns = _with_title_facts(columns, rows)
    else:
        columns = _named_columns(_names_row(labelled, date_column, telling), others, dates)
    columns = [
        replace(each, currency=currencies[each.position]) if each.position in currencies else each
        for each in columns
    ]
    return Header(first, dates, tuple(columns), tuple(rows), any(column.role for column in columns))


def _with_row_names(labels: Cells, sample: Cells, date_column: int) -> Cells:
    """R writes no label above its row names."""
    short = len(labels) == len(sample) - 1 and sample[-1] and all(labels)
    if date_column == 0 and short and role_of(labels[0]) not in ("date", "period"):
        return ("", *labels)
    return labels


def _date_columns(sample: Cells, date_column: int, rows: list[Cells]) -> tuple[int, ...]:
    labels = rows[-1] if rows else ()
    dates = [
        position
        for position in range(max(len(sample), len(labels)))
        if position == date_column
        or is_written_date(cell_at(sample, position))
        or _same_date_label(cell_at(labels, position), cell_at(labels, date_column))
    ]
    is_long = any(role_of(label) in ("ticker", "permno") for label in labels)
    adjacent = any(position + 1 in dates for position in dates)
    return (date_column,) if is_long or adjacent else tuple(dates)


def _same_date_label(label: str, first: str) -> bool:
    label, first = label.rstrip("0123456789"), first.rstrip("0123456789")
    return role_of(label) == "date" and rank_of(label) == rank_of(first)


def _take_currencies(
    rows: list[Cells], others: list[int], date_column: int
) -> tuple[dict[int, str], list[Cells]]:
    """Split off a row of currencies; above the dates of exchange rates, such a row is the header."""
    for cells in rows[1:]:
        units = {position: CURRENCIES.get(cells[position]) for position in others if cells[position]}
        label = role_of(cells[date_column])
        if label == "currency" or (units and all(units.values()) and label is None and cells is rows[-1]):
            return {at: unit for at, unit in units.items() if unit}, [
                each for each in rows if each is not cells
            ]
    return {}, rows


def _is_fields(labels: list[str]) -> bool:
    """Return whether labels are fields, and not tickers that happen to include LOW, NAV or OPEN."""
    roles = [role_of(label) for label in labels if label]
    if "ticker" in roles or "permno" in roles:
        return len(roles) > 1
    if not set(roles) & set(QUOTES):
        return False
    mostly_known = 2 * roles.count(None) < len(roles)
    quotes = {label for label in labels if role_of(label) in QUOTES}
    if quotes <= _ALSO_TICKERS and len(roles) > 1 and "".join(labels).isupper():
        return mostly_known and "high" in roles
    return mostly_known or (
        len(roles) < 200 and ({"high", "low"} <= set(roles) or "volume" in roles or "adjusted" in roles)
    )


def _fields_row(rows: list[Cells], others: list[int], date_column: int) -> int | None:
    """Return which of the last two rows holds fields, if either does."""
    found = [at for at in range(len(rows))[-2:] if _is_fields([rows[at][position] for position in others])]
    if len(found) == 2 and role_of(rows[-1][date_column]) == "ticker":
        return found[0]
    if found == [len(rows) - 2] and role_of(rows[-1][date_column]) == "date":
        # "Field,PX_LAST" above a wide table is a title; fields there must cover the columns.
        covered = all(rows[-2][position] for position in others if rows[-1][position])
        return found[0] if covered or sum(bool(rows[-2][position]) for position in others) > 1 else None
    return found[-1] if found else None


def _field_columns(rows: list[Cells], others: list[int], dates: tuple[int, ...]) -> list[Column]:
    """Return the columns under a row of fields, with tickers from the row below or above it."""
    at = _fields_row(rows, others, dates[0])
    if at is None:
        return []
    fields, tickers = rows[at], None
    if at + 1 < len(rows):
        spread = _filled(fields, dates)
        if _repeats(spread, others) or _is_one_name(rows[at + 1], fields, others, dates[0]):
            fields, tickers = spread, rows[at + 1]
    else:
        beside = [
            cells
            for cells in rows[:at]
            if role_of(cells[dates[0]]) == "ticker"
            or not _is_fields([cells[position] for position in others])
        ]
        labelled = beside and (
            role_of(beside[-1][dates[0]]) == "ticker" or _is_one_name(beside[-1], fields, others, dates[0])
        )
        if beside and (labelled or _repeats(fields, others)):
            tickers = _filled(_names_row(beside, dates[0], others), dates)
    return [
        Column(
            at,
            fields[at],
            role_of(fields[at]),
            ticker_in(tickers[at]) if tickers else None,
            currency_in(fields[at]),
        )
        for at in others
    ]


def _is_one_name(cells: Cells, fields: Cells, others: list[int], date_column: int) -> bool:
    """Return whether a row has one ticker beside every field, which a title or a row of units has not."""
    names = {cells[position] for position in others if role_of(fields[position])}
    label = cells[date_column]
    return len(names) == 1 and all(names) and (not label or role_of(label) == "ticker")


def _repeats(fields: Cells, others: list[int]) -> bool:
    ranks = [rank_of(fields[position]) for position in others if role_of(fields[position]) in QUOTES]
    return len(set(ranks)) < len(ranks)


def _filled(cells: Cells, dates: Sequence[int]) -> Cells:
    """Spread each label over the empty cells to its right, as a merged cell does."""
    filled, last = [], ""
    for position, cell in enumerate(cells):
        if position in dates:
            last = (
                cell if role_of(cell) is None and (len(dates) > 1 or _BLOOMBERG_NAME.fullmatch(cell)) else ""
            )
        else:
            last = cell or last
        filled.append(last)
    return tuple(filled)


def _with_title_facts(columns: list[Column], rows: list[Cells]) -> list[Column]:
    """Name a lone series, and its currency, from titles such as "Security,AAPL US Equity"."""
    facts = {role_of(cells[0]): cells[1] for cells in rows[:-1] if cells[1] and not any(cells[2:])}
    securities = [cell for cells in rows[:-1] for cell in cells if _BLOOMBERG_NAME.fullmatch(cell)]
    securities = [cell for cell in securities if cell.split()[0].isupper()]
    ticker = facts.get("ticker") or (securities[0] if len(securities) == 1 else None)
    currency = CURRENCIES.get(facts.get("currency", ""))
    if any(column.ticker for column in columns):
        return columns
    return [replace(column, ticker=ticker, currency=column.currency or currency) for column in columns]


def _names_row(rows: list[Cells], date_column: int, positions: list[int]) -> Cells:
    """Return the row labelled as tickers or dates, or else the lowest of those fullest at these positions."""
    counts = [sum(bool(cells[at]) for at in positions) for cells in rows]
    full = [cells for cells, count in zip(rows, counts, strict=True) if 2 * count > max(counts)] or rows
    labelled = [cells for cells in full if role_of(cells[date_column]) in ("date", "period", "ticker")]
    return (labelled or full)[-1]


def _named_columns(labels: Cells, others: list[int], dates: tuple[int, ...]) -> list[Column]:
    """Return the columns of a wide table, or of one whose labels join ticker and field."""
    parts = {position: split_label(labels[position]) for position in others if labels[position]}
    joined = {position: part for position, part in parts.items() if part}
    roles = {role_of(field) for _, field in joined.values()}
    if 2 * len(joined) <= len(parts) or not roles & set(QUOTES):
        names = list(labels)
        for position in dates if len(dates) > 1 else ():
            if position + 1 < len(names) and not names[position + 1] and role_of(names[position]) is None:
                names[position + 1] = names[position]
        return [Column(position, names[position], ticker=ticker_in(names[position])) for position in others]
    columns = []
    for position in others:
        if position in joined:
            ticker, field = joined[position]
            columns.append(Column(position, field, role_of(field), ticker))
        elif labels[position] and roles <= set(QUOTES) and role_of(labels[position]) is None:
            columns.append(Column(position, labels[position], "value", ticker_in(labels[position])))
        else:
            columns.append(Column(position, labels[position]))
    return columns


def ticker_in(label: str) -> str | None:
    """Return a ticker without the apostrophe that keeps a spreadsheet from changing it."""
    return " ".join(re.sub(r"^'(?=[-+=@\d])", "", unicodedata.normalize("NFC", label)).split()) or None
