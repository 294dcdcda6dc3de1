"""One file to tables, in whichever layout it has: wide, fields for each ticker, or long."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from riskcop.arrays import Floats, Integers
from riskcop.errors import InputError, some_of
from riskcop.prices import duplicates, long
from riskcop.prices.body import Body, check_widths, date_column_of, read_bodies
from riskcop.prices.cells import CellReader
from riskcop.prices.fields import Choice, asset_columns, best, choose, refuse_bars
from riskcop.prices.header import Column, read_header
from riskcop.prices.limits import check_shape
from riskcop.prices.settings import DataSettings
from riskcop.prices.values import check_units
from riskcop.prices.vocabulary import ROLES
from riskcop.tables import is_missing, read_sheet
from riskcop.tables.columns import Numbers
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
        named = [column.position for column in columns if column.label]
        self.found.warnings += check_widths(self.sheet, self.header, body.rows, named or [date_column])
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
            if column.label and (column.ticker or not any_named):
                by_ticker.setdefault(column.ticker or self.own_name, []).append(column)
        unknown = [column.label for column in columns if column.label and not column.role]
        if unknown and not best(columns, "high"):
            self.found.warnings.append(
                f"{self.sheet.name}: these columns were not read: {some_of(dict.fromkeys(unknown))}."
            )
        return {ticker: choose(fields, self.data, self.sheet.name) for ticker, fields in by_ticker.items()}

    def _selected(self, tickers: Sequence[str]) -> list[bool]:
        self.found.tickers += tickers
        wanted = {ticker.casefold() for ticker in self.data.tickers}
        return [not wanted or ticker.casefold() in wanted for ticker in tickers]

    def _in_range(self, body: Body) -> np.ndarray:
        return (body.days >= np.datetime64(self.data.start or "0001")) & (
            body.days <= np.datetime64(self.data.end or "9999")
        )

    def _read_columns(self, body: Body, choices: dict[str, Choice], columns: list[Column]) -> None:
        selected = self._selected(list(choices))
        choices = {ticker: choices[ticker] for ticker, keep in zip(choices, selected, strict=True) if keep}
        if not choices:
            return
        tickers, keep = list(choices), self._in_range(body)
        rows, days = body.rows[keep], body.days[keep]
        quotes = [choice.quote for choice in choices.values()]
        if self.header.names_fields:
            self.found.warnings += check_widths(
                self.sheet, self.header, body.rows, [each.position for each in quotes]
            )

        def ticker_at(_: int, column: int) -> str:
            return tickers[column]

        def tabulate(values: Floats) -> tuple[pd.DataFrame, list[str]]:
            return duplicates.from_rows(days, values, tickers, self.sheet.name, self._line_of(rows))

        values, numbers = self.cells.read(rows, quotes, ticker_at)
        if not self.header.names_fields and self.data.holds == "prices":
            refuse_bars(values, quotes, self.sheet.name)
        for at, choice in enumerate(choices.values()):
            if choice.factor:
                values[:, at] /= self.cells.factors(rows, choice.factor)
        self._keep(choices, *tabulate(values))
        if self.with_closes:
            closes = [choice.close for choice in choices.values()]
            self.found.closes.append(
                (self.sheet.name, tabulate(self.cells.read(rows, closes, ticker_at)[0])[0])
            )
        if numbers.currencies:
            self._note_signs(tickers, np.tile(np.arange(len(tickers)), len(rows)), numbers)
        if len(tickers) == 1:
            self._note_currency_column(tickers, np.zeros(len(rows), dtype=np.int64), rows, columns)

    def _read_long(self, body: Body, columns: list[Column]) -> None:
        choice = choose(columns, self.data, self.sheet.name)
        self.found.warnings += check_widths(self.sheet, self.header, body.rows, [choice.quote.position])
        codes, names, warnings = long.read_tickers(self.sheet, body, columns)
        self.found.warnings += warnings
        selected = np.array(self._selected(names), dtype=bool)
        if not selected.any():
            return
        tickers, keep = [names[at] for at in np.flatnonzero(selected)], self._in_range(body) & selected[codes]
        rows, days, codes = body.rows[keep], body.days[keep], (np.cumsum(selected) - 1)[codes[keep]]

        def ticker_at(row: int, _: int) -> str:
            return tickers[codes[row]]

        def tabulate(values: Floats) -> tuple[pd.DataFrame, list[str]]:
            return duplicates.from_records(
                days, codes, values.ravel(), tickers, self.sheet.name, self._line_of(rows)
            )

        values, numbers = self.cells.read(rows, [choice.quote], ticker_at)
        if choice.factor:
            values[:, 0] /= self.cells.factors(rows, choice.factor)
        self._keep(dict.fromkeys(tickers, choice), *tabulate(values))
        if self.with_closes:
            self.found.closes.append(
                (self.sheet.name, tabulate(self.cells.read(rows, [choice.close], ticker_at)[0])[0])
            )
        self._note_signs(tickers, codes, numbers)
        self._note_currency_column(tickers, codes, rows, columns)
        if self.data.holds == "prices" and choice.quote.role == "close" and best(columns, "permno"):
            lacks = "dividends" if choice.factor else "splits or dividends"
            self.found.warnings.append(
                f'{self.sheet.name}: {choice.quote.label} is not adjusted for {lacks}. CRSP\'s RET is: data.holds = "returns" reads it.'
            )

    def _line_of(self, rows: Integers) -> Callable[[int], str]:
        return lambda at: f"line {self.sheet.lines[rows[at]]}"

    def _keep(self, choices: dict[str, Choice], table: pd.DataFrame, warnings: list[str]) -> None:
        if not self.cells.marked_percent:
            check_units(table, self.data.holds, self.sheet.name)
        self.found.tables.append((self.sheet.name, table))
        self.found.warnings += warnings
        self.found.choices |= choices
        for ticker, choice in choices.items():
            self._note_currency(ticker, choice.quote.currency)

    def _note_signs(self, tickers: list[str], codes: Integers, numbers: Numbers) -> None:
        for number, currency in enumerate(numbers.currencies, 1):
            for code in pd.unique(codes[numbers.currency == number]):
                # A bare dollar sign is not evidence against a stated dollar of another country.
                if not (currency == "USD" and self._stated_currency(tickers[code])):
                    self._note_currency(tickers[code], currency)

    def _stated_currency(self, ticker: str) -> bool:
        return bool(self.found.choices[ticker].quote.currency or best(self.header.columns, "currency"))

    def _note_currency_column(
        self, tickers: list[str], codes: Integers, rows: Integers, columns: list[Column]
    ) -> None:
        if column := best(columns, "currency"):
            units, names = long.encoded(self.sheet, rows, column)
            for pair in pd.unique(codes * len(names) + units):
                code, unit = divmod(pair, len(names))
                if not is_missing(names[unit]):
                    self._note_currency(tickers[code], CURRENCIES.get(names[unit], names[unit].upper()))

    def _note_currency(self, ticker: str, currency: str | None) -> None:
        if currency and self.found.currencies.setdefault(ticker, currency) != currency:
            raise InputError(
                f"{self.sheet.name}: {ticker} has prices in both {self.found.currencies[ticker]} and {currency}. "
                "Put the series in one currency."
            )
