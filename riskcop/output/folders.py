"""Publishing a folder of output, and withdrawing a rebalance's."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from riskcop.errors import InputError
from riskcop.output import staging
from riskcop.output.ownership import (
    ORDERS,
    PAGE,
    RESULT,
    EarlierOutput,
    content_of,
    digest,
    earlier_output,
    kind_of,
    stamped,
)

_IN_WORDS = {
    "study": "a report",
    "backtest": "a backtest",
    "risk": "a risk report",
    "rebalance": "a rebalance",
    "dry-run": "a dry run of a rebalance",
}


def publish(files: Mapping[str, bytes], folder: Path, account: str | None = None) -> Path:
    """Replace the folder's output with ``files``, keyed by relative path, and return the path of its page.

    The files include report.html, and result.json, whose ``kind`` says what they may replace. A failure changes
    nothing. ``account`` marks a real rebalance, which must first withdraw its account's last one.
    """
    arriving = {name: files[name] for name in _in_order_of_arrival(files)}
    arriving[PAGE] = stamped(arriving, account)
    with _writing(folder):
        earlier = earlier_output(folder)
        _check(earlier, folder, kind_of(files[RESULT]), files)
        listed = earlier.listed or {}
        unedited = [name for name, sha256 in listed.items() if digest(content_of(folder / name)) == sha256]
        leaving = [name for name in {*unedited, *files} if os.path.lexists(folder / name)]
        # All the old files leave before a new one arrives, so the folder never mixes two runs.
        staging.exchange(folder, _in_order_of_arrival(leaving)[::-1], arriving)
    return folder / PAGE


def check_folder(folder: Path, kind: str) -> Path:
    """Refuse, before the work is done, a folder that output of this kind could not go to. Return the folder.

    ``kind`` is "study", "backtest", "risk", "rebalance" or "dry-run".
    """
    names = (PAGE, RESULT, ORDERS) if kind in ("rebalance", "dry-run") else (PAGE, RESULT)
    with _writing(folder):
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(
                f"Cannot write to the folder {folder}: {nearest} is a file. Choose another with --out."
            )
        _check(earlier_output(folder), folder, kind, names)
    return folder


def withdraw_rebalance(folder: Path, earlier: EarlierOutput) -> None:
    """Remove riskcop's orders from a folder, and then their page and result. The caller vouches for the account."""
    with _writing(folder):
        if earlier.has_orders:
            (folder / ORDERS).unlink(missing_ok=True)
        if earlier.kind in ("rebalance", "dry-run"):
            for name in reversed(earlier.documents):
                (folder / name).unlink(missing_ok=True)
        staging.clear_drafts(folder, (PAGE, RESULT, ORDERS))
        staging.sync(folder)


def _in_order_of_arrival(names: Iterable[str]) -> list[str]:
    """If a run is killed, the page and the result vouch for what is there, and orders never lie alone."""
    rank = {PAGE: 0, RESULT: 1, ORDERS: 3}
    return sorted(names, key=lambda name: (rank.get(name, 2), name))


def _check(earlier: EarlierOutput, folder: Path, kind: str | None, names: Collection[str]) -> None:
    if earlier.kind == "rebalance" and kind in ("rebalance", "dry-run"):
        raise InputError(
            f"{folder} holds the rebalance of another account, which is left as it is. Give each account its own "
            f"folder with --out. If that account no longer uses it, delete its {ORDERS}, {RESULT} and {PAGE}."
        )
    if earlier.kind not in (None, kind) and (earlier.kind, kind) != ("dry-run", "rebalance"):
        raise InputError(
            f"{folder} holds the output of {_IN_WORDS.get(earlier.kind, 'another command')}, which is replaced "
            "only by output of the same kind. Choose another folder, or move those files."
        )
    for name in names:
        if os.path.lexists(folder / name) and (not earlier.includes(name) or (folder / name).is_dir()):
            raise InputError(
                f"The output would replace {folder / name}, which is not from an earlier riskcop report. "
                "Move it, or choose another folder."
            )


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to the folder {folder}: {error.strerror or error}. Check its permissions and free "
            "space, or choose another."
        ) from error
