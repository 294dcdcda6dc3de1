"""A holdings file read as a statement: one account's lots on one date."""

from datetime import date
from decimal import localcontext
from pathlib import Path

from riskcop.errors import InputError, some_of
from riskcop.market.holdings.files import words
from riskcop.market.holdings.files.activity import activity_listing, is_activity_statement
from riskcop.market.holdings.files.header import AMOUNTS, Header
from riskcop.market.holdings.files.lots import read_lot
from riskcop.market.holdings.files.records import Record, table_listing
from riskcop.market.holdings.files.snapshots import latest_snapshot, of_account
from riskcop.market.holdings.files.totals import Line, split_totals, without_summaries, without_unnamed_lots
from riskcop.market.holdings.settings import HoldingsSettings
from riskcop.market.holdings.statement import Lot, Statement, Unit
from riskcop.market.money import EXACT
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet, find_decimal_mark, fold, read_sheet

_UNITS: dict[str, Unit] = {"shares": "shares", "weight": "weights", "value": "values"}
_SHOWN_ROLES = ("ticker", *AMOUNTS, "side", "currency", "price", "date", "account")


def read_statement(
    path: Path, settings: HoldingsSettings, data: DataSettings, as_of: date | None = None
) -> Statement:
    """Return a file's lots, or refuse a file that can be read in two ways.

    Of several snapshots, the latest up to ``as_of`` is read. ``data`` gives the decimal mark and the order
    of dates, where the file does not show them.
    """
    sheet = read_sheet(path.expanduser(), vocabulary=words.KNOWN_HEADINGS)
    rows, file = list(sheet.rows()), sheet.name
    read_listing = activity_listing if is_activity_statement(rows) else table_listing
    listing = read_listing(rows, settings.columns, file)
    records, account_warnings = of_account(listing.records, settings.account, file)
    snapshot = latest_snapshot(records, settings.columns, as_of, data.date_order, file)
    records, closed_warnings = _still_open(snapshot.records, file)
    mark, mark_warnings = _decimal_mark(sheet, records, data.decimal_mark)
    with localcontext(EXACT):
        lines = [Line(record, read_lot(record, mark, settings.cash, file)) for record in records]
        lines, stated_total = split_totals(lines)
        lines = without_summaries(without_unnamed_lots(lines), settings.summary_rows)
    lots = tuple(line.lot for line in lines)
    warnings = [*sheet.warnings, *mark_warnings, *account_warnings, *listing.warnings, *snapshot.warnings]
    header = next((line.record.header for line in lines if line.lot.amount and not line.record.is_cash), None)
    columns = header.columns if header else {}
    if settings.columns.side is None:
        _refuse_hidden_shorts(lots)
    if header:
        _refuse_nameless(lots, header, file)
    return Statement(
        name=file,
        unit=_UNITS[header.amount] if header else "shares",
        lots=lots,
        columns={role: header.heading(columns[role]) for role in _SHOWN_ROLES if header and role in columns},
        date=snapshot.day,
        stated_total=stated_total,
        unread=listing.unread,
        settings=settings,
        warnings=(*warnings, *closed_warnings, *_lot_warnings(lots, file)),
    )


def _refuse_hidden_shorts(lots: tuple[Lot, ...]) -> None:
    for lot in lots:
        if lot.amount and lot.value and lot.value < 0 < lot.amount:
            raise InputError(
                f"{lot.where}: {lot.label} has a positive amount and a negative value, so it may be short. Name the "
                "column that says so in holdings.columns.side, or set that to false if the amounts are right."
            )


def _refuse_nameless(lots: tuple[Lot, ...], header: Header, file: str) -> None:
    """Names can stand for symbols, through ``holdings.aliases``. With neither, the column is the wrong one."""
    positions = [lot for lot in lots if lot.amount and not lot.is_cash]
    if positions and not any(lot.symbol or lot.name for lot in positions):
        raise InputError(
            f"{file}: no position has a ticker in {header.heading(header.columns['ticker'])}. Name the column "
            "of tickers in holdings.columns.ticker."
        )


def _still_open(records: list[Record], file: str) -> tuple[list[Record], list[str]]:
    def is_closed(record: Record) -> bool:
        return fold(record.cells.get("status", "")) in words.CLOSED

    closed = some_of(record.label for record in records if is_closed(record))
    warnings = [f"{file}: left out, as their status is closed: {closed}."] if closed else []
    return [record for record in records if not is_closed(record)], warnings


def _decimal_mark(sheet: Sheet, records: list[Record], fallback: str | None) -> tuple[str, list[str]]:
    cells = [record.cells[role] for record in records for role in AMOUNTS if role in record.cells]
    try:
        return find_decimal_mark(sheet, cells, "data.decimal_mark"), []
    except InputError:
        if fallback is None:
            raise
        return fallback, [
            f'{sheet.name} does not show its decimal mark, so data.decimal_mark, "{fallback}", is used.'
        ]


def _lot_warnings(lots: tuple[Lot, ...], file: str) -> list[str]:
    if not lots:
        return [f"{file} lists no positions. If the account has any, the export is incomplete."]
    return [
        f"{lot.where}: pending activity of {lot.amount:,} counts as cash."
        for lot in lots
        if fold(lot.symbol) == words.PENDING and lot.amount
    ]
