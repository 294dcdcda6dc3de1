"""Publishing the table that `riskcop prices` prints."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from riskcop.errors import InputError
from riskcop.output.files import write_atomically
from riskcop.output.ownership import content_of

# A CSV file has no place for a mark, so riskcop's own are known by their exact form.
_NUMBER = rb"-?\d+(?:\.\d+|(?:\.\d+)?e[-+]\d+)"
_OUR_ROW = re.compile(rb"\d{4}-\d\d-\d\d(?:,(?:%b)?)+" % _NUMBER)


def publish_prices(path: Path, text: str, inputs: Iterable[Path]) -> None:
    """Write the table, unless that would replace an input or a file that `riskcop prices` did not write.

    ``inputs`` are the files and folders that the table was read from.
    """
    try:
        for source in (source.expanduser() for source in inputs):
            if _is_read_from(path, source):
                raise InputError(
                    f"--out {path} is among the inputs ({source}), which are never changed. Write it elsewhere."
                )
        if os.path.lexists(path) and not _is_our_table(path):
            raise InputError(
                f"--out would replace {path}, which `riskcop prices` did not write. Move it, or choose another name."
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, text.encode())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _is_read_from(path: Path, source: Path) -> bool:
    """A new file in a folder of prices would be an input of the next run."""
    if source.is_dir():
        return source.resolve() in (*path.resolve().parents, path.parent.resolve())
    return source.exists() and path.exists() and path.samefile(source)


def _is_our_table(path: Path) -> bool:
    """An empty file, as `mktemp` leaves, has nothing to lose."""
    content = content_of(path)
    if not content:
        return path.is_file()
    header, *rows = content.removesuffix(b"\n").split(b"\n")
    return header.startswith(b"date,") and bool(rows) and all(map(_OUR_ROW.fullmatch, rows))
