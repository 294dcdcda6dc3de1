"""Known positions, written in many layouts, are read exactly or refused, and never otherwise."""

import csv
import io
import os
import random
from collections import Counter
from dataclasses import dataclass, field

from riskcop.errors import InputError

FILES = int(os.environ.get("RISKCOP_LAYOUTS", "150"))
TICKERS = ["AAA", "BBB", "CCC", "NA", "S"]
SIDES = [("Long", "Short"), ("L", "S"), ("LONG", "SHORT"), ("Long position", "Short position")]
TRADES = [("Buy", "Sell"), ("B", "S"), ("BOT", "SLD"), ("Kauf", "Verkauf"), ("Market buy", "Market sell")]
SIDE_HEADINGS = ["Side", "Direction", "Long/Short", "Action", "Transaction Type", "Type", "Richtung", "Flag"]


@dataclass
class Export:
    """A file in the making. Rows are by role, and ``keys`` are those with which it must be read."""

    draw: random.Random
    rows: list[dict]
    headings: dict[str, str]
    below: list[list] = field(default_factory=list)
    keys: dict = field(default_factory=dict)
    columns: dict = field(default_factory=dict)
    mixed_currencies: bool = False

    def positions(self):
        return [row for row in self.rows if row["ticker"] != "CASH"]

    def text(self):
        roles = self.draw.sample(list(self.headings), len(self.headings))
        table = [
            [self.headings[role] for role in roles],
            *([row.get(role, "") for role in roles] for row in self.rows),
        ]
        title = self.draw.choice([[], [["Positions as of 28 Jun 2024"], []]])
        tables = [table, [[]], self.below] if self.draw.random() < 0.7 else [self.below, [[]], table]
        file = io.StringIO()
        csv.writer(file, delimiter=self.draw.choice(",;\t")).writerows(
            title + [row for one in tables for row in one]
        )
        return file.getvalue()


def two_parts(row, draw):
    part = round(row["shares"] * draw.choice([0.5, draw.uniform(0.3, 0.7)]))
    return [row | {"shares": part}, row | {"shares": row["shares"] - part}]


def dated(lots):
    return [lot | {"bought": f"2024-0{month}-15"} for month, lot in enumerate(lots, 1)]


def in_lots(export):
    export.headings["bought"] = export.draw.choice(
        ["Purchase Date", "Date Acquired", "Trade Date", "Open date"]
    )
    export.rows = [lot for row in export.rows for lot in dated(two_parts(row, export.draw))]


def summaries_above_lots(export):
    style, rows = export.draw.choice(["undated", "marked", "dates for tickers", "blank", "bare"]), []
    if style in ("undated", "marked"):
        export.headings |= {"bought": "Acquired"} if style == "undated" else {"level": "Row"}
    export.keys["summary_rows"] = True
    for row in export.rows:
        lots = [] if row["ticker"] == "CASH" else dated(two_parts(row, export.draw))
        names = {"dates for tickers": "bought", "blank": "nothing"}.get(style, "ticker")
        rows += [
            row | {"level": "Summary"},
            *(lot | {"level": "Lot", "ticker": lot.get(names, "")} for lot in lots),
        ]
    export.rows = rows


def as_trades(export):
    buy, sell = export.draw.choice(TRADES)
    export.headings["side"] = export.columns["side"] = export.draw.choice(SIDE_HEADINGS)
    rows = [row for row in export.rows if row["ticker"] == "CASH"]
    for row in export.positions():
        extra = export.draw.randint(1000, 2000)
        bought, sold = max(row["shares"], 0) + extra, extra - min(row["shares"], 0)
        sign = export.draw.choice([1, -1])
        rows += [row | {"side": buy, "shares": bought}, row | {"side": sell, "shares": sign * sold}]
    export.rows = rows


def with_sides(export):
    # A column of nothing but dashes says that it is empty.
    has_longs = any(row["shares"] > 0 for row in export.positions())
    long, short = export.draw.choice([*SIDES, ("+", "-")] if has_longs else SIDES)
    export.headings["side"] = export.columns["side"] = export.draw.choice(SIDE_HEADINGS)
    for row in export.positions():
        row |= {"side": long if row["shares"] > 0 else short, "shares": abs(row["shares"])}


def with_trades_beside(export):
    headings = [
        "Trade Date",
        export.draw.choice(SIDE_HEADINGS),
        "Symbol",
        export.draw.choice(["Shares", "Nominal"]),
    ]
    sides = export.draw.choice(TRADES)
    export.below = [headings] + [
        ["2024-05-06", side, export.draw.choice(TICKERS), export.draw.randint(1, 99)] for side in sides
    ]


def with_earlier_snapshots(export):
    export.headings["date"] = export.columns["date"] = export.draw.choice(
        ["Date", "As of", "Stand", "Report Date"]
    )
    earlier = [row | {"date": "2024-06-27", "shares": row["shares"] * 2} for row in export.rows]
    latest = [row | {"date": "2024-06-28"} for row in export.rows]
    export.rows = export.draw.choice([earlier + latest, latest + earlier])


def in_two_accounts(export):
    export.headings["account"] = "Account Number"
    halves = [two_parts(row, export.draw) for row in export.rows]
    export.rows = [
        pair[index] | {"account": name} for index, name in enumerate(["X101", "X202"]) for pair in halves
    ]


def with_currencies(export):
    export.headings["currency"] = "Currency"
    export.mixed_currencies = export.draw.random() < 0.3
    for row in export.rows:
        row["currency"] = "USD"
    if export.mixed_currencies:
        export.rows.append(export.rows[-1] | {"currency": "EUR"})


def made_up(seed):
    """Return positions, cash, and their export."""
    draw = random.Random(seed)
    held = {
        ticker: draw.choice([1, 1, -1]) * draw.randint(20, 900)
        for ticker in draw.sample(TICKERS, draw.randint(1, 4))
    }
    cash = draw.randint(20, 9000)
    rows = [{"ticker": ticker, "shares": shares} for ticker, shares in (held | {"CASH": cash}).items()]
    headings = {
        "ticker": draw.choice(["Symbol", "ticker"]),
        "shares": draw.choice(["Quantity", "Qty", "shares"]),
    }
    export = Export(draw, rows, headings)
    detail = draw.choice([None, in_lots, summaries_above_lots, as_trades])
    steps = [
        draw.choice([None, in_two_accounts]),
        draw.choice([None, None, with_currencies]),
        draw.choice([None, None, with_earlier_snapshots]),
        detail,
    ]
    if detail is not as_trades:
        steps += [draw.choice([None, with_sides]), draw.choice([None, None, with_trades_beside])]
    for step in filter(None, steps):
        step(export)
    return held, cash, export


def test_every_layout_is_read_exactly_or_refused_and_keys_settle_it(read):
    outcomes = Counter()
    for seed in range(FILES):
        held, cash, export = made_up(seed)
        text = export.text()
        for keys in ({}, export.keys | {"columns": export.columns}):
            try:
                holdings = read(text, tickers=TICKERS, **keys)
            except InputError as error:
                assert not keys or export.mixed_currencies, f"{error}\n{keys}\n{text}"
                outcomes["refused"] += 1
            else:
                assert not export.mixed_currencies, text
                assert (holdings.amounts, holdings.cash, holdings.outside) == (held, cash, {}), (
                    f"{keys}\n{text}"
                )
                outcomes["read with keys" if keys else "read"] += 1
                break
    # Refusing everything would also pass the checks above.
    assert outcomes["read"] > FILES / 3 and outcomes["read with keys"] > FILES / 10
