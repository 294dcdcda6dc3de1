"""The SQLite file of decisions. Each is added in one transaction, and none is ever changed."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskcop.errors import BusyError, InputError
from riskcop.market import clock
from riskcop.rebalance.state.folders import LEDGER
from riskcop.rebalance.state.records import DecisionRecord, Entry

VERSION = 1
_APPLICATION = int.from_bytes(b"rcop")
_MAGIC = b"SQLite format 3\0"
_SECONDS_FOR_READERS = 30
_SCHEMA = (
    """CREATE TABLE decisions (
        id INTEGER PRIMARY KEY,
        date TEXT NOT NULL,
        recorded_at TEXT NOT NULL,
        supersedes INTEGER UNIQUE REFERENCES decisions,
        record TEXT NOT NULL -- JSON, with the fields of result.json
    )""",
    "CREATE UNIQUE INDEX first_of_each_date ON decisions (date) WHERE supersedes IS NULL",
    """CREATE TABLE prices (
        decision INTEGER PRIMARY KEY REFERENCES decisions,
        tickers TEXT NOT NULL, -- a JSON list
        dates TEXT NOT NULL, -- a JSON list
        series BLOB NOT NULL -- zlib of little-endian doubles, ticker after ticker; NaN is a gap
    )""",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {VERSION}",
)
_ENTRIES = "SELECT id, recorded_at, supersedes, record FROM decisions"


class Ledger:
    """The ledger of a state folder. Reading one that does not exist yet finds nothing and creates nothing."""

    def __init__(self, state: Path) -> None:
        self.path = state / LEDGER
        with self._failures():
            self._check_header()

    def entries(self) -> list[Entry]:
        return self._entries("ORDER BY date, id")

    def standing(self, day: date) -> Entry | None:
        """Return the date's decision that nothing has superseded."""
        return next(iter(self._entries("WHERE date = ? ORDER BY id DESC LIMIT 1", str(day))), None)

    def latest(self, before: date = date.max) -> Entry | None:
        return next(
            iter(self._entries("WHERE date < ? ORDER BY date DESC, id DESC LIMIT 1", str(before))), None
        )

    def prices(self, entry: Entry) -> pd.DataFrame:
        """Return the table that a decision was made on."""
        with self._failures():
            query = "SELECT tickers, dates, series FROM prices WHERE decision = ?"
            [(tickers, dates, series)] = self._read(query, entry.id)
            columns, index = json.loads(tickers), pd.DatetimeIndex(json.loads(dates), name="date")
            values = np.frombuffer(zlib.decompress(series), "<f8").reshape(len(columns), len(index))
            return pd.DataFrame(values.T, index.as_unit("us"), columns)

    def record(self, decision: DecisionRecord, prices: pd.DataFrame, supersedes: Entry | None) -> Entry:
        moment, earlier = clock.now().replace(microsecond=0), supersedes.id if supersedes else None
        labels = json.dumps(list(prices.columns)), json.dumps(list(prices.index.strftime("%Y-%m-%d")))
        series = zlib.compress(prices.to_numpy("<f8").T.tobytes())
        with self._failures(), closing(self._connect()) as connection:
            # EXTRA also syncs the folder, without which a power cut could bring back the journal.
            connection.execute("PRAGMA synchronous = EXTRA")
            # On macOS a plain sync leaves the data in the drive's cache.
            connection.execute("PRAGMA fullfsync = ON")
            connection.execute("BEGIN IMMEDIATE")
            for statement in () if self._has_schema(connection) else _SCHEMA:
                connection.execute(statement)
            [(number,)] = connection.execute("SELECT coalesce(max(id), 0) + 1 FROM decisions")
            row = (number, str(decision.date), moment.isoformat(), earlier, decision.model_dump_json())
            connection.execute("INSERT INTO decisions VALUES (?, ?, ?, ?, ?)", row)
            connection.execute("INSERT INTO prices VALUES (?, ?, ?, ?)", (number, *labels, series))
            connection.execute("COMMIT")
        return Entry(id=number, recorded_at=moment, supersedes=earlier, decision=decision)

    def _entries(self, selection: str, *parameters: str) -> list[Entry]:
        with self._failures():
            return [
                Entry(
                    id=number,
                    recorded_at=moment,
                    supersedes=earlier,
                    decision=DecisionRecord.model_validate_json(record),
                )
                for number, moment, earlier, record in self._read(f"{_ENTRIES} {selection}", *parameters)
            ]

    def _read(self, query: str, *parameters: str | int) -> list[Any]:
        if not self.path.exists():
            return []
        with closing(self._connect()) as connection:
            return connection.execute(query, parameters).fetchall() if self._has_schema(connection) else []

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.path, timeout=_SECONDS_FOR_READERS, isolation_level=None)

    def _has_schema(self, connection: sqlite3.Connection) -> bool:
        """A run that was killed in its first transaction leaves an empty database."""
        [(application, version, tables)] = connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        )
        self._check_version(version)
        if tables and application != _APPLICATION:
            raise InputError(f"{self.path} is not a riskcop ledger. Choose another folder with --state.")
        return bool(tables)

    def _check_header(self) -> None:
        """Look at the bytes, as even to read a database SQLite may finish or undo its last transaction."""
        if self.path.exists():
            with self.path.open("rb") as file:
                if (header := file.read(100)).startswith(_MAGIC):
                    self._check_version(int.from_bytes(header[60:64]))

    def _check_version(self, version: int) -> None:
        if version > VERSION:
            raise InputError(
                f"{self.path} has version {version}, from a newer riskcop; this one knows version {VERSION}. "
                "It is left untouched. Upgrade riskcop to use it."
            )

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OSError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise BusyError(f"Another program is using {self.path}. Close it, and try again.") from None
            raise InputError(
                f"Cannot use the ledger {self.path}: {error}. Check the disk's free space and the permissions."
            ) from None
        except (sqlite3.DatabaseError, zlib.error, ValueError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(
                f"The ledger {self.path} is damaged: {cause}. Restore it from a backup."
            ) from None
