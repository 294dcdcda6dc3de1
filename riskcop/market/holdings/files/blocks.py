"""A holdings file cut into blocks: each header with the rows under it, and the titles above them."""

import re
from dataclasses import dataclass, field, replace

from riskcop.errors import InputError, some_of
from riskcop.market.holdings.files import words
from riskcop.market.holdings.files.header import AMOUNTS, Header, bare_heading, cell_at, read_header
from riskcop.market.holdings.settings import HoldingsColumns
from riskcop.tables import Row, fold, is_missing, is_number
from riskcop.tables.stamps import read_stamp

_WRITTEN_DATE = re.compile(
    r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?[- ][A-Za-z]{3,9}[- ,]+\d{2,4}|[A-Za-z]{3,9}[- .]+\d\d?[- ,]+\d{4}"
)


@dataclass(frozen=True)
class Titles:
    """What the lines of text above a row say about it. Each part holds until another line replaces it."""

    latest: str = ""
    account: str = ""
    date: str = ""

    def after(self, title: str) -> "Titles":
        day = date_in(title)
        names_account = re.search(r"\d{3}", title.replace(day, "") if day else title)
        return replace(
            self, latest=title, account=title if names_account else self.account, date=day or self.date
        )


@dataclass(eq=False)
class Block:
    """``header`` is None where the top row does not head positions, and for the rows before any header."""

    top: Row | None
    header: Header | None
    title: str = ""
    rows: list[tuple[Row, Titles]] = field(default_factory=list)

    def column(self, column: int) -> list[str]:
        """Return a column's cells, without the missing ones."""
        return [cell for row, _ in self.rows if not is_missing(cell := cell_at(row, column))]

    def other_columns(self) -> list[int]:
        """Return the columns that may qualify a position: all but its symbol, name and numbers."""
        assert self.header is not None
        taken = {self.header.columns.get(role) for role in ("ticker", "name", "price", "status", *AMOUNTS)}
        width = max((len(row.cells) for row, _ in self.rows), default=0)
        return [column for column in range(width) if column not in taken]


def date_in(text: str) -> str:
    """Return the first date that is written out in a text, or nothing. A bare number may be a ticker."""
    return next((found for found in _WRITTEN_DATE.findall(text) if read_stamp(found)), "")


def names_trades(title: str) -> bool:
    """Return whether a title says that the rows under it are trades, or something else that is not held."""
    is_heading = len(title.split()) <= 4 and fold(title) != words.PENDING
    return is_heading and words.TRADE_TITLE.search(title) is not None


def split_blocks(rows: list[Row], given: HoldingsColumns, file: str) -> list[Block]:
    """Return the file's blocks, of which at least one has a header of positions."""
    rows = [
        row for row in rows if not row.cells[0].startswith("#") or read_header(row, HoldingsColumns(), file)
    ]
    numbered = _numbered_header(rows, given, file)
    blocks = [Block(None, numbered if numbered and not numbered.row.cells else None)]
    titles, previous_line = Titles(), 0
    for row in rows:
        if numbered:
            header = replace(numbered, row=row) if row.cells == numbered.row.cells else None
        else:
            header = read_header(row, given, file)
        if header or _heads_another_table(row, after_gap=row.line > previous_line + 1):
            blocks.append(Block(row, header, titles.latest))
        else:
            filled = [cell for cell in row.cells if cell]
            is_preamble = blocks[-1].top is None and blocks[-1].header is None
            if is_preamble or (not any(map(is_number, filled)) and len(filled) <= 2):
                titles = titles.after(" ".join(filled))
                blocks += _block_under_title(row, titles.latest, blocks[-1])
            blocks[-1].rows.append((row, titles))
        previous_line = row.line
    if not any(block.header for block in blocks):
        raise InputError(_no_header(rows, given, file))
    return blocks


def _block_under_title(row: Row, title: str, current: Block) -> list[Block]:
    """Return the block that a title begins within a table, if it begins one."""
    if current.header is None or names_trades(title) == names_trades(current.title):
        return []
    if names_trades(title):
        return [Block(row, current.header, title)]
    # Under trades that have no header of their own, it may head more trades or more positions.
    return [] if current.top is current.header.row else [Block(row, None, title)]


def _numbered_header(rows: list[Row], given: HoldingsColumns, file: str) -> Header | None:
    """Where the columns are given by number, the header is the row above the first amount, if it is text."""
    named = given.named()
    amounts = [column for role in AMOUNTS if isinstance(column := named.get(role), int)]
    if not amounts or not all(isinstance(column, int) for column in named.values()) or not given.ticker:
        return None
    above = Row(0, ())
    for row in rows:
        cell = cell_at(row, amounts[0] - 1)
        if is_number(cell):
            return read_header(above, given, file)
        if not is_missing(cell):
            above = row
    raise InputError(f"{file} has no number in column {amounts[0]}. Correct holdings.columns.")


def _heads_another_table(row: Row, after_gap: bool) -> bool:
    filled = [cell for cell in row.cells if cell]
    if any(is_number(cell) or is_missing(cell) or date_in(cell) for cell in filled):
        return False
    known = sum(bare_heading(cell) in words.KNOWN_HEADINGS for cell in filled)
    return known >= 2 or (after_gap and len(filled) + known >= 3 and not words.says_cash(filled[0]))


def _no_header(rows: list[Row], given: HoldingsColumns, file: str) -> str:
    if not rows:
        return f"{file} has only comments. Begin it with the line ticker,shares."
    likeliest = max(
        rows[:30], key=lambda row: sum(bare_heading(cell) in words.KNOWN_HEADINGS for cell in row.cells)
    )
    seen = f"line {likeliest.line} is {some_of(filter(None, likeliest.cells), 20)}"
    if named := given.named():
        return (
            f"{file} has no header with {some_of(named.values())} that gives tickers and their shares, weights or "
            f"values; {seen}. Correct or complete holdings.columns."
        )
    return (
        f"{file} has no header that names the tickers and their shares; {seen}. Begin it with the line "
        'ticker,shares, or name its columns, as in holdings.columns = { ticker = "Code", shares = 3 }.'
    )
