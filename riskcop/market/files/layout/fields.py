"""Choosing among the fields of a series: the one that becomes the table, and its close."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskcop.arrays import Integers
from riskcop.errors import InputError, some_of
from riskcop.market.files.layout.parts import Column, LayoutError
from riskcop.market.files.layout.samples import sample_numbers
from riskcop.market.files.vocabulary import Role, rank_of
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet, fold
from riskcop.tables.words import quoted

_TOTAL_RETURN = re.compile(r"tot(al)?ret|^(gross|net)(return|tr)|^tri?(index)?$")
_LOG_RETURN = re.compile(r"(log|ln)ret")
_DIVIDEND = re.compile(r"dividends?|dividendamount|divcash|exdividend|div[dm]?|divamt")
_WITHOUT_DIVIDENDS = {"prccd", "prccm", "priceindex", "pricereturn"}
_ROWS_COMPARED = 60
_FEW_VALUES = 8


@dataclass(frozen=True)
class Choice:
    """The columns of one series, or of all the series in a long file."""

    quote: Column
    close: Column
    """The plain close if there is one, else ``quote``."""
    splits: Column | None = None
    """What ``quote`` must be divided by to adjust it for splits."""
    dividends: Column | None = None
    """What ``quote`` must be multiplied by to include dividends."""
    unused_dividends: Column | None = None
    """A column which shows that ``quote`` leaves out dividends, though they were asked for."""

    @property
    def formula(self) -> str:
        """How the series is made from the columns."""
        splits = f" / {self.splits.label}" if self.splits else ""
        dividends = f" * {self.dividends.label}" if self.dividends else ""
        return self.quote.label + splits + dividends


def best(columns: Sequence[Column], *roles: Role) -> Column | None:
    """Return the column with the first of these roles that any has, under its most telling name."""
    for role in roles:
        if fitting := [column for column in columns if column.role == role]:
            return min(fitting, key=lambda column: rank_of(column.label))
    return None


def choose(sheet: Sheet, rows: Integers, columns: Sequence[Column], data: DataSettings) -> Choice:
    """Return which of one series' fields to read. ``rows`` holds some of that series."""
    if stated := [column for column in columns if column.is_stated]:
        _refuse_twins(sheet, stated)
        # Orders need the price that traded, which an adjusted one is known not to be.
        close = best(columns, "close") if stated[0].role == "adjusted" else None
        return Choice(stated[0], close or stated[0])
    columns = [_with_total_return_index(sheet, rows, column, columns) for column in columns]
    quote = _find_quote(sheet, rows, columns, data)
    rank = rank_of(quote.label)
    _refuse_twins(
        sheet, [each for each in columns if each.role == quote.role and rank_of(each.label) == rank]
    )
    choice = Choice(quote, best(columns, "close") or quote)
    if data.holds != "prices" or data.price != "adjusted" or quote.role == "adjusted":
        return choice
    if quote.role == "close":
        choice = replace(
            choice, splits=best(columns, "split_factor"), dividends=best(columns, "dividend_factor")
        )
    if choice.dividends:
        return choice
    return replace(choice, unused_dividends=_sign_of_dividends(sheet, rows, columns))


def _refuse_twins(sheet: Sheet, alike: list[Column]) -> None:
    if len(alike) > 1:
        whose = f" for {alike[0].ticker}" if alike[0].ticker else ", and no row of tickers above them"
        raise LayoutError(
            f"{sheet.name} has more than one column named {alike[0].label}{whose}. Give each series its own name."
        )


def _find_quote(sheet: Sheet, rows: Integers, columns: Sequence[Column], data: DataSettings) -> Column:
    preferred: tuple[Role, ...] = ("adjusted", "close", "value")
    price = best(columns, *(preferred if data.price == "adjusted" else (*preferred[1:], "adjusted")))
    logs = [column for column in columns if _LOG_RETURN.match(fold(column.label))]
    simple = best([column for column in columns if column not in logs], "return", "value")
    log = logs[0] if logs else None
    quote = {"prices": price, "log_returns": log or simple}.get(data.holds, simple)
    if quote is not None:
        return quote
    for other, meant in ((price, "prices"), (simple, "returns"), (log, "log_returns")):
        if other is not None and _numbers_fit(sheet, rows, other, meant):
            raise InputError(
                f'{sheet.name} has {meant.replace("_", " ")}, in {other.label}, but data.holds is "{data.holds}". '
                f'Set data.holds = "{meant}", or name another column as the price in data.columns.'
            )
    wanted = "close" if data.holds == "prices" else "return"
    labels = some_of(quoted(column.label) for column in columns if column.label)
    raise LayoutError(f"{sheet.name}: none of the columns {labels} is known to hold the {wanted}.")


def _numbers_fit(sheet: Sheet, rows: Integers, column: Column, holds: str) -> bool:
    """Return whether a column could be what its name says. If not, advice to read it so would be refused too."""
    values = sample_numbers(sheet, rows, [column])
    known = values[~np.isnan(values)]
    if len(known) == 0:
        return True
    if holds == "prices":
        return bool(np.mean(known < 0) <= 0.2)
    return bool(known.min() <= 0 or np.median(known) <= 0.5 or len(known) < _FEW_VALUES)


def _with_total_return_index(
    sheet: Sheet, rows: Integers, column: Column, columns: Sequence[Column]
) -> Column:
    """Return a column named Total Return as an adjusted price, if it holds levels that move with the close."""
    if column.role not in (None, "return") or not _TOTAL_RETURN.search(fold(column.label)):
        return column
    close = best(columns, "close", "value")
    values = sample_numbers(sheet, rows, [column, close or column])
    values = values[~np.isnan(values).any(axis=1)]
    if len(values) < 2 or (values <= 0).any():
        return column
    moves = np.diff(np.log(values[:_ROWS_COMPARED]), axis=0)
    if close is None:
        is_index = np.median(values) > 2 and np.median(np.abs(moves)) < 0.25
    else:
        is_index = np.median(np.abs(moves[:, 0] - moves[:, 1])) <= 0.5 * np.median(np.abs(moves[:, 1]))
    return replace(column, role="adjusted") if is_index else column


def _sign_of_dividends(sheet: Sheet, rows: Integers, columns: Sequence[Column]) -> Column | None:
    labels = {fold(column.label): column for column in columns}
    # yfinance lists dividends and stock splits beside a Close that it has adjusted already.
    if "stocksplits" in labels:
        return None
    for label, column in labels.items():
        if _TOTAL_RETURN.search(label) or label in _WITHOUT_DIVIDENDS:
            return column
        if _DIVIDEND.fullmatch(label) and (sample_numbers(sheet, rows, [column]) > 0).any():
            return column
    return None
