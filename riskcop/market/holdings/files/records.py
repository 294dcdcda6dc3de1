"""The rows that state positions, as text: which blocks of a file are positions, and which are something else."""

from dataclasses import dataclass, field

from riskcop.errors import InputError, some_of
from riskcop.market.holdings.files import words
from riskcop.market.holdings.files.blocks import Block, Titles, date_in, names_trades, split_blocks
from riskcop.market.holdings.files.header import Header, bare_heading, cell_at, picked_cells
from riskcop.market.holdings.files.sides import SideColumn, find_side_column, row_sides
from riskcop.market.holdings.files.words import Side
from riskcop.market.holdings.settings import HoldingsColumns
from riskcop.market.holdings.statement import Unread
from riskcop.tables import Row, fold, is_number


@dataclass(frozen=True)
class Record:
    row: Row
    header: Header
    cells: dict[str, str]
    """By role."""
    titles: Titles = field(default_factory=Titles)
    side: Side | None = None
    is_cash: bool = False
    """Whether the file's layout says so, whatever the row's label."""

    @property
    def account(self) -> str:
        return self.cells.get("account", self.titles.account)

    @property
    def label(self) -> str:
        """The symbol, or for want of one a word that says total, or the row's name or first text."""
        texts = (cell for cell in self.row.cells if cell and not is_number(cell) and cell != self.account)
        total = next((cell for cell in self.row.cells if fold(cell) in words.TOTALS), "")
        return self.cells["ticker"] or total or self.cells.get("name") or next(texts, "")


@dataclass(frozen=True)
class Listing:
    """A file's rows of positions, and what was passed over to find them."""

    records: list[Record]
    warnings: list[str]
    unread: tuple[Unread, ...] = ()


def table_listing(rows: list[Row], given: HoldingsColumns, file: str) -> Listing:
    """Read a file of plain tables. A table is positions only if nothing in it says otherwise."""
    blocks = split_blocks(rows, given, file)
    headed = [block for block in blocks if block.header]
    trades = [block for block in headed if _sign_of_trades(block)]
    positions = [block for block in headed if block not in trades]
    warnings = []
    if not any(_symbols(block) for block in positions) and any(map(_symbols, trades)):
        if given.side is None:
            raise InputError(_trades_refusal(next(filter(_symbols, trades)), file))
        positions, trades = trades, []
        warnings.append(
            f"{file}: the trades are added up. That is right only if none is missing, and no split."
        )
    purchases = _purchases_of_listed_positions(positions)
    positions = [block for block in positions if block not in purchases]
    _refuse_overlap(positions, file)
    others = [block for block in blocks if not block.header and _has_numbers(block)]
    trades += purchases + [block for block in others if _sign_of_trades(block)]
    others = [block for block in others if block not in trades]
    warnings += [
        f"{_where(block, file)}: this table is taken for trades, and left out: {reason}."
        for block in trades
        if _has_numbers(block) and (reason := _sign_of_trades(block) or "it lists purchases")
    ]
    warnings += [
        f"{_where(block, file)}: the table headed {_headings(block)} is not read."
        for block in others
        if block.top
    ]
    warnings += [
        f"{file}, line {row.line}: the cash outside the table of positions is not read. Give it with --cash."
        for block in others
        for row, _ in block.rows
        if not block.top and words.says_cash(row.cells[0]) and any(map(is_number, row.cells))
    ]
    records = [record for block in positions for record in _records(block, given, file)]
    unread = [
        Unread(f"{file}, line {row.line}", row.cells)
        for block in others
        for row, _ in block.rows
        if any(map(is_number, row.cells)) and not given.named()
    ]
    return Listing(records, warnings, tuple(unread))


def _records(block: Block, given: HoldingsColumns, file: str) -> list[Record]:
    header = block.header
    assert header is not None
    found = None if given.side is False else find_side_column(block)
    if found and found.is_certain:
        header = Header(header.row, header.columns | {"side": found.column})
    sides = [None] * len(block.rows) if given.side is False else row_sides(block, found, file)
    records = [
        Record(row, header, picked_cells(row, header, file), titles, side)
        for (row, titles), side in zip(block.rows, sides, strict=True)
    ]
    if given.side and _sign_of_trades(block):
        # Dividends and fees move no shares.
        return [record for record in records if is_number(record.cells[header.amount])]
    return records


def _sign_of_trades(block: Block) -> str | None:
    """Return what shows that a block lists trades, in words, if anything does."""
    for column, heading in enumerate(block.top.cells if block.top else ()):
        if bare_heading(heading) in words.TRADE_HEADINGS and block.column(column):
            return f"it has the column {heading}"
    if block.header is None:
        is_dated = any(date_in(cell) for row, _ in block.rows for cell in row.cells)
        sides = {words.side_of(cell) for row, _ in block.rows for cell in row.cells}
        if block.top and is_dated and sides & {Side.BUY, Side.SELL}:
            return "it has dates and sides"
    elif (found := find_side_column(block)) and _holds_sales(found):
        return f"its column {block.header.heading(found.column)} holds sales"
    return f"its title is {block.title}" if block.top and names_trades(block.title) else None


def _holds_sales(found: SideColumn) -> bool:
    """Beside purchases, S stands for sell."""
    return Side.SELL in found.sides or {Side.BUY, Side.SHORT} <= found.sides


def _trades_refusal(block: Block, file: str) -> str:
    assert block.header is not None
    found = find_side_column(block)
    as_they_stand = "If the rows are positions as they stand, set holdings.columns.side = false."
    added_up = (
        f" If they are the account's whole history, {block.header.key_for('side', found.column)} adds them up."
        if found
        else ""
    )
    return (
        f"{_where(block, file)}: this table lists trades, not positions: {_sign_of_trades(block)}. Export the "
        f"positions instead.{added_up} {as_they_stand}"
    )


def _purchases_of_listed_positions(blocks: list[Block]) -> list[Block]:
    """Return the tables of purchases that only detail what another table holds."""
    purchases = [block for block in blocks if _lists_purchases(block)]
    held = set().union(*(_symbols(block) for block in blocks if block not in purchases))
    return [block for block in purchases if held and _symbols(block) <= held]


def _lists_purchases(block: Block) -> bool:
    assert block.header is not None
    found = find_side_column(block)
    return "tradedate" in block.header.names or (found is not None and Side.BUY in found.sides)


def _refuse_overlap(blocks: list[Block], file: str) -> None:
    """Two tables are added up only if they are plainly parts of one whole."""
    filled = [block for block in blocks if _symbols(block)]
    for index, later in enumerate(filled):
        for earlier in filled[:index]:
            assert earlier.header is not None and later.header is not None
            shared = sorted(symbol for _, symbol in _symbols(earlier) & _symbols(later))
            if earlier.header.names == later.header.names:
                if not shared or earlier.title != later.title or _title_date(earlier) != _title_date(later):
                    continue
                raise InputError(
                    f"{_where(later, file)}: a second table lists {some_of(shared, 3)} again, and nothing shows "
                    "another account or date. Keep one of the tables."
                )
            same_kind = earlier.header.amount == later.header.amount and _is_dated(earlier) == _is_dated(
                later
            )
            if shared or not same_kind or _lists_purchases(earlier) != _lists_purchases(later):
                raise InputError(
                    f"{_where(later, file)}: a second table, headed {_headings(later)}, may be more positions, or "
                    "their lots or trades. In holdings.columns, name a column that only the right table has."
                )


def _symbols(block: Block) -> set[tuple[str, str]]:
    """Return the account and the symbol of each row that has an amount."""
    assert block.header is not None
    columns = block.header.columns
    return {
        (cell_at(row, columns.get("account")), symbol)
        for row, _ in block.rows
        if is_number(cell_at(row, columns[block.header.amount]))
        and (symbol := cell_at(row, columns["ticker"]).upper())
        and fold(symbol) not in words.TOTALS
    }


def _title_date(block: Block) -> str:
    return block.rows[0][1].date


def _is_dated(block: Block) -> bool:
    return any(date_in(cell) == cell for column in block.other_columns() for cell in block.column(column))


def _has_numbers(block: Block) -> bool:
    return any(is_number(cell) for row, _ in block.rows for cell in row.cells)


def _where(block: Block, file: str) -> str:
    return f"{file}, line {(block.top or block.rows[0][0]).line}"


def _headings(block: Block) -> str:
    return some_of(filter(None, block.top.cells), 6) if block.top else ""
