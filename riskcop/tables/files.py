"""Opening a file by what it holds, whatever its name says."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Container
from dataclasses import replace
from pathlib import Path
from typing import Any

from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.tables import limits
from riskcop.tables.delimited import split_text
from riskcop.tables.encodings import to_utf8
from riskcop.tables.extents import check_xlsx_extent
from riskcop.tables.parquet import read_parquet
from riskcop.tables.sheet import Sheet
from riskcop.tables.workbooks import Workbook

_PACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def read_sheet(
    path: Path,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    vocabulary: Container[str] = (),
    section: str | None = None,
    name: str | None = None,
) -> Sheet:
    """Return the cells of delimited text, a workbook or a Parquet file, packed or not.

    Of a workbook, that is ``sheet``, or else the first visible one that holds a table.
    """
    opened = open_file(path, encoding=encoding, vocabulary=vocabulary, section=section, name=name)
    if isinstance(opened, Sheet):
        return opened
    first, *others = [sheet] if sheet else opened.tables() or opened.titles[:1]
    found = refuse_empty(opened.sheet(first))
    if not others:
        return found
    choice = f" Choose another with {section}.sheet." if section else ""
    warning = f"{opened.name}: sheet {first} was read, and not {some_of(others)}.{choice}"
    return replace(found, warnings=(warning,))


def open_file(
    path: Path,
    *,
    encoding: str | None = None,
    vocabulary: Container[str] = (),
    section: str | None = None,
    name: str | None = None,
) -> Sheet | Workbook:
    """Return a workbook, or the cells of any other file.

    ``vocabulary`` holds folded column names, by which a code page is recognised. ``section`` is the
    strategy section with the keys ``encoding`` and ``sheet``, if there is one, for messages to name.
    They call the file ``name``, by default the last part of its path.
    """
    name = name or path.name
    try:
        content = _unpacked(_read_bytes(path), name)
    except _DAMAGE as error:
        raise InputError(f"{name} is damaged or cut short: {error}. Copy or export it again.") from None
    if content.startswith((_ZIP, _OLD_EXCEL)):
        return Workbook(content, name)
    if content.startswith(_PARQUET):
        return refuse_empty(read_parquet(content, name))
    content, doubts = to_utf8(content, name, encoding, vocabulary, section and f"{section}.encoding")
    return refuse_empty(replace(split_text(content, name), warnings=tuple(doubts)))


def refuse_empty(sheet: Sheet) -> Sheet:
    """Return the sheet, if any cell of it holds something."""
    if sheet.is_empty:
        raise InputError(f"{sheet.name} is empty.")
    return sheet


def _read_bytes(path: Path) -> bytes:
    try:
        limits.check_limit(path.name, path.stat().st_size, limits.MAX_BYTES, "bytes")
        return path.read_bytes()
    except FileNotFoundError:
        neighbours = (each.name for each in path.parent.glob("*"))
        raise InputError(f"{path} does not exist.{did_you_mean(path.name, neighbours)}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _unpacked(content: bytes, name: str) -> bytes:
    for magic, unpacker in _PACKERS.items():
        if content.startswith(magic):
            packed = io.BytesIO(content)
            content = _drain(unpacker(packed), packed, name)
            break
    if not content.startswith(_ZIP):
        return content
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_unpacked(name, sum(member.file_size for member in archive.infolist()), len(content))
    files = [each for each in archive.namelist() if not each.endswith("/")]
    members = [each for each in files if not each.startswith("__MACOSX")]
    if "[Content_Types].xml" in members or "mimetype" in members:
        check_xlsx_extent(archive, name)
        return content
    if len(members) != 1 or (member := archive.read(members[0])).startswith(_ZIP):
        raise InputError(f"{name} is an archive of {some_of(members)}. Unpack it and give the folder.")
    return member


def _drain(stream: io.BufferedIOBase, packed: io.BytesIO, name: str) -> bytes:
    unpacked = io.BytesIO()
    while piece := stream.read(2**22):
        unpacked.write(piece)
        limits.check_unpacked(name, unpacked.tell(), packed.tell())
    return unpacked.getvalue()
