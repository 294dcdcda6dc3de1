"""One sheet to tables, in whichever layout it has: wide, fields for each ticker, or long."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from riskcop.arrays import Booleans
from riskcop.errors import InputError, some_of
from riskcop.market.files.findings import Findings
from riskcop.market.files.layout import assets, long
from riskcop.market.files.layout.across import turned
from riskcop.market.files.layout.body import Body, check_widths, dates_repeat, read_bodies
from riskcop.market.files.layout.fields import Choice, best, choose
from riskcop.market.files.layout.header import read_header
from riskcop.market.files.layout.parts import Column, LayoutError, cell_at
from riskcop.market.files.layout.stated import Stated
from riskcop.market.files.limits import check_shape
from riskcop.market.files.tabulating import Picked, Tabulator
from riskcop.market.files.vocabulary import QUOTES, currency_in, role_of
from riskcop.market.settings import DataSettings
from riskcop.market.tickers import ticker_key
from riskcop.tables import Sheet


def read_series(sheet: Sheet, own_name: str, data: DataSettings, with_closes: bool) -> Findings:
    """Return a sheet's selected tickers and dates. A series that it does not name is called ``own_name``."""
    stated = Stated.by(data)
    if data.transpose:
        sheet, stated = turned(sheet, stated)
    return _SheetReader(sheet, stated, own_name, data, with_closes).read()


class _SheetReader:
    def __init__(
        self, sheet: Sheet, stated: Stated, own_name: str, data: DataSettings, with_closes: bool
    ) -> None:
        self.sheet, self.stated, self.own_name, self.data = sheet, stated, own_name, data
        self.header = read_header(sheet, stated)
        self.found = Findings(warnings=list(sheet.warnings))
        self.tabulator = Tabulator(
            sheet, self.header, data, self.found, with_closes and data.holds == "prices"
        )
        self.keys: list[Column] = []
        """The columns from which a long file's tickers were read."""

    def read(self) -> Findings:
        for date_column, body in read_bodies(self.sheet, self.header, self.data.date_order).items():
            self.found.warnings += body.warnings
            if len(body.days):
                self.found.ends += [body.days.min(), body.days.max()]
            columns = self.header.dated_by(date_column)
            if as_long := long.long_columns(self.sheet, self.header, body):
                self._read_long(body, as_long)
                continue
            try:
                if not self.header.names_fields:
                    self._read_wide(body, columns, date_column)
                elif self._has_series(columns, date_column):
                    self._read_fields(body, columns)
            except InputError as error:
                # Where most dates repeat, the sheet is probably long, under names that are not known.
                if dates_repeat(body.days):
                    raise LayoutError(str(error)) from None
                raise
        self.found.readings.append(self._reading())
        return self.found

    def _has_series(self, columns: list[Column], date_column: int) -> bool:
        """A further column of dates may be no more than another field."""
        if self.stated.price is not None:
            return any(column.is_stated for column in columns)
        return date_column == self.header.date_columns[0] or best(columns, *QUOTES) is not None

    def _read_wide(self, body: Body, columns: list[Column], date_column: int) -> None:
        sheet = self.sheet
        check_shape(sheet.name, 1, len(columns))
        self._check_widths(body, [column for column in columns if column.label])
        numeric, warnings = assets.number_columns(sheet, body.rows, columns, date_column)
        # Columns that data.tickers names are assets, whatever they look like.
        are_listed = any(self._is_selected([column.ticker or "" for column in numeric]))
        if not (self.data.tickers and are_listed):
            if sign := assets.sign_of_fields(sheet, body, numeric, self.data):
                self._read_unknown_fields(body, numeric, sign)
                return
            assets.refuse_field_among_assets(sheet, numeric)
        self.found.warnings += warnings
        named = assets.name_assets(sheet, numeric, self.own_name, self.header.has_labels)
        self._read_choices(
            body, {ticker: Choice(column, column) for ticker, column in named.items()}, columns
        )

    def _read_unknown_fields(self, body: Body, columns: list[Column], sign: str) -> None:
        """Read one asset's fields if the close is among the few whose names are known, and refuse them if not."""
        fields = [
            replace(
                each, role=role_of(each.label), ticker=None, currency=each.currency or currency_in(each.label)
            )
            for each in columns
        ]
        if best(fields, "adjusted", "close") is None or self.data.holds != "prices":
            raise LayoutError(
                f"{self.sheet.name}: the columns look like fields of one asset, as {sign}, and none is known to "
                "hold the close. If each is an asset, list them in data.tickers."
            )
        self._read_fields(body, fields)

    def _read_fields(self, body: Body, columns: list[Column]) -> None:
        by_ticker: dict[str, list[Column]] = {}
        any_named = any(column.ticker for column in columns)
        for column in columns:
            if column.ticker or column.is_stated or not any_named:
                by_ticker.setdefault(column.ticker or self.own_name, []).append(column)
        if self.stated.price is not None:
            by_ticker = {
                ticker: own for ticker, own in by_ticker.items() if any(each.is_stated for each in own)
            }
        elif any_named:
            by_ticker = {ticker: own for ticker, own in by_ticker.items() if any(each.role for each in own)}
        choices = {ticker: choose(self.sheet, body.rows, own, self.data) for ticker, own in by_ticker.items()}
        used = {choice.quote.position for choice in choices.values()}
        unknown = [
            each.label for each in columns if each.label and not each.role and each.position not in used
        ]
        if unknown and not best(columns, "high") and self.stated.price is None:
            self.found.warnings.append(
                f"{self.sheet.name}: these columns were not read: {some_of(dict.fromkeys(unknown))}."
            )
        self._read_choices(body, choices, columns)

    def _read_choices(self, body: Body, choices: dict[str, Choice], columns: list[Column]) -> None:
        self.found.tickers += choices
        selected = self._is_selected(list(choices))
        choices = {ticker: choices[ticker] for ticker, keep in zip(choices, selected, strict=True) if keep}
        if not choices:
            return
        if self.header.names_fields:
            self._check_widths(body, [choice.quote for choice in choices.values()])
        keep = self._in_range(body)
        picked = Picked(body.rows[keep], body.days[keep], list(choices), None)
        self.tabulator.read(
            picked, list(choices.values()), best(columns, "currency") if len(choices) == 1 else None
        )

    def _read_long(self, body: Body, columns: list[Column]) -> None:
        codes, names, warnings = long.read_tickers(self.sheet, body, columns)
        if not self.data.tickers:
            long.refuse_fields_as_tickers(self.sheet, names)
        choice = choose(self.sheet, body.rows[codes == 0], columns, self.data)
        self._check_widths(body, [choice.quote])
        self.keys = [key for role in ("permno", "ticker") if (key := best(columns, role))]
        self.found.warnings += warnings
        self.found.tickers += names
        selected = np.array(self._is_selected(names), dtype=bool)
        if not selected.any():
            return
        keep = self._in_range(body) & selected[codes]
        tickers = [names[at] for at in np.flatnonzero(selected)]
        codes_among_selected = (np.cumsum(selected) - 1)[codes[keep]]
        picked = Picked(body.rows[keep], body.days[keep], tickers, codes_among_selected)
        self.tabulator.read(picked, [choice], best(columns, "currency"))
        if choice.quote.role == "close" and best(columns, "permno") and not choice.dividends:
            lacking = "dividends" if choice.splits else "splits or dividends"
            self.found.warnings.append(
                f"{self.sheet.name}: {choice.quote.label} is not adjusted for {lacking}. "
                'CRSP\'s RET is, and data.holds = "returns" reads it.'
            )

    def _is_selected(self, tickers: Sequence[str]) -> list[bool]:
        wanted = set(map(ticker_key, self.data.tickers))
        return [not wanted or ticker_key(ticker) in wanted for ticker in tickers]

    def _in_range(self, body: Body) -> Booleans:
        start, end = np.datetime64(self.data.start or "0001"), np.datetime64(self.data.end or "9999")
        return (body.days >= start) & (body.days <= end)

    def _check_widths(self, body: Body, used: list[Column]) -> None:
        positions = [column.position for column in used] or [0]
        self.found.warnings += check_widths(self.sheet, self.header, body.rows, positions)

    def _reading(self) -> str:
        """Return a sentence on the columns that were used, and those that were left."""
        sheet, choices = self.sheet, dict.fromkeys(self.found.choices.values())
        name = sheet.name
        if sheet.title is not None and not name.endswith(f"sheet {sheet.title}"):
            name += f", sheet {sheet.title}"
        parts = [f"dates from {some_of(dict.fromkeys(map(self._date_label, self.header.date_columns)))}"]
        if self.keys:
            parts.append(f"tickers from {some_of(key.label for key in self.keys)}")
        kind = "prices" if self.data.holds == "prices" else "returns"
        formulas = some_of(dict.fromkeys(choice.formula for choice in choices))
        parts.append(f"{kind} from {formulas}" if choices else "no selected ticker")
        used = {column.position for column in [*self.keys, *self.tabulator.columns_used]}
        left = dict.fromkeys(
            each.label for each in self.header.columns if each.label and each.position not in used
        )
        return f"{name}: {'; '.join(parts)}." + (f" Left: {some_of(left, 20)}." if left else "")

    def _date_label(self, position: int) -> str:
        labels = [cell_at(cells, position) for cells in self.header.rows]
        known = [label for label in labels if role_of(label) in ("date", "period")]
        is_plain_header = len(labels) == 1 and labels[0] and not self.sheet.is_transposed
        if known or is_plain_header:
            return (known or labels)[-1]
        return f"{self.sheet.column_word} {position + 1}"
