"""An account's folders: the lock on its state, and output that is this run's or absent."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from riskcop.errors import BusyError, InputError
from riskcop.output import RESULT, check_folder, earlier_output, withdraw_rebalance, write_atomically

LEDGER = "ledger.sqlite"
_LOCK = "lock"
_DEFAULT_OUTPUT = "output"
_LIVE_FOLDERS = "output-folders"


@dataclass(frozen=True)
class Destination:
    """The folder that a run writes, and the mark of its account. A dry run belongs to no account."""

    folder: Path
    account: str | None


@contextmanager
def claim(state: Path, out: Path | None, dry_run: bool) -> Iterator[Destination]:
    """Lock the state, withdraw the last run's output, and yield where to write.

    A dry run takes no lock, so that it cannot turn a scheduled run away.
    """
    state = state.expanduser()
    folder = (out or state / _DEFAULT_OUTPUT).expanduser()
    if dry_run:
        yield Destination(_folder_for_dry_run(state, folder), account=None)
        return
    with _locked(state, folder):
        _withdraw_own_output(state, folder)
        check_folder(folder, "rebalance")
        _remember_as_live(state, folder)
        yield Destination(folder, _account_mark(state))


def _folder_for_dry_run(state: Path, folder: Path) -> Path:
    """Keep out of a folder that any account's real runs write to, where the orders could be placed."""
    with _using(folder):
        resolved = folder.resolve()
        is_a_default = resolved.name == _DEFAULT_OUTPUT and (resolved.parent / LEDGER).exists()
        if is_a_default or _is_live(state, folder) or earlier_output(folder).kind == "rebalance":
            folder /= "dry-run"
        if (earlier := earlier_output(folder)).kind == "dry-run":
            withdraw_rebalance(folder, earlier)
    return check_folder(folder, "dry-run")


def _withdraw_own_output(state: Path, folder: Path) -> None:
    """Remove this account's last output, or a dry run's. Another account's stays, and so do the user's files."""
    with _using(folder):
        earlier = earlier_output(folder)
        if earlier.account:
            is_own = earlier.account == _account_mark(state)
        else:
            is_own = earlier.kind == "dry-run" or _is_live(state, folder)
        # The ledger still knows its own result after the state or the output has been moved.
        if is_own or (earlier.kind == "rebalance" and _is_recorded(state, folder / RESULT)):
            withdraw_rebalance(folder, earlier)


def _account_mark(state: Path) -> str:
    return hashlib.sha256(os.fsencode(state.resolve())).hexdigest()[:16]


def _is_recorded(state: Path, result_file: Path) -> bool:
    """Return whether the ledger holds the very decision that a result shows."""
    with suppress(OSError, sqlite3.Error, ValueError, KeyError):
        result = json.loads(result_file.read_bytes())
        address = f"{(state / LEDGER).absolute().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as ledger:
            query = "SELECT record FROM decisions WHERE id = ? AND recorded_at = ?"
            [(record,)] = ledger.execute(query, (result["id"], result["recorded_at"]))
        decision = json.loads(record)
        return all(decision[field] == result[field] for field in ("date", "closes", "orders"))
    return False


def _is_live(state: Path, folder: Path) -> bool:
    """Return whether this is the account's default folder, or one that its real runs have been given."""
    resolved = folder.resolve()
    return resolved == (state / _DEFAULT_OUTPUT).resolve() or os.fsencode(resolved) in _given_folders(state)


def _given_folders(state: Path) -> list[bytes]:
    with _using(state):
        return (state / _LIVE_FOLDERS).read_bytes().splitlines() if (state / _LIVE_FOLDERS).is_file() else []


def _remember_as_live(state: Path, folder: Path) -> None:
    if not _is_live(state, folder):
        with _using(state):
            names = [*_given_folders(state), os.fsencode(folder.resolve())]
            write_atomically(state / _LIVE_FOLDERS, b"\n".join(names))


@contextmanager
def _locked(state: Path, folder: Path) -> Iterator[None]:
    """The operating system holds the lock, and frees it however the process ends."""
    lock = FileLock(state / _LOCK, timeout=0)
    try:
        state.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise BusyError(f"Another run is using {state}. This one has changed nothing.") from None
    except OSError as error:
        _withdraw_own_output(state, folder)
        raise InputError(f"Cannot use the state folder {state}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _using(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot use the folder {folder}: {error.strerror}. Fix that, and run again."
        ) from None
