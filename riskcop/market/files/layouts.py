"""One file to tables, in whichever layout it has: wide, fields for each ticker, or long."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.currency import standard_code
from riskcop.market.files import duplicates, long
from riskcop.market.files.body import Body, check_widths, date_column_of, read_bodies
from riskcop.market.files.cells import CellReader
from riskcop.market.files.fields import Choice, asset_columns, best, choose, refuse_bars
from riskcop.market.files.header import Column, read_header
from riskcop.market.files.limits import check_shape
from riskcop.market.files.values import (
    as_simple_returns,
    check_total_losses,
    check_units,
    check_values,
    refuse_prices_beside_returns,
)
from riskcop.market.files.vocabulary import ROLES
from riskcop.market.settings import DataSettings
from riskcop.market.tickers import ticker_key
from riskcop.tables import Sheet, is_missing, read_sheet
from riskcop.tables.dates import Days
from riskcop.tables.numbers import CURRENCIES

SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"}
SUFFIXES |= {".gz", ".bz2", ".xz", ".zip"}


@dataclass
class Findings:
    """What the files have given so far."""

    tables: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    closes: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    choices: dict[str, Choice] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)
    tickers: list[str] = field(default_factory=list)
    """All that the files hold, selected or not."""
    ends: list[np.datetime64] = field(default_factory=list)
    """Each file's first and last date, selected or not."""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Picked:
    """The rows and tickers to be read."""

    rows: Integers
    days: Days
    tickers: list[str]
    codes: Integers | None
    """Each row's ticker in a long file; None where each ticker has a column."""

    def owners(self) -> Integers:
        """Return the ticker of each cell, row after row."""
        return np.tile(np.arange(len(self.tickers)), len(self.rows)) if self.codes is None else self.codes

    def ticker_at(self, row: int, column: int) -> str:
        return self.tickers[column if self.codes is None else self.codes[row]]

    def place(self, sheet: Sheet, day: date, ticker: str) -> str:
        matching = self.days == np.datetime64(day)
        if self.codes is not None:
            matching &= self.codes == self.tickers.index(ticker)
        return f"{sheet.where(self.rows[np.argmax(matching)])}, {ticker}"

    def tabulate(self, values: Floats, sheet: Sheet) -> tuple[pd.DataFrame, list[str]]:
        def line(at: int) -> str:
            return f"line {sheet.lines[self.rows[at]]}"

        if self.codes is None:
            return duplicates.from_rows(self.days, values, self.tickers, sheet.name, line)
        return duplicates.from_records(self.days, self.codes, values.ravel(), self.tickers, sheet.name, line)


class FileReader:
    """Adds one file's selected tickers and dates to the findings."""

    def __init__(self, path: Path, name: str, data: DataSettings, found: Findings, with_closes: bool) -> None:
        self.sheet = read_sheet(
            path, encoding=data.encoding, sheet=data.sheet, vocabulary=ROLES, section="data", name=name
        )
        self.header = read_header(self.sheet)
        self.cells = CellReader(self.sheet, self.header, data, found.warnings)
        self.data, self.found, self.with_closes = data, found, with_closes and data.holds == "prices"
        while path.suffix.lower() in SUFFIXES:
            path = path.with_suffix("")
        self.own_name = path.name

    def read(self) -> None:
        self.found.warnings += self.sheet.warnings
        for date_column, body in read_bodies(self.sheet, self.header, self.data.date_order).items():
            self.found.warnings += body.warnings
            self.found.ends += [body.days.min(), body.days.max()] if len(body.days) else []
            columns = [
                each
                for each in self.header.columns
                if date_column_of(self.header, each.position) == date_column
            ]
            if as_long := long.long_columns(self.sheet, self.header, body):
                self._read_long(body, as_long)
            elif self.header.names_fields:
                self._read_columns(body, self._choose_fields(columns, date_column), columns)
            else:
                self._read_columns(body, self._choose_assets(body, columns, date_column), columns)

    def _choose_assets(self, body: Body, columns: list[Column], date_column: int) -> dict[str, Choice]:
        check_shape(self.sheet.name, 1, len(columns))
        self._check_widths(body, [column for column in columns if column.label])
        assets, warnings = asset_columns(self.sheet, body.rows, columns, date_column)
        self.found.warnings += warnings
        return {column.ticker or "": Choice(column, column) for column in assets}

    def _choose_fields(self, columns: list[Column], date_column: int) -> dict[str, Choice]:
        if date_column != self.header.date_columns[0] and not best(
            columns, "adjusted", "close", "return", "value"
        ):
            return {}
        by_ticker: dict[str, list[Column]] = {}
        any_named = any(column.ticker for column in columns)
        for column in columns:
            if column.role and (column.ticker or not any_named):
                by_ticker.setdefault(column.ticker or self.own_name, []).append(column)
        unknown = [column.label for column in columns if column.label and not column.role]
        if unknown and not best(columns, "high"):
            self.found.warnings.append(
                f"{self.sheet.name}: these columns were not read: {some_of(dict.fromkeys(unknown))}."
            )
        return {ticker: choose(fields, self.data, self.sheet.name) for ticker, fields in by_ticker.items()}

    def _selected(self, tickers: Sequence[str]) -> list[bool]:
        self.found.tickers += tickers
        wanted = set(map(ticker_key, self.data.tickers))
        return [not wanted or ticker_key(ticker) in wanted for ticker in tickers]

    def _in_range(self, body: Body) -> Booleans:
        return (body.days >= np.datetime64(self.data.start or "0001")) & (
            body.days <= np.datetime64(self.data.end or "9999")
        )

    def _read_columns(self, body: Body, choices: dict[str, Choice], columns: list[Column]) -> None:
        selected = self._selected(list(choices))
        choices = {ticker: choices[ticker] for ticker, keep in zip(choices, selected, strict=True) if keep}
        if not choices:
            return
        if self.header.names_fields:
            self._check_widths(body, [choice.quote for choice in choices.values()])
        keep = self._in_range(body)
        picked = _Picked(body.rows[keep], body.days[keep], list(choices), None)
        self._read(picked, list(choices.values()), columns if len(choices) == 1 else [])

    def _read_long(self, body: Body, columns: list[Column]) -> None:
        choice = choose(columns, self.data, self.sheet.name)
        self._check_widths(body, [choice.quote])
        codes, names, warnings = long.read_tickers(self.sheet, body, columns)
        self.found.warnings += warnings
        selected = np.array(self._selected(names), dtype=bool)
        if not selected.any():
            return
        tickers, keep = [names[at] for at in np.flatnonzero(selected)], self._in_range(body) & selected[codes]
        self._read(
            _Picked(body.rows[keep], body.days[keep], tickers, (np.cumsum(selected) - 1)[codes[keep]]),
            [choice],
            columns,
        )
        if choice.quote.role == "close" and best(columns, "permno"):
            self.found.warnings.append(
                f"{self.sheet.name}: {choice.quote.label} is not adjusted for "
                f"{'' if choice.factor else 'splits or '}"
                'dividends. CRSP\'s RET is, and data.holds = "returns" reads it.'
            )

    def _check_widths(self, body: Body, used: list[Column]) -> None:
        positions = [column.position for column in used] or [0]
        self.found.warnings += check_widths(self.sheet, self.header, body.rows, positions)

    def _read(self, picked: _Picked, choices: list[Choice], columns: list[Column]) -> None:
        """Read a choice for each ticker, or a long file's one choice. ``columns`` may give currencies."""
        name, quotes = self.sheet.name, [choice.quote for choice in choices]

        def where(row: int, column: int) -> str:
            return f"{self.sheet.where(picked.rows[row])}, {picked.ticker_at(row, column)}"

        values, signs = self.cells.read(picked.rows, quotes, picked.ticker_at)
        if not self.header.names_fields and self.data.holds == "prices":
            refuse_bars(values, quotes, name)
        for at, choice in enumerate(choices):
            if choice.factor:
                values[:, at] /= self.cells.factors(picked.rows, choice.factor)
        table, warnings = picked.tabulate(values, self.sheet)
        scale = 100 if self.data.holds == "percent_returns" else 1
        refuse_prices_beside_returns(scale * table.to_numpy(), picked.tickers, self.data.holds, name)
        check_values(values, self.data.holds, where)
        if not self.cells.marked_percent:
            check_units(table, self.data.holds, name)
        table = as_simple_returns(table, self.data.holds)
        check_total_losses(table, self.data.holds, partial(picked.place, self.sheet))
        self.found.tables.append((name, table))
        self.found.warnings += warnings
        if self.with_closes:
            closes, _ = self.cells.read(picked.rows, [choice.close for choice in choices], picked.ticker_at)
            check_values(closes, "prices", where)
            self.found.closes.append((name, picked.tabulate(closes, self.sheet)[0]))
        for ticker, choice in zip(picked.tickers, cycle(choices)):
            self.found.choices[ticker] = choice
            self._note_currency(ticker, choice.quote.currency)
        if column := best(columns, "currency"):
            self._note_currency_column(picked, column)
        self._note_signs(picked, signs)

    def _note_currency_column(self, picked: _Picked, column: Column) -> None:
        units, names = long.encoded(self.sheet, picked.rows, column)
        for pair in pd.unique(picked.owners() * len(names) + units):
            owner, unit = divmod(pair, len(names))
            if not is_missing(names[unit]):
                self._note_currency(
                    picked.tickers[owner], CURRENCIES.get(names[unit]) or standard_code(names[unit])
                )

    def _note_signs(self, picked: _Picked, signs: dict[str, Booleans]) -> None:
        stated = self.found.currencies.keys() & picked.tickers
        for currency, signed in signs.items():
            for owner in pd.unique(picked.owners()[signed]):
                # A dollar sign is no evidence against the stated dollar or peso of another country.
                if currency != "USD" or picked.tickers[owner] not in stated:
                    self._note_currency(picked.tickers[owner], currency)

    def _note_currency(self, ticker: str, currency: str | None) -> None:
        if currency and self.found.currencies.setdefault(ticker, currency) != currency:
            raise InputError(
                f"{self.sheet.name}: {ticker} has prices in both {self.found.currencies[ticker]} and {currency}. "
                "Put the series in one currency."
            )
