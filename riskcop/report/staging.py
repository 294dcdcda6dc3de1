"""Putting a finished report in its folder, whole or not at all."""

import hashlib
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from riskcop.errors import InputError
from riskcop.output import write_atomically

PAGE = "report.html"
# The page ends with a list of the files beside it, so that the next report knows which ones are riskcop's.
_LIST_OPENS = b"<!-- riskcop files, format 1\n"
_LISTED = re.compile(rb"^([0-9a-f]{64})  ((?:figures/)?\w[\w.-]*)$", re.MULTILINE)


def publish(files: Mapping[str, bytes], folder: Path) -> Path:
    """Replace the folder's report with ``files``, keyed by relative path, and return the path of its page.

    The earlier report's files go, unless edited since; nothing else is touched. A failure changes nothing.
    """
    others = {name: content for name, content in files.items() if name != PAGE}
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
    with ExitStack() as undo:
        _make_folder(folder, undo)
        stage = Path(tempfile.mkdtemp(prefix=".riskcop-", dir=folder))
        undo.callback(_discard, stage)
        for index, content in enumerate(files.values()):
            write_atomically(stage / f"new-{index}", content)
        # All the old files leave before a new one arrives, so the folder never mixes two reports.
        leaving = _occupied(folder, [PAGE, *_earlier_files(folder), *files])
        for index, path in enumerate(leaving):
            _move(path, stage / f"old-{index}-{path.name}", undo)
        for index, name in enumerate(files):
            _make_folder((folder / name).parent, undo)
            _move(stage / f"new-{index}", folder / name, undo)
        undo.pop_all()
    shutil.rmtree(stage, ignore_errors=True)
    for parent in {path.parent for path in leaving} - {folder}:
        _remove_if_empty(parent)


def _earlier_files(folder: Path) -> list[str]:
    """Return the files that the folder's page lists, and that are still as riskcop wrote them."""
    if not (folder / PAGE).is_file():
        return []
    _, found, listing = (folder / PAGE).read_bytes().rpartition(_LIST_OPENS)
    listed = {name.decode(): digest.decode() for digest, name in _LISTED.findall(listing if found else b"")}
    return [
        name
        for name, digest in listed.items()
        if (folder / name).is_file() and _digest((folder / name).read_bytes()) == digest
    ]


def _occupied(folder: Path, names: Iterable[str]) -> list[Path]:
    paths = [folder / name for name in dict.fromkeys(names)]
    for path in paths:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: a folder has that name. Move it, or write elsewhere.")
    return [path for path in paths if path.exists() or path.is_symlink()]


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
