"""Chosen cells of a sheet as checked tables of prices or returns, with their currencies."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.currency import standard_code
from riskcop.market.files import duplicates
from riskcop.market.files.cells import CellReader
from riskcop.market.files.findings import Findings
from riskcop.market.files.layout.advice import with_first_lines
from riskcop.market.files.layout.fields import Choice
from riskcop.market.files.layout.parts import Column, Header
from riskcop.market.files.layout.samples import encoded
from riskcop.market.files.values import (
    as_simple_returns,
    check_total_losses,
    check_units,
    check_values,
    refuse_prices_beside_returns,
)
from riskcop.market.settings import DataSettings
from riskcop.tables import Sheet, is_missing
from riskcop.tables.dates import Days
from riskcop.tables.numbers import CURRENCIES


@dataclass(frozen=True)
class Picked:
    """The rows and tickers to be read."""

    rows: Integers
    days: Days
    tickers: list[str]
    codes: Integers | None
    """Each row's ticker in a long file; None where each ticker has a column."""

    def owners(self) -> Integers:
        """Return the ticker of each cell, row after row."""
        return np.tile(np.arange(len(self.tickers)), len(self.rows)) if self.codes is None else self.codes

    def where_cell(self, sheet: Sheet, row: int, column: int) -> str:
        """Return the place and ticker of a picked cell."""
        ticker = self.tickers[column if self.codes is None else self.codes[row]]
        return f"{sheet.where(self.rows[row])}, {ticker}"

    def where_value(self, sheet: Sheet, day: date, ticker: str) -> str:
        """Return the place of a ticker's value on a date."""
        column, matching = self.tickers.index(ticker), self.days == np.datetime64(day)
        if self.codes is not None:
            matching &= self.codes == column
        return self.where_cell(sheet, int(np.argmax(matching)), column)

    def tabulate(self, values: Floats, sheet: Sheet) -> tuple[pd.DataFrame, list[str]]:
        """Return the picked cells' values by date and ticker, and a warning if some repeat."""

        def line(at: int) -> str:
            return f"{sheet.line_word} {sheet.lines[self.rows[at]]}"

        if self.codes is not None:
            return duplicates.from_records(
                self.days, self.codes, values.ravel(), self.tickers, sheet.name, line
            )
        return duplicates.from_rows(self.days, values, self.tickers, sheet.name, line)


@dataclass
class Tabulator:
    """Adds the tables of one sheet to its findings."""

    sheet: Sheet
    header: Header
    data: DataSettings
    found: Findings
    with_closes: bool
    columns_used: list[Column] = field(default_factory=list)

    def read(self, picked: Picked, choices: Sequence[Choice], currencies: Column | None) -> None:
        """Read a choice for each ticker, or a long file's one choice, and any column of currencies."""
        name, where = self.sheet.name, partial(picked.where_cell, self.sheet)
        reader = CellReader(self.sheet, self.header, self.data, picked.rows, where, self.found.warnings)
        quotes = reader.read([choice.quote for choice in choices])
        for at, choice in enumerate(choices):
            self.columns_used += filter(None, (choice.quote, choice.splits, choice.dividends, currencies))
            if choice.splits:
                quotes.values[:, at] /= reader.factors(choice.splits)
            if choice.dividends:
                quotes.values[:, at] *= self._dividend_factors(picked, reader.factors(choice.dividends))
        self.found.tables.append((name, self._checked(picked, quotes.values, quotes.marked_percent)))
        if self.with_closes:
            closes = reader.read([choice.close for choice in choices]).values
            check_values(closes, "prices", where)
            self.found.closes.append((name, picked.tabulate(closes, self.sheet)[0]))
        for ticker, choice in zip(picked.tickers, cycle(choices)):
            self.found.choices[ticker] = choice
            self.found.note_currency(ticker, choice.quote.currency, name)
        if currencies:
            self._note_currency_column(picked, currencies)
        self._note_signs(picked, quotes.currencies)

    def _checked(self, picked: Picked, values: Floats, marked_percent: bool) -> pd.DataFrame:
        name, holds = self.sheet.name, self.data.holds
        table, warnings = picked.tabulate(values, self.sheet)
        self.found.warnings += warnings
        written = table.to_numpy() * 100 if holds == "percent_returns" else table.to_numpy()
        try:
            refuse_prices_beside_returns(written, picked.tickers, holds, name)
        except InputError as error:
            raise InputError(with_first_lines(str(error), self.sheet)) from None
        check_values(values, holds, partial(picked.where_cell, self.sheet))
        if not marked_percent:
            check_units(table, holds, name)
        where = partial(picked.where_value, self.sheet)
        table = as_simple_returns(table, holds, where)
        check_total_losses(table, holds, where)
        return table

    def _dividend_factors(self, picked: Picked, factors: Floats) -> Floats:
        """Compustat gives no factor at all for a stock that has never paid. Any other blank makes a gap."""
        owners = np.zeros(len(factors), dtype=np.int64) if picked.codes is None else picked.codes
        blank = np.isnan(factors)
        never_paid = ~np.isin(owners, owners[~blank])
        if (gaps := blank & ~never_paid).any():
            lines = some_of(self.sheet.lines[picked.rows[gaps]], 3)
            self.found.warnings.append(
                f"{self.sheet.name}: taken as gaps, for having no dividend factor: {self.sheet.line_word} {lines}."
            )
        return np.where(never_paid, 1.0, factors)

    def _note_currency_column(self, picked: Picked, column: Column) -> None:
        units, names = encoded(self.sheet, picked.rows, column)
        for pair in pd.unique(picked.owners() * len(names) + units):
            owner, unit = divmod(pair, len(names))
            if not is_missing(names[unit]):
                currency = CURRENCIES.get(names[unit]) or standard_code(names[unit])
                self.found.note_currency(picked.tickers[owner], currency, self.sheet.name)

    def _note_signs(self, picked: Picked, signs: dict[str, Booleans]) -> None:
        stated = self.found.currencies.keys() & picked.tickers
        for currency, signed in signs.items():
            for owner in pd.unique(picked.owners()[signed]):
                # A dollar sign is no evidence against the stated dollar or peso of another country.
                if currency != "USD" or picked.tickers[owner] not in stated:
                    self.found.note_currency(picked.tickers[owner], currency, self.sheet.name)
