"""Putting a finished report in its folder, whole or not at all."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from riskcop.errors import InputError
from riskcop.output import write_atomically

PAGE, _RESULT = "report.html", "result.json"
# The page ends with a list of the files beside it, so that the next report knows which ones are riskcop's.
_LIST_OPENS = b"<!-- riskcop files, format 1\n"
_LISTED = re.compile(rb"^([0-9a-f]{64})  ((?:figures/)?\w[\w.-]*)$", re.MULTILINE)
# Where the page has been taken away, result.json shows that the folder held a report.
_OUR_RESULT = re.compile(rb'{\s*"format": \d+,\s*"kind": "(study|backtest|rebalance)"')


def publish(files: Mapping[str, bytes], folder: Path) -> Path:
    """Replace the folder's report with ``files``, keyed by relative path, and return the path of its page.

    No file is touched that is not an earlier report's, and a failure changes nothing.
    """
    others = {name: files[name] for name in sorted(files, key=lambda name: name != _RESULT) if name != PAGE}
    listing = "".join(f"{_digest(content)}  {name}\n" for name, content in others.items())
    page = files[PAGE] + _LIST_OPENS + listing.encode() + b"-->\n"
    try:
        _replace({**others, PAGE: page}, folder)
    except OSError as error:
        raise InputError(
            f"Cannot write the report to {folder}: {error.strerror or error}. Nothing there was changed. "
            "Check the folder's permissions and free space, or choose another."
        ) from error
    return folder / PAGE


def _replace(files: Mapping[str, bytes], folder: Path) -> None:
    leaving = _leaving(folder, files)
    with ExitStack() as undo:
        _make_folder(folder, undo)
        stage = Path(tempfile.mkdtemp(prefix=".riskcop-", dir=folder))
        undo.callback(_discard, stage)
        for index, content in enumerate(files.values()):
            write_atomically(stage / f"new-{index}", content)
        # All the old files leave before a new one arrives, so the folder never mixes two reports.
        for index, path in enumerate(leaving):
            _move(path, stage / f"old-{index}-{path.name}", undo)
        for index, name in enumerate(files):
            _make_folder((folder / name).parent, undo)
            _move(stage / f"new-{index}", folder / name, undo)
        undo.pop_all()
    shutil.rmtree(stage, ignore_errors=True)
    for parent in {path.parent for path in leaving} - {folder}:
        _remove_if_empty(parent)


def _leaving(folder: Path, names: Collection[str]) -> list[Path]:
    """Return the earlier report's files: those that have a new version, and the others unless edited since."""
    _, found, listing = _content(folder / PAGE).rpartition(_LIST_OPENS)
    listed = {name.decode(): digest.decode() for digest, name in _LISTED.findall(listing if found else b"")}
    ours = {*listed, PAGE} if found else names if _OUR_RESULT.match(_content(folder / _RESULT)) else ()
    replaced = [name for name in names if os.path.lexists(folder / name)]
    for name in replaced:
        if name not in ours or (folder / name).is_dir():
            raise InputError(
                f"The report would replace {folder / name}, which is not from an earlier riskcop report. "
                "Move it, or choose another folder."
            )
    stale = [name for name, digest in listed.items() if _digest(_content(folder / name)) == digest]
    # The two that vouch for the rest leave last, as result.json arrives first, in case the process is killed.
    order = sorted({*stale, *replaced}, key=lambda name: (name in (PAGE, _RESULT), name))
    return [folder / name for name in order if os.path.lexists(folder / name)]


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _make_folder(folder: Path, undo: ExitStack) -> None:
    for path in reversed((folder, *folder.parents)):
        if path.is_file():
            raise InputError(
                f"Cannot make the folder {path}: a file has that name. Move it, or write elsewhere."
            )
        if not path.exists():
            path.mkdir(exist_ok=True)
            undo.callback(_remove_if_empty, path)


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    # Registered first, so that an interrupt just after the move still finds it.
    undo.callback(lambda: source.exists() or target.replace(source))
    source.replace(target)


def _discard(stage: Path) -> None:
    """Remove the drafts only: an old file that could not be moved back is better hidden than lost."""
    for draft in stage.glob("new-*"):
        draft.unlink()
    _remove_if_empty(stage)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
