"""One table in random layouts: read exactly with the keys, and exactly or not at all without them."""

import csv
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from riskcop.errors import InputError
from tests.market.files.reading_help import read, suggested_keys

ALPHABETS = [
    "bcdfgjqwxz",
    "BCDFGJQWXZ",
    "бгджзфцчшщ",
    "βγδζθξφχψ",
    "աբգդեզէըթ",
    "あかさたなはまや",
    "甲乙丙丁戊己庚辛",
    "ثجخذضظغ",
]
TICKERS = ["AAA", "BRK-B", "0700", "NA", "VOD.L", "LOW", "600519", "Société", "トヨタ"]
DATE_FORMATS = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y"]


@dataclass
class Written:
    """Rows by sheet, the keys that describe them, and the table that they hold."""

    sheets: dict[str, list[list]]
    keys: dict
    table: pd.DataFrame


class Writer:
    """Draws a table, and has a method for each layout in which to write it."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        length, width = self.random.choice([12, 25, 60]), self.random.integers(1, 6)
        moves = self.random.normal(0, 0.012, (length, width)) + self.random.normal(0, 0.008, (length, 1))
        levels = self.pick([100, self.random.uniform(5, 900, width)])
        dates = pd.bdate_range("2024-01-02", periods=length)
        tickers = self.random.choice(TICKERS, width, replace=False).tolist()
        self.table = pd.DataFrame(levels * np.exp(moves.cumsum(axis=0)), dates, tickers).round(3)
        self.dates = list(dates.strftime(self.pick(DATE_FORMATS)))
        self.order = self.pick([1, -1])
        self.alphabet = list(self.pick(ALPHABETS))
        self.titles = self.pick([[], [[self.word()], []], [[self.word(), self.word()], [], []]])
        self.has_header = self.random.random() < 0.7

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def word(self):
        return "".join(self.random.choice(self.alphabet, 7))

    def fields(self, ticker, kinds):
        close = self.table[ticker].to_numpy()
        noise = self.random.uniform(0.001, 0.01, (3, len(close)))
        opening = np.concatenate([close[:1], close[:-1]]) * (1 + (noise[0] - 0.005) / 2)
        columns = {
            "date": self.dates,
            "ticker": [ticker] * len(close),
            "price": close,
            "open": opening.round(3),
            "high": (np.maximum(opening, close) * (1 + noise[1])).round(3),
            "low": (np.minimum(opening, close) * (1 - noise[2])).round(3),
            "volume": self.random.lognormal(13, 0.6, len(close)).astype(int),
            "code": [900123] * len(close),
        }
        return [list(row) for row in zip(*(np.array(columns[kind]).tolist() for kind in kinds), strict=True)]

    def kinds(self, *needed):
        bars = ["open", "high", "low"]
        extra = self.pick([[], bars, [*bars, "volume"], ["volume"], ["code"], [*bars, "volume", "code"]])
        return self.random.permutation([*needed, *extra]).tolist()

    def labelled(self, kinds, bodies):
        """Return each body under the same unknown header, or none, and the keys for that."""
        labels = [self.word() for _ in kinds]
        by_name = self.has_header and self.pick([True, False])
        places = dict(zip(kinds, labels if by_name else range(1, len(kinds) + 1), strict=True))
        keys = {"columns": {kind: places[kind] for kind in ("date", "ticker", "price") if kind in kinds}}
        if not by_name or self.pick([True, False]):
            keys["header_row"] = len(self.titles) + 1 if self.has_header else 0
        top = [*self.titles, labels] if self.has_header else [row[:1] for row in self.titles]
        return {title: [*top, *rows[:: self.order]] for title, rows in bodies.items()}, keys

    def wide_rows(self):
        rows = [
            [day, *prices] for day, prices in zip(self.dates, self.table.to_numpy().tolist(), strict=True)
        ]
        return [[self.word(), *self.table], *rows[:: self.order]]

    def wide(self):
        rows = self.wide_rows()
        keys = {"columns": {"date": self.pick([1, rows[0][0]])}, "header_row": len(self.titles) + 1}
        return Written({"prices": [*self.titles, *rows]}, keys, self.table)

    def transposed(self):
        rows = [list(row) for row in zip(*self.wide_rows(), strict=True)]
        return Written({"prices": [*self.titles, *rows]}, {"transpose": True}, self.table)

    def long(self):
        kinds = self.kinds("date", "ticker", "price")
        rows = [row for ticker in self.table for row in self.fields(ticker, kinds)]
        return Written(*self.labelled(kinds, {"prices": rows}), self.table)

    def one_asset(self):
        kinds, ticker = self.kinds("date", "price"), self.table.columns[0]
        table = self.table[[ticker]].set_axis(["prices"], axis=1)
        return Written(*self.labelled(kinds, {"prices": self.fields(ticker, kinds)}), table)

    def sheets(self):
        kinds = self.kinds("date", "price")
        sheets, keys = self.labelled(kinds, {ticker: self.fields(ticker, kinds) for ticker in self.table})
        return Written(sheets, keys | {"sheet": "*"}, self.table)


def save(written, folder, delimiter):
    if "sheet" not in written.keys:
        with (folder / "prices.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(written.sheets["prices"])
        return folder / "prices.csv"
    with xlsxwriter.Workbook(folder / "prices.xlsx", {"in_memory": True}) as book:
        for title, rows in written.sheets.items():
            sheet = book.add_worksheet(title)
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return folder / "prices.xlsx"


def assert_holds(table, expected):
    """A lone series may be named after its file or its header, as nothing in it tells which is right."""
    assert list(table.index) == list(expected.index)
    assert table.shape == expected.shape
    np.testing.assert_array_equal(table if table.shape[1] == 1 else table[list(expected)], expected)


def check_layout(layout, seed, folder):
    writer = Writer(seed)
    written = getattr(writer, layout)()
    path = save(written, folder, writer.pick(",;\t"))
    marks = {"decimal_mark": "."}
    table = read(path, **written.keys, **marks).table
    assert sorted(table) == sorted(written.table)
    assert_holds(table, written.table)
    first_sheet = written.table.iloc[:, :1] if layout == "sheets" else written.table
    try:
        unaided = read(path, **marks)
    except InputError as error:
        assert "first lines" in str(error)
        assert suggested_keys(error) is not None
        return read(path, **suggested_keys(error), **marks).table, first_sheet
    assert_holds(unaided.table, first_sheet)
    assert first_sheet.shape == written.table.shape or "data.sheet" in unaided.warnings[0]


@pytest.mark.parametrize("layout", ["wide", "transposed", "long", "one_asset", "sheets"])
@settings(max_examples=12)
@given(seed=st.integers(0, 2**32))
def test_a_layout_is_read_exactly_with_keys_and_exactly_or_not_at_all_without(tmp_path_factory, layout, seed):
    check_layout(layout, seed, tmp_path_factory.getbasetemp())
