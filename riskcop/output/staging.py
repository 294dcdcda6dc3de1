"""Exchanging some of a folder's files for others: all of them, or after a failure none."""

import os
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from riskcop.errors import InputError
from riskcop.output.files import write_durably

_STAGE = ".riskcop-"


def exchange(folder: Path, leaving: Sequence[str], arriving: Mapping[str, bytes]) -> None:
    """Remove the files that are leaving and add the others, each in the order given. Names are relative."""
    with ExitStack() as undo:
        _make_folder(folder, undo)
        # Not mkdtemp, whose folder is private: on Windows its files would stay so after they are moved.
        stage = folder / f"{_STAGE}{uuid.uuid4().hex}"
        stage.mkdir()
        undo.callback(_discard, stage)
        for index, content in enumerate(arriving.values()):
            write_durably(stage / f"new-{index}", content)
        for index, name in enumerate(leaving):
            _move(folder / name, stage / f"old-{index}-{Path(name).name}", undo)
        for index, name in enumerate(arriving):
            _make_folder((folder / name).parent, undo)
            _move(stage / f"new-{index}", folder / name, undo)
            sync(folder)
        undo.pop_all()
    shutil.rmtree(stage, ignore_errors=True)
    for parent in {(folder / name).parent for name in leaving} - {folder}:
        _remove_if_empty(parent)


def clear_drafts(folder: Path, names: Iterable[str]) -> None:
    """Remove what a killed run had begun to write. Release 1.0.0 wrote its drafts beside these names."""
    for stage in folder.glob(f"{_STAGE}*/"):
        _discard(stage)
    for name in names:
        for draft in folder.glob(f".{name}.*.part"):
            draft.unlink(missing_ok=True)


def sync(folder: Path) -> None:
    """Make the folder's list of files outlast a power cut, where the system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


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
