"""One row of text as a lot: its amount with its sign, its currency, and whether it is cash."""

import re
from collections.abc import Collection
from decimal import Decimal

from riskcop.errors import InputError
from riskcop.market.currency import is_same_currency, is_shared_sign, standard_code
from riskcop.market.holdings.files import words
from riskcop.market.holdings.files.records import Record
from riskcop.market.holdings.statement import Lot
from riskcop.tables import Number, fold, is_missing, is_number, read_number
from riskcop.tables.numbers import CURRENCIES

# Fidelity marks the fund that holds an account's cash with two stars.
_CORE_FUND = re.compile(r"\w+\*\*")
_LARGEST = Decimal("1e18")
_MOST_DECIMALS = 30


def read_lot(record: Record, mark: str, cash_symbols: Collection[str], file: str) -> Lot:
    """``mark`` is the decimal mark, and ``cash_symbols`` are those of ``holdings.cash``."""
    cells, role = record.cells, record.header.amount
    where, symbol = f"{file}, line {record.row.line}", cells["ticker"]
    price, value = (_if_readable(cells.get(name, ""), mark) for name in ("price", "value"))
    names = {fold(symbol), fold(cells.get("name", "")), fold(record.label)}
    declared_cash = not names.isdisjoint(filter(None, map(fold, cash_symbols)))
    is_cash = declared_cash or record.is_cash or _is_cash(record, price)
    if is_cash and role == "shares":
        role = _role_of_cash(record, declared_cash, mark)
    cell = cells[role]
    if is_cash and cell == cells.get("value") == "--":
        cell = "0"
    is_prose = len(symbol.split()) > 2 or ": " in symbol or not symbol
    number = None if is_prose and not is_cash and not is_number(cell) else _number(where, symbol, cell, mark)
    if number and number.percent and role != "weight":
        raise InputError(f"{where}, {symbol}: {cell} is a percentage, where shares or cash belong.")
    if number and number.currency and not is_cash and role != "value":
        raise InputError(
            f"{where}, {symbol}: {cell} is money, where a number of shares belongs. If the column holds market "
            f"values, set {record.header.key_for('value', record.header.columns[role])}."
        )
    amount = _signed(number.value, record, where) if number else None
    if amount and declared_cash and role == "shares" and price and price.value:
        amount *= price.value
    if role == "shares" and fold(category := cells.get("category", "")) in words.DERIVATIVES:
        symbol += f" ({category})"
    worth = value.value if value else None
    if worth and record.side and record.side.is_negative:
        worth = -abs(worth)
    return Lot(
        where=where,
        symbol=record.label if is_cash else symbol,
        name=cells.get("name", "") if symbol else record.label,
        amount=amount,
        is_cash=is_cash,
        is_surely_cash=declared_cash or (is_cash and not symbol),
        is_title=record.titles.latest == symbol and len(record.header.row.cells) > 3,
        percent=bool(number and number.percent),
        currency=_currency(record, role, is_cash, mark),
        price=price.value if price else None,
        price_currency=_sign(cells.get("price", ""), mark),
        value=amount if is_cash and worth is None and role != "weight" else worth,
    )


def _is_cash(record: Record, price: Number | None) -> bool:
    label = record.label
    # "Core Account" on a line of its own heads the rows of cash.
    if label == record.titles.latest and fold(label) != "cash":
        return False
    if fold(label) == words.PENDING or _CORE_FUND.fullmatch(label):
        return True
    if words.says_cash(label):
        # With a price of its own, it is the stock whose ticker is CASH.
        return fold(label) != "cash" or price is None or price.value in (0, 1)
    under_cash_title = fold(record.titles.latest) != "cash" and words.says_cash(record.titles.latest)
    return under_cash_title and price is not None and price.value == 1


def _role_of_cash(record: Record, declared: bool, mark: str) -> str:
    """Return which cell holds a cash row's money, in a table of shares."""
    cells = record.cells
    if is_missing(cells.get("value", "")):
        return "shares"
    # Beside a currency, the quantity is in that currency, and the value may be in the account's.
    quantity = _if_readable(cells["shares"], mark)
    in_own_currency = not is_missing(cells.get("currency", "")) and quantity and quantity.value not in (0, 1)
    return "shares" if in_own_currency and not declared else "value"


def _signed(amount: Decimal, record: Record, where: str) -> Decimal:
    if record.side is None:
        return amount
    if amount < 0 and not record.side.is_negative:
        raise InputError(
            f"{where}, {record.label}: the side is {record.side.value}, and the amount is {amount}. If the signs "
            "alone are right, set holdings.columns.side = false."
        )
    return amount.copy_abs().copy_negate() if record.side.is_negative else amount


def _number(where: str, symbol: str, cell: str, mark: str) -> Number | None:
    try:
        number = read_number(cell, mark)
    except ValueError as error:
        raise InputError(f"{where}, {symbol}: {error}") from None
    if number and _is_too_long(number.value):
        raise InputError(f"{where}, {symbol}: {cell} has too many digits for a holding.")
    return number


def _is_too_long(value: Decimal) -> bool:
    return abs(value) >= _LARGEST or -int(value.as_tuple().exponent) > _MOST_DECIMALS


def _if_readable(cell: str, mark: str) -> Number | None:
    """The file's prices and values only serve as checks, so one that cannot be read is no error."""
    try:
        number = read_number(cell, mark)
    except ValueError:
        return None
    return None if number and _is_too_long(number.value) else number


def _currency(record: Record, role: str, is_cash: bool, mark: str) -> str | None:
    """Return the currency of a sum of money, or else the one in which a position is quoted."""
    cells = record.cells
    stated = _code(cells.get("currency", ""))
    if not is_cash and role != "value":
        return stated or _sign(cells.get("price", ""), mark)
    of_column = words.currency_in(record.header.heading(record.header.columns[role]))
    of_cell = _sign(cells[role], mark)
    of_label = words.currency_in(record.label) if is_cash else None
    if of_cell == "$":
        return next(
            (code for code in (of_column, stated, of_label) if code and is_same_currency(code, "$")), "$"
        )
    return of_cell or of_column or stated or of_label or _sign(cells.get("price", ""), mark)


def _code(cell: str) -> str | None:
    if is_missing(cell):
        return None
    return cell if is_shared_sign(cell) else CURRENCIES.get(cell) or standard_code(cell)


def _sign(cell: str, mark: str) -> str | None:
    """Return the currency written with a number: a code, or "$" for any dollar."""
    number = _if_readable(cell, mark)
    if number is None or number.currency is None:
        return None
    return "$" if re.search(r"(?<![A-Z])\$", cell) else number.currency
