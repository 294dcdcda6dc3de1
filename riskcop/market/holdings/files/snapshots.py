"""One account on one date, out of a file that may hold several of each."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from riskcop.errors import InputError, some_of
from riskcop.market.holdings.files import words
from riskcop.market.holdings.files.header import cell_at
from riskcop.market.holdings.files.records import Record
from riskcop.market.holdings.settings import HoldingsColumns
from riskcop.tables import fold, is_missing, is_number, read_number
from riskcop.tables.dates import read_dates
from riskcop.tables.stamps import read_stamp


@dataclass(frozen=True)
class Snapshot:
    records: list[Record]
    day: date | None = None
    """Known only where the file has several."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Dating:
    """One way in which a file dates its rows."""

    cells: list[str]
    """For each record."""
    heading: str
    key: str
    """The setting that would make these the dates of snapshots."""
    says_snapshot: bool
    says_purchase: bool = False


def of_account(records: list[Record], account: str | None, file: str) -> tuple[list[Record], list[str]]:
    """Return one account's rows, or else all, and any warning."""
    held = [record for record in records if _has_amount(record) and not _is_total(record)]
    accounts = list(dict.fromkeys(record.account for record in held if record.account))
    if account is None:
        warning = (
            f"{file} holds {len(accounts)} accounts, which are treated as one. holdings.account picks one."
        )
        return records, [warning] if len(accounts) > 1 else []
    wanted = [name for name in accounts if fold(name) == fold(account)]
    wanted = wanted or [name for name in accounts if fold(account) in words.words_of(name)]
    if len(wanted) != 1:
        seen = f"Its accounts are {some_of(accounts)}." if accounts else "Give holdings.columns.account."
        raise InputError(f"holdings.account is {account}, which is not one account of {file}. {seen}")
    for record in held:
        if not record.account:
            raise InputError(
                f"{file}, line {record.row.line}: {record.label} has no account, so it may or may not belong to "
                f"{account}. Give it one, or export that account alone."
            )
    return [record for record in records if record.account == wanted[0]], []


def latest_snapshot(
    records: list[Record], given: HoldingsColumns, as_of: date | None, order: str | None, file: str
) -> Snapshot:
    """Return the rows of the latest date up to ``as_of``, if the file holds the account on several dates."""
    if given.date is False:
        return Snapshot(records)
    held = [record for record in records if _has_amount(record) and not _is_total(record)]
    warnings = []
    for dating in _datings(records):
        pairs = list(zip(records, dating.cells, strict=True))
        counted = [(record, cell) for record, cell in pairs if _has_amount(record) and not _is_total(record)]
        if len({_day_as_written(cell) for _, cell in counted if cell}) < 2:
            _refuse_several_times(counted, dating, file)
            continue
        repeated = _on_several_dates(counted)
        if given.date or (repeated and (dating.says_snapshot or _each_date_is_whole(counted))):
            return _latest(pairs, as_of, order, file)
        if dating.says_purchase:
            continue
        choice = (
            f"If each date is a snapshot of the account, {dating.key}; if the rows are lots to be summed, set "
            "holdings.columns.date = false."
        )
        if dating.says_snapshot or (repeated and not _one_purchase_a_day(counted)):
            subject = some_of(repeated, 3) if repeated else f"{len(held)} rows"
            raise InputError(f"{file} lists {subject} under several dates, in {dating.heading}. {choice}")
        warnings.append(
            f"{file} has several dates in {dating.heading}, and all its rows are summed. {choice}"
        )
    return Snapshot(records, warnings=tuple(warnings[:1]))


def _refuse_several_times(dated: list[tuple[Record, str]], dating: _Dating, file: str) -> None:
    times: dict[tuple[str, str], str] = {}
    for record, cell in dated:
        if (
            cell
            and not dating.says_purchase
            and times.setdefault((record.account, record.label), cell) != cell
        ):
            raise InputError(
                f"{file}, line {record.row.line}: {record.label} is listed at several times of one day. Keep one "
                "snapshot; or, if the rows are lots to be summed, set holdings.columns.date = false."
            )


def _datings(records: list[Record]) -> list[_Dating]:
    """Return each column of dates that is not plainly about the security, and the titles' dates."""
    if not records:
        return []
    header = records[0].header
    if "date" in header.columns:
        cells = [record.cells.get("date", "") for record in records]
        return [_Dating(["" if is_missing(cell) else cell for cell in cells], "", "", says_snapshot=True)]
    datings = []
    for column, name in enumerate(header.names):
        says_snapshot = name in words.SNAPSHOT_HEADINGS
        says_purchase = not says_snapshot and words.PURCHASE_DATE.search(name) is not None
        if column in header.columns.values() or (words.UNRELATED_DATE.search(name) and not says_snapshot):
            continue
        cells = [cell_at(one.row, column) if one.header.names == header.names else "" for one in records]
        # Under another heading, a bare number is more likely an amount or a code than a date.
        cells = [
            cell if read_stamp(cell) and (name in words.KNOWN_HEADINGS or _is_no_amount(cell)) else ""
            for cell in cells
        ]
        key = f"set {header.key_for('date', column)}"
        datings.append(
            _Dating(cells, f"the column {header.heading(column)}", key, says_snapshot, says_purchase)
        )
    titles = _Dating([record.titles.date for record in records], "its titles", "keep one", says_snapshot=True)
    return [*sorted(datings, key=lambda dating: not dating.says_snapshot), titles]


def _is_no_amount(cell: str) -> bool:
    return not is_number(cell) or re.fullmatch(r"20\d{6}", cell) is not None


def _day_as_written(cell: str) -> object:
    """Return something that is equal for two times of one day, without knowing the order of day and month."""
    stamp = read_stamp(cell)
    return cell if stamp is None else stamp.day or tuple(stamp.readings.values())


def _on_several_dates(dated: list[tuple[Record, str]]) -> list[str]:
    days = defaultdict(set)
    for record, cell in dated:
        if cell:
            days[record.cells.get("account"), record.label].add(_day_as_written(cell))
    return list(dict.fromkeys(label for (_, label), seen in days.items() if len(seen) > 1))


def _one_purchase_a_day(dated: list[tuple[Record, str]]) -> bool:
    """Return whether each date has one row, and their symbols differ. No account's snapshots look like that."""
    rows = [(record.label, _day_as_written(cell)) for record, cell in dated if cell]
    return len({day for _, day in rows}) == len(rows) and len({label for label, _ in rows}) > 1


def _each_date_is_whole(dated: list[tuple[Record, str]]) -> bool:
    """Return whether the weights of each date sum to 100%, as those of lots would not."""
    sums: dict[object, float] = defaultdict(float)
    wholes: tuple[int, ...] = (1, 100)
    for record, cell in dated:
        weight = record.cells.get("weight", "").replace(",", ".")
        try:
            number = read_number(weight, ".")
        except ValueError:
            return False
        sums[_day_as_written(cell)] += float(number.value) if number else 0.0
        if number and number.percent:
            wholes = (100,)
    return any(all(abs(total / whole - 1) < 0.02 for total in sums.values()) for whole in wholes)


def _latest(dated: list[tuple[Record, str]], as_of: date | None, order: str | None, file: str) -> Snapshot:
    written = list(dict.fromkeys(cell for _, cell in dated if cell))
    days, warnings = read_dates(written, order, lambda _: file, "data.date_order")
    day_of = dict(zip(written, days.tolist(), strict=True))
    latest: dict[str, date] = {}
    for record, cell in dated:
        if not _has_amount(record) or _is_total(record):
            continue
        day, account = day_of.get(cell), record.cells.get("account", "")
        if day is None:
            raise InputError(
                f"{file}, line {record.row.line}: {record.label} has no date, in a file of several. Give it one."
            )
        if as_of is None or day <= as_of:
            latest[account] = max(day, latest.get(account, day))
    if not latest:
        raise InputError(f"{file} has no positions dated {as_of} or earlier. Give a file of that date.")
    if len(set(latest.values())) > 1:
        ends = some_of(f"{account} on {day}" for account, day in latest.items())
        raise InputError(
            f"The accounts in {file} end on different dates: {ends}. Pick one with holdings.account."
        )
    day = max(latest.values())
    warnings.append(f"{file} holds the account on several dates. Only {day} is read.")
    return Snapshot([record for record, cell in dated if day_of.get(cell) == day], day, tuple(warnings))


def _has_amount(record: Record) -> bool:
    return any(is_number(record.cells.get(role, "")) for role in (record.header.amount, "value"))


def _is_total(record: Record) -> bool:
    return fold(record.label) in words.TOTALS or fold(record.account) in words.SUMMARY_MARKS
