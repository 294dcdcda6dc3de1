"""A holdings file as lots: the plain layout, and the exports of Fidelity, Schwab and Interactive Brokers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from riskcop.errors import InputError, some_of
from riskcop.market.files.vocabulary import ROLES
from riskcop.tables import (
    Number,
    Row,
    Sheet,
    find_decimal_mark,
    fold,
    is_missing,
    is_number,
    read_number,
    read_sheet,
)
from riskcop.tables.numbers import CURRENCIES

# Within a field the earlier name wins.
_NAMES = {
    "symbol": ", ".join(name for role in ("ticker", "name") for name in ROLES if ROLES[name] == role),
    "shares": """shares, quantity, qty, units, share count, number of shares, shares held, stück, stückzahl,
        anzahl, quantité, cantidad, quantità, quantidade, aantal, antal, количество, 数量, 株数, 수량, position""",
    "weight": "weight, weights, allocation, current weight, gewicht, gewichtung, poids, peso",
    "value": "current value, mkt val, market value, value",
    "price": "last price, close price, price",
    "currency": ", ".join(name for name in ROLES if ROLES[name] == "currency"),
    "account": "account number, account",
    "category": "asset category",
    "detail": "data discriminator",
}
_FIELDS = {fold(name): field for field, names in _NAMES.items() for name in names.split(",")}
_RANKS = {name: rank for rank, name in enumerate(_FIELDS)}
_CASH = {"cash", "cashbalance", "cashcashinvestments", "cashandcashinvestments", "cashmoneymarket"}
_TOTALS = {"total", "accounttotal", "positionstotal", "grandtotal", "subtotal"}
_PENDING = "pendingactivity"
_MONEY_FUND = re.compile(r"\w+\*\*")
_LARGEST = Decimal("1e18")
_MOST_DECIMALS = 30


@dataclass(frozen=True)
class Lot:
    """A row's shares, weight or cash. ``amount`` is None in a row without one, such as a footer."""

    where: str
    symbol: str
    amount: Decimal | None
    is_cash: bool
    percent: bool
    currency: str | None
    """A code, or "$" for any dollar."""
    price: Decimal | None


@dataclass(frozen=True)
class Statement:
    name: str
    holds_weights: bool
    lots: tuple[Lot, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Record:
    line: int
    cells: dict[str, str]
    """By field."""
    is_cash: bool = False


def read_statement(path: Path, decimal_mark: str | None = None) -> Statement:
    """Return the file's lots. ``decimal_mark`` is used only if no number in the file shows it."""
    sheet = read_sheet(path.expanduser(), vocabulary=_FIELDS)
    rows = list(sheet.rows())
    stacked = any(row.cells[1:2] == ("Header",) for row in rows)
    records = list(_stacked_records(sheet, rows) if stacked else _table_records(sheet, rows))
    mark, doubts = _decimal_mark(sheet, records, decimal_mark)
    lots = tuple(_lot(f"{sheet.name}, line {record.line}", record, mark) for record in records)
    warnings = [*sheet.warnings, *doubts]
    if len(accounts := {one.cells.get("account") for one in records if one.cells["symbol"]} - {None, ""}) > 1:
        warnings.append(f"{sheet.name} holds {len(accounts)} accounts, which are treated as one.")
    warnings += [
        f"{lot.where}: pending activity of {lot.amount:,} counts as cash."
        for lot in lots
        if fold(lot.symbol) == _PENDING and lot.amount
    ]
    if stacked and not any(lot.is_cash for lot in lots):
        warnings.append(f"{sheet.name} has no Cash Report section, so its cash is 0 unless --cash is given.")
    if all(lot.is_cash for lot in lots) and (stacked or not lots):
        warnings.append(f"{sheet.name} lists no positions. If the account has any, the export is incomplete.")
    return Statement(sheet.name, any("weight" in one.cells for one in records), lots, tuple(warnings))


def _columns(header: Row) -> dict[str, int] | None:
    """Return the position of each field, if the row is a header."""
    names = [fold(re.sub(r"[(（].*[)）]", "", cell)) for cell in header.cells]
    ranked = sorted((_RANKS[name], at) for at, name in enumerate(names) if name in _FIELDS)
    columns = {_FIELDS[names[at]]: at for _, at in reversed(ranked)}
    if "shares" in columns:
        columns.pop("weight", None)
    return columns if "symbol" in columns and columns.keys() & {"shares", "weight"} else None


def _picked(sheet: Sheet, row: Row, header: Row, columns: dict[str, int]) -> dict[str, str]:
    width = max(at for at, cell in enumerate(header.cells) if cell) + 1
    cells = {field: row.cells[at] if at < len(row.cells) else "" for field, at in columns.items()}
    if any(map(is_number, row.cells[width:])) and is_number(row.cells[width - 1]):
        raise InputError(
            f"{sheet.name}, line {row.line}: the row has more numbers than the header has columns. "
            "Put a number that holds a comma in quotes, or write it without one."
        )
    amount = "shares" if "shares" in columns else "weight"
    if sum(fold(cell) == fold(header.cells[columns[amount]]) for cell in header.cells) > 1:
        raise InputError(f"{sheet.name}, line {header.line}: two columns hold the {amount}. Remove one.")
    if amount == "weight" and "%" in header.cells[columns[amount]] and is_number(cells[amount]):
        cells[amount] = cells[amount].rstrip("%") + "%"
    return cells


def _table_records(sheet: Sheet, rows: list[Row]) -> Iterator[_Record]:
    header, columns = rows[0], None
    for row in rows:
        if found := _columns(row):
            header, columns = row, found
        elif columns and not row.cells[0].startswith("#"):
            cells = _picked(sheet, row, header, columns)
            labels = (cell for cell in row.cells if fold(cell) in (*_TOTALS, _PENDING))
            cells["symbol"] = cells["symbol"] or next(labels, "")
            if fold(cells["symbol"]) not in _TOTALS:
                yield _Record(row.line, cells, _is_cash(cells))
    if columns is None:
        raise InputError(
            f"{sheet.name} has no header that names the tickers and their shares; its first row is "
            f"{some_of(filter(None, rows[0].cells))}. Begin it with the line ticker,shares."
        )


def _is_cash(cells: dict[str, str]) -> bool:
    symbol, price = cells["symbol"], cells.get("price", "")
    if fold(symbol) == "cash":
        # With a price of its own, it is the stock whose ticker is CASH.
        return not is_number(price) or re.fullmatch(r"\D*[01]([.,]0*)?\D*", price) is not None
    return fold(symbol) in (*_CASH, _PENDING) or _MONEY_FUND.fullmatch(symbol) is not None


def _stacked_records(sheet: Sheet, rows: list[Row]) -> Iterator[_Record]:
    """Read an activity statement, in which each row begins with its section and its kind."""
    headers: dict[str, Row] = {}
    balances = []
    for row in rows:
        section, kind, *_ = (*map(fold, row.cells[:2]), "")
        if "Open Positions" in row.cells[2:] and "Header" in row.cells[2:]:
            raise InputError(
                f"{sheet.name}, line {row.line}: the section's name is not first. Export the file again."
            )
        if kind == "header":
            headers[section] = row
        elif kind == "data" and section == "openpositions":
            if not (columns := _columns(headers.get(section, row))):
                raise InputError(f"{sheet.name}, line {row.line}: no header above names Symbol and Quantity.")
            cells = _picked(sheet, row, headers[section], columns)
            if fold(category := cells.get("category", "Stocks")) != "stocks" and "Stocks" not in category:
                cells["symbol"] += f" ({category})"
            # Lot rows repeat the shares of the summary row above them.
            if fold(cells.get("detail", "Summary")) == "summary":
                yield _Record(row.line, cells)
        elif section == "cashreport" and len(row.cells) > 4 and fold(row.cells[2]) == "endingcash":
            cells = {"symbol": "Ending Cash", "currency": row.cells[3], "value": row.cells[4]}
            balances.append(_Record(row.line, cells, is_cash=True))
    if not headers.keys() & {"openpositions", "cashreport"}:
        raise InputError(
            f"{sheet.name} has no Open Positions section. Export the statement with it, in English."
        )
    # The summary in the base currency repeats the balances in each currency, where there are any.
    if by_currency := [one for one in balances if len(one.cells["currency"]) == 3]:
        yield from by_currency
    else:
        base = next(
            (row.cells[3] for row in rows if row.cells[2:3] == ("Base Currency",) and row.cells[3:]), ""
        )
        yield from (_Record(one.line, one.cells | {"currency": base}, True) for one in balances)


def _decimal_mark(sheet: Sheet, records: list[_Record], fallback: str | None) -> tuple[str, list[str]]:
    cells = [
        one.cells[field] for one in records for field in ("shares", "weight", "value") if field in one.cells
    ]
    try:
        return find_decimal_mark(sheet, cells, "data.decimal_mark"), []
    except InputError:
        if fallback is None:
            raise
        return fallback, [
            f'{sheet.name} does not show its decimal mark, so data.decimal_mark, "{fallback}", is used.'
        ]


def _lot(where: str, record: _Record, mark: str) -> Lot:
    cells = record.cells
    symbol, cell = cells["symbol"], cells.get("shares", cells.get("weight", ""))
    if record.is_cash and "weight" not in cells and not is_missing(cells.get("value", "")):
        cell = cells["value"]
    elif record.is_cash and cell == cells.get("value") == "--":
        cell = "0"
    is_prose = len(symbol.split()) > 2 or ": " in symbol or not symbol
    number = (
        None
        if is_prose and not record.is_cash and not is_number(cell)
        else _number(where, symbol, cell, mark)
    )
    if number and not symbol:
        raise InputError(f"{where}: {cell} has no ticker. Add it, or remove the row.")
    if number and number.percent and "weight" not in cells:
        raise InputError(f"{where}, {symbol}: {cell} is a percentage, where shares or cash belong.")
    if number and number.currency and not record.is_cash:
        raise InputError(f"{where}, {symbol}: {cell} is money, where a number of shares belongs.")
    price = _price(cells.get("price", ""), mark)
    return Lot(
        where=where,
        symbol=symbol,
        amount=number.value if number else None,
        is_cash=record.is_cash,
        percent=bool(number and number.percent),
        currency=_currency(cells.get("currency", ""), (cell, number), (cells.get("price", ""), price)),
        price=price.value if price else None,
    )


def _number(where: str, symbol: str, cell: str, mark: str) -> Number | None:
    try:
        number = read_number(cell, mark)
    except ValueError as error:
        raise InputError(f"{where}, {symbol}: {error}") from None
    if number and (abs(number.value) >= _LARGEST or -int(number.value.as_tuple().exponent) > _MOST_DECIMALS):
        raise InputError(f"{where}, {symbol}: {cell} has too many digits for a holding.")
    return number


def _price(cell: str, mark: str) -> Number | None:
    """The file's price only serves as a check, so one that cannot be read is no error."""
    try:
        return read_number(cell, mark)
    except ValueError:
        return None


def _currency(stated: str, *numbers: tuple[str, Number | None]) -> str | None:
    if not is_missing(stated):
        return CURRENCIES.get(stated, stated.upper())
    for cell, number in numbers:
        if number and number.currency:
            return "$" if re.search(r"(?<![A-Z])\$", cell) else number.currency
    return None
