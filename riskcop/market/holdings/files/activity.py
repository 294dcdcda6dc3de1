"""An activity statement of Interactive Brokers, in which each row begins with its section and its kind."""

from dataclasses import replace

from riskcop.errors import InputError
from riskcop.market.holdings.files.blocks import Titles
from riskcop.market.holdings.files.header import Header, picked_cells, read_header
from riskcop.market.holdings.files.records import Listing, Record
from riskcop.market.holdings.settings import HoldingsColumns
from riskcop.tables import Row, fold

_CASH_COLUMNS = Header(
    Row(0, ("", "", "Currency Summary", "Currency", "Total")), {"ticker": 2, "currency": 3, "value": 4}
)


def is_activity_statement(rows: list[Row]) -> bool:
    return any(row.cells[1:2] == ("Header",) for row in rows)


def activity_listing(rows: list[Row], given: HoldingsColumns, file: str) -> Listing:
    """Return the open positions and the ending cash."""
    headers: dict[str, Row] = {}
    positions, balances, account = [], [], Titles()
    for row in rows:
        section, kind, subject, *_ = (*map(fold, row.cells[:3]), "", "")
        if "Open Positions" in row.cells[2:] and "Header" in row.cells[2:]:
            raise InputError(
                f"{file}, line {row.line}: the section's name is not first. Export the file again."
            )
        if kind == "header":
            headers[section] = row
        elif (section, subject) == ("accountinformation", "account") and row.cells[3:]:
            account = Titles(account=row.cells[3])
        elif (section, kind) == ("openpositions", "data"):
            header = read_header(headers.get(section, row), given, file)
            if header is None:
                raise InputError(f"{file}, line {row.line}: no header above names Symbol and Quantity.")
            cells = picked_cells(row, header, file)
            if fold(category := cells.pop("category", "Stocks")) != "stocks" and "Stocks" not in category:
                cells["ticker"] += f" ({category})"
            # Lot rows repeat the shares of the summary row above them.
            if fold(cells.get("detail", "Summary")) == "summary":
                positions.append(Record(row, header, cells, account))
        elif (section, subject) == ("cashreport", "endingcash") and len(row.cells) > 4:
            cells = {role: row.cells[column] for role, column in _CASH_COLUMNS.columns.items()}
            balances.append(Record(row, _CASH_COLUMNS, cells, account, is_cash=True))
    if not headers.keys() & {"openpositions", "cashreport"}:
        raise InputError(f"{file} has no Open Positions section. Export the statement with it, in English.")
    warnings = []
    if not balances:
        warnings.append(f"{file} has no Cash Report section, so its cash is 0 unless --cash is given.")
    if not positions and balances:
        warnings.append(f"{file} lists no positions. If the account has any, the export is incomplete.")
    return Listing([*positions, *_without_base_summary(balances, rows)], warnings)


def _without_base_summary(balances: list[Record], rows: list[Row]) -> list[Record]:
    """The summary in the base currency repeats an account's balances in each currency, where it has any."""
    detailed = {balance.account for balance in balances if len(balance.cells["currency"]) == 3}
    base = next((row.cells[3] for row in rows if row.cells[2:3] == ("Base Currency",) and row.cells[3:]), "")
    kept = []
    for balance in balances:
        if len(balance.cells["currency"]) == 3:
            kept.append(balance)
        elif balance.account not in detailed:
            kept.append(replace(balance, cells=balance.cells | {"currency": base}))
    return kept
