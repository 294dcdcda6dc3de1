"""A run's folders: the lock on the state, and output that is this run's or absent."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from riskcop.errors import BusyError, InputError
from riskcop.output import write_atomically

ORDERS = "orders.csv"
RESULT = "result.json"
PAGE = "report.html"
# Written in this order and removed in the reverse, so that orders never lie beside another run's files.
_FILES = (PAGE, RESULT, ORDERS)
_LIVE = "output-folders"


@contextmanager
def claim(state: Path, out: Path | None, dry_run: bool) -> Iterator[Path]:
    """Lock the state, withdraw the last run's output, and yield the folder to write.

    A dry run takes no lock, so that it cannot turn a scheduled run away. It keeps out of the folder that real
    runs write to, where its orders could be placed.
    """
    state = state.expanduser()
    folder = (out or state / "output").expanduser()
    live = _live_folders(state)
    if dry_run and os.fsencode(folder.resolve()) in live:
        folder /= "dry-run"
    with ExitStack() as stack:
        if not dry_run:
            stack.enter_context(_locked(state, folder))
        _withdraw(folder)
        if not dry_run and (name := os.fsencode(folder.resolve())) not in live:
            with _writing(state):
                write_atomically(state / _LIVE, b"\n".join([*live[1:], name]))
        yield folder


def _live_folders(state: Path) -> list[bytes]:
    """Return the default output folder, and those that real runs have been given."""
    with _writing(state):
        given = (state / _LIVE).read_bytes().splitlines() if (state / _LIVE).is_file() else []
    return [os.fsencode((state / "output").resolve()), *given]


def publish(folder: Path, files: Mapping[str, str]) -> None:
    """Write all the files or none."""
    try:
        with _writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            for name in _FILES:
                write_atomically(folder / name, files[name].encode())
                _sync(folder)
    except BaseException:
        with suppress(InputError):
            _withdraw(folder)
        raise


@contextmanager
def _locked(state: Path, folder: Path) -> Iterator[None]:
    """The operating system holds the lock, and frees it however the process ends."""
    lock = FileLock(state / "lock", timeout=0)
    try:
        state.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise BusyError(f"Another run is using {state}. This one has changed nothing.") from None
    except OSError as error:
        _withdraw(folder)
        raise InputError(f"Cannot use the state folder {state}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def _withdraw(folder: Path) -> None:
    with _writing(folder):
        for name in reversed(_FILES):
            for path in (folder / name, *folder.glob(f".{name}.*.part")):
                path.unlink(missing_ok=True)
        if folder.exists():
            _sync(folder)


def _sync(folder: Path) -> None:
    """Make the folder's list of files outlast a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to the folder {folder}: {error.strerror}. Fix that, and run again."
        ) from None
