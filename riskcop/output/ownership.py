"""Telling riskcop's files from the user's, and which command and account wrote them.

A page ends with a comment that names its kind and account and lists the files beside it. Pages of release 1.0.0
list the files at most, so there the kind is read from result.json or from the page itself.
"""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

PAGE = "report.html"
RESULT = "result.json"
ORDERS = "orders.csv"

_STAMP_OPENS = b"<!-- riskcop files, format 1\n"
_LISTED = re.compile(rb"^([0-9a-f]{64})  ((?:figures/)?\w[\w.-]*)\r?$", re.MULTILINE)
_STATED = re.compile(rb"^(kind|account): ([\w-]+)\r?$", re.MULTILINE)
_RESULT_OPENS = re.compile(
    rb'{\s*"format": \d+,\s*"kind": "(study|backtest|risk|rebalance)"(,\s*"dry_run": true)?'
)
# Loose enough for orders that a spreadsheet has saved again, which go stale like any others.
_ORDERS_OPEN = re.compile(rb"\W*ticker\W+side\W+shares\W+price\W+value")


@dataclass(frozen=True)
class EarlierOutput:
    """What riskcop has written in a folder."""

    kind: str | None
    """"study", "backtest", "risk", "rebalance" or "dry-run"; None if there is no page or result of riskcop's."""
    account: str | None
    """The mark of the state folder, where the page of a real rebalance gives one."""
    documents: tuple[str, ...]
    """Those of the page and the result that are riskcop's."""
    listed: Mapping[str, str] | None
    """The SHA-256 of each file that the page lists; None without such a list."""
    has_orders: bool
    """Whether there is an orders.csv with riskcop's columns."""

    def includes(self, name: str) -> bool:
        """Return whether a file of this name is part of the output, even if it has been edited since."""
        if name in (PAGE, RESULT):
            return name in self.documents
        if name == ORDERS:
            return self.has_orders and self.kind in ("rebalance", "dry-run")
        return self.kind is not None and (self.listed is None or name in self.listed)


def earlier_output(folder: Path) -> EarlierOutput:
    """Read a folder's page, result and orders to see whose they are."""
    page = content_of(folder / PAGE)
    _, is_stamped, stamp = page.rpartition(_STAMP_OPENS)
    stamp = stamp if is_stamped else b""
    stated = {key.decode(): value.decode() for key, value in _STATED.findall(stamp)}
    listed = {name.decode(): sha256.decode() for sha256, name in _LISTED.findall(stamp)}
    kinds = {
        PAGE: stated.get("kind") or _kind_of_old_page(page, listed),
        RESULT: kind_of(content_of(folder / RESULT)),
    }
    return EarlierOutput(
        kind=kinds[RESULT] or kinds[PAGE],
        account=stated.get("account"),
        documents=tuple(name for name, kind in kinds.items() if kind),
        listed=listed if is_stamped else None,
        has_orders=bool(_ORDERS_OPEN.match(content_of(folder / ORDERS))),
    )


def kind_of(result: bytes) -> str | None:
    """Return the kind of output that a result.json belongs to, or None if it is not riskcop's."""
    if match := _RESULT_OPENS.match(result):
        return "dry-run" if match[2] else match[1].decode()
    return None


def stamped(files: Mapping[str, bytes], account: str | None) -> bytes:
    """Return the page, with the comment by which a later run knows these files."""
    lines = [f"kind: {kind_of(files[RESULT])}"]
    if account:
        lines.append(f"account: {account}")
    lines += [f"{digest(content)}  {name}" for name, content in files.items() if name != PAGE]
    return files[PAGE] + _STAMP_OPENS + "\n".join([*lines, "-->\n"]).encode()


def content_of(path: Path) -> bytes:
    """Return a file's bytes, or none if there is no such file."""
    return path.read_bytes() if path.is_file() else b""


def digest(content: bytes) -> str:
    """Return the SHA-256 that a page lists for a file."""
    return hashlib.sha256(content).hexdigest()


def _kind_of_old_page(page: bytes, listed: Mapping[str, str]) -> str | None:
    if listed:
        return "backtest" if "forecasts.csv" in listed else "study"
    if b"<footer>Made with riskcop 1.0.0." in page and b'<table id="cash">' in page:
        return "dry-run" if b"Dry run of a rebalance" in page else "rebalance"
    return None
