"""What a header calls each column: a ticker, a field, or both."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from riskcop.market.files.layout.parts import Cells, Column
from riskcop.market.files.vocabulary import QUOTES, currency_in, rank_of, role_of, split_label
from riskcop.tables.numbers import CURRENCIES
from riskcop.tables.stamps import is_written_date

_ALSO_TICKERS = {"SON", "NAV", "PX"}
_BLOOMBERG_NAME = re.compile(r"\S.{0,30} (Equity|Index|Curncy|Comdty|Corp|Govt)", re.IGNORECASE)
_TICKER = re.compile(r"[A-Z0-9^][-A-Z0-9.=^/:&_ ]*")


def label_columns(
    labelled: list[Cells], above: list[Cells], others: list[int], numeric: list[int], dates: tuple[int, ...]
) -> list[Column]:
    """Return the columns at the positions ``others``, of which those at ``numeric`` hold numbers.

    ``labelled`` holds the rows that could be the header, and ``above`` the titles too.
    """
    labelled = [cells for cells in labelled if not _is_fact(cells, numeric, dates[0])] or labelled
    if columns := _field_columns(labelled, others, dates):
        return _with_title_facts(columns, above)
    return _named_columns(_names_row(labelled, dates[0], numeric), others, dates)


def ticker_in(label: str) -> str | None:
    """Return a ticker without the apostrophe that keeps a spreadsheet from changing it."""
    unguarded = re.sub(r"^'(?=[-+=@\d])", "", unicodedata.normalize("NFC", label))
    return " ".join(unguarded.split()) or None


def looks_like_ticker(label: str) -> bool:
    """Return whether a label is spelt as tickers are, and fields seldom: VOD.L, 0700, AAPL US Equity."""
    return bool(_TICKER.fullmatch(label) or _BLOOMBERG_NAME.fullmatch(label))


def are_fields(labels: Sequence[str]) -> bool:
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
    has_telling_field = {"high", "low"} <= set(roles) or "volume" in roles or "adjusted" in roles
    return mostly_known or (has_telling_field and len(roles) < 200)


def repeats_a_field(fields: Cells, others: list[int]) -> bool:
    """Return whether a row has a field such as Close more than once, and so one for each of several assets."""
    ranks = [rank_of(fields[position]) for position in others if role_of(fields[position]) in QUOTES]
    return len(set(ranks)) < len(ranks)


def _is_fact(cells: Cells, numeric: list[int], date_column: int) -> bool:
    """Return whether a row is such as "Index Level: Price" or "As of, 26 March 2024", and names nothing."""
    label, filled = cells[date_column], [cells[at] for at in numeric if cells[at]]
    if label.endswith(":") and len(filled) == 1 and role_of(label) != "ticker":
        return role_of(label) != "date" or is_written_date(filled[0])
    return bool(label and filled) and all(map(is_written_date, filled))


def _fields_row(rows: list[Cells], others: list[int], date_column: int) -> int | None:
    """Return which of the last two rows holds fields, if either does."""
    found = [at for at in range(len(rows))[-2:] if are_fields([rows[at][position] for position in others])]
    last_label = role_of(rows[-1][date_column])
    if len(found) == 2 and last_label == "ticker":
        return found[0]
    if found == [len(rows) - 2] and last_label == "date":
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
        if repeats_a_field(spread, others) or _is_one_name(rows[at + 1], fields, others, dates[0]):
            fields, tickers = spread, rows[at + 1]
    else:
        tickers = _tickers_above(rows[:at], fields, others, dates)
    columns = []
    for position in others:
        field, ticker = fields[position], ticker_in(tickers[position]) if tickers else None
        columns.append(Column(position, field, role_of(field), ticker, currency_in(field)))
    return columns


def _tickers_above(
    rows: list[Cells], fields: Cells, others: list[int], dates: tuple[int, ...]
) -> Cells | None:
    def is_labelled(cells: Cells) -> bool:
        return role_of(cells[dates[0]]) == "ticker"

    rows = [cells for cells in rows if is_labelled(cells) or not are_fields([cells[at] for at in others])]
    if not rows:
        return None
    if (
        is_labelled(rows[-1])
        or _is_one_name(rows[-1], fields, others, dates[0])
        or repeats_a_field(fields, others)
    ):
        return _filled(_names_row(rows, dates[0], others), dates)
    return None


def _is_one_name(cells: Cells, fields: Cells, others: list[int], date_column: int) -> bool:
    """Return whether a row has one ticker beside every field, which a title or a row of units has not."""
    names = {cells[position] for position in others if role_of(fields[position])}
    label = cells[date_column]
    return len(names) == 1 and all(names) and (not label or role_of(label) == "ticker")


def _filled(cells: Cells, dates: Sequence[int]) -> Cells:
    """Spread each label over the empty cells to its right, as a merged cell does."""
    filled, last = [], ""
    for position, cell in enumerate(cells):
        if position not in dates:
            last = cell or last
        elif role_of(cell) is None and (len(dates) > 1 or _BLOOMBERG_NAME.fullmatch(cell)):
            last = cell
        else:
            last = ""
        filled.append(last)
    return tuple(filled)


def _with_title_facts(columns: list[Column], rows: list[Cells]) -> list[Column]:
    """Name a lone series, and its currency, from titles such as "Security,AAPL US Equity"."""
    if any(column.ticker for column in columns):
        return columns
    facts = {role_of(cells[0]): cells[1] for cells in rows[:-1] if cells[1] and not any(cells[2:])}
    securities = [cell for cells in rows[:-1] for cell in cells if _BLOOMBERG_NAME.fullmatch(cell)]
    securities = [cell for cell in securities if cell.split()[0].isupper()]
    ticker = facts.get("ticker") or (securities[0] if len(securities) == 1 else None)
    currency = CURRENCIES.get(facts.get("currency", ""))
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
        return _wide_columns(labels, others, dates)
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


def _wide_columns(labels: Cells, others: list[int], dates: tuple[int, ...]) -> list[Column]:
    names = list(labels)
    if len(dates) > 1:
        # A series that brings its own dates may have its name above those.
        for position in dates:
            if position + 1 < len(names) and not names[position + 1] and role_of(names[position]) is None:
                names[position + 1] = names[position]
    return [Column(position, names[position], ticker=ticker_in(names[position])) for position in others]
