"""Rows that repeat other rows: totals, subtotals, and a position's summary beside its lots."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from riskcop.errors import InputError
from riskcop.market.holdings.files import words
from riskcop.market.holdings.files.blocks import date_in
from riskcop.market.holdings.files.header import cell_at
from riskcop.market.holdings.files.records import Record
from riskcop.market.holdings.statement import Lot
from riskcop.market.money import ZERO, plain
from riskcop.tables import fold
from riskcop.tables.stamps import read_stamp


@dataclass(frozen=True, eq=False)
class Line:
    """A row, both as written and as read."""

    record: Record
    lot: Lot


def split_totals(lines: list[Line]) -> tuple[list[Line], Decimal | None]:
    """Return the lines that are not totals, and the value that the file gives for the whole account."""
    kept: list[Line] = []
    totals, section_start = [], 0
    for line in lines:
        label = fold(line.record.label)
        if label in words.TOTALS or (not label and _sums(line, kept) and len(kept) > 1):
            totals.append(line.lot.value)
        elif not _covers_accounts(line, lines) and not _is_subtotal(line, kept, kept[section_start:]):
            kept.append(line)
            continue
        section_start = len(kept)
    stated = [total for total in totals if total is not None]
    if not stated:
        return kept, None
    # Several totals are those of accounts or sections, unless the last one covers them all.
    *parts, last = stated
    everything = sum((line.lot.value or ZERO for line in kept), ZERO)
    return kept, min(last, sum(parts, last), key=lambda total: abs(total - everything))


def _covers_accounts(line: Line, lines: list[Line]) -> bool:
    """Return whether a row repeats a symbol's rows in single accounts, under "All accounts" or under none."""

    def is_single(one: Line) -> bool:
        return fold(one.record.cells.get("account", "")) not in ("", *words.SUMMARY_MARKS)

    if "account" not in line.record.cells or is_single(line):
        return False
    parts = [other for other in lines if other.lot.label == line.lot.label and is_single(other)]
    return bool(parts) if line.record.account else len(parts) > 1 and _sums(line, parts)


def _is_subtotal(line: Line, above: list[Line], section: list[Line]) -> bool:
    """A fund may be named Total Bond Market, so a label alone is not enough."""
    label = words.words_of(line.record.label)
    if "subtotal" in label or label[:2] == ["sub", "total"]:
        return True
    if "total" not in label[:1] + label[-1:]:
        return False
    if line.lot.is_cash:
        return any(other.lot.is_cash for other in above)
    subject = "".join(word for word in label if word not in ("total", "for", "of"))
    names_a_symbol = any(fold(other.lot.symbol) == subject for other in above)
    return line.lot.amount is None or names_a_symbol or _sums(line, section) or _sums(line, above)


def _sums(line: Line, others: Iterable[Line]) -> bool:
    """Return whether a line's amount is the sum of the others', but for their rounding."""
    amounts = [other.lot.amount for other in others if other.lot.amount is not None]
    if line.lot.amount is None or not amounts:
        return False
    places = min(int(amount.as_tuple().exponent) for amount in amounts)
    rounding = len(amounts) * Decimal(1).scaleb(places) / 2 if places < -1 else ZERO
    return abs(sum(amounts, ZERO) - line.lot.amount) <= rounding


def without_unnamed_lots(lines: list[Line]) -> list[Line]:
    """Drop the lots that follow a position with a date, or nothing, in place of its symbol."""
    groups: list[list[Line]] = []
    for line in lines:
        if groups and groups[-1][0].lot.symbol and _continues(line, groups[-1][0]):
            groups[-1].append(line)
        else:
            groups.append([line])
    kept = []
    for position, *lots in groups:
        kept.append(position)
        if not lots or _sums(position, lots):
            continue
        if not any(_purchase_date(line) or line.lot.name == position.lot.name != "" for line in lots):
            kept += lots
            continue
        raise InputError(
            f"{lots[0].lot.where}: the rows under {position.lot.symbol} have no symbol, and do not add up to its "
            "amount. They may be further lots, or only some of its lots. Export the positions without their lots."
        )
    return kept


def _continues(line: Line, position: Line) -> bool:
    lot = line.lot
    if lot.amount is None or lot.is_cash or position.lot.is_cash:
        return False
    if lot.symbol:
        return _is_date(lot.symbol) or lot.symbol.casefold().startswith("lot ")
    return line.record.cells.get("name", "") in ("", position.lot.name)


def without_summaries(lines: list[Line], summary_rows: bool | None) -> list[Line]:
    """Where a symbol has both a summary row and lots, keep the summary alone."""
    if summary_rows is False:
        return lines
    by_symbol = defaultdict(list)
    for line in lines:
        if line.lot.amount and line.lot.symbol and not line.lot.is_cash:
            by_symbol[line.record.account, line.lot.symbol.casefold()].append(line)
    groups = [group for group in by_symbol.values() if len(group) > 1]
    # One pair of equal lots is common. A file of nothing else is not.
    all_doubled = len(groups) == len(by_symbol) > 1 and all(_summing_row(group) for group in groups)
    marked = [_marked_summary(group) for group in groups]
    repeats: set[Line] = set()
    for group, summary in zip(groups, marked, strict=True):
        if summary is None:
            summary = _summing_row(group)
            if summary is None or all(map(_purchase_date, group)) or all(map(_is_marked_lot, group)):
                continue
            if not summary_rows:
                if len(group) == 2 and not all_doubled and not any(marked):
                    continue
                raise InputError(
                    f"{summary.lot.where}: {plain(summary.lot.amount or ZERO)} of {summary.lot.symbol} is also the "
                    "sum of its other rows. If this row is their summary, set holdings.summary_rows = true; if "
                    "it is one more lot, set it to false."
                )
        repeats.update(line for line in group if line is not summary)
    return [line for line in lines if line not in repeats]


def _summing_row(group: list[Line]) -> Line | None:
    """Return the first or the last row, if it is the sum of the rest."""
    if _sums(group[0], group[1:]):
        return group[0]
    return group[-1] if _sums(group[-1], group[:-1]) else None


def _marked_summary(group: list[Line]) -> Line | None:
    """Return the one row that the file sets apart from a symbol's lots, by a word or by having no date."""
    unmarked = [line for line in group if not _is_marked_lot(line)]
    if len(unmarked) != 1:
        unmarked = [line for line in group if _has_word(line, words.SUMMARY_MARKS)]
    if len(unmarked) != 1:
        unmarked = [line for line in group if not _purchase_date(line)]
    if len(unmarked) != 1:
        return None
    summary = unmarked[0]
    if _sums(summary, (line for line in group if line is not summary)):
        return summary
    if _has_word(summary, ("summary", "total", "subtotal")):
        raise InputError(
            f"{summary.lot.where}: the summary of {summary.lot.symbol} is not the sum of its lots. Export the file "
            "again, or set holdings.summary_rows = false to add up all its rows."
        )
    return None


def _is_marked_lot(line: Line) -> bool:
    return _has_word(line, words.LOT_MARKS)


def _has_word(line: Line, marks: tuple[str, ...]) -> bool:
    return any(fold(cell) in marks for cell in line.record.row.cells if cell != line.lot.symbol)


def _purchase_date(line: Line) -> str:
    """Return the cell that dates a lot, or nothing. The date of a snapshot or a quote does not."""
    row, names = line.record.row, line.record.header.names
    if _is_date(line.lot.symbol):
        return line.lot.symbol
    columns = [column for column, name in enumerate(names) if words.PURCHASE_DATE.search(name)]
    for column in columns:
        cell = cell_at(row, column)
        if _is_date(cell) or ("dat" in names[column] and read_stamp(cell)):
            return cell
    return ""


def _is_date(cell: str) -> bool:
    return bool(date_in(cell)) and read_stamp(cell) is not None
