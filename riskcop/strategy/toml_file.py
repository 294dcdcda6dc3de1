"""TOML as people save it, and single keys and values as they type them."""

import codecs
import csv
import tomllib
from pathlib import Path
from typing import Any

from riskcop.errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the strategy file {path}: {error.strerror}. `riskcop init` writes one to start from."
        ) from None
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_hint(path, text)}") from None


def _hint(path: Path, text: str) -> str:
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        return " If it holds prices, pass it with --prices."
    if "“" in text or "”" in text:
        return ' Use straight quotes ("), not curly ones.'
    if "\\" in text:
        return " Write a Windows path in single quotes, or with forward slashes."
    return ""


def split_key(key: str) -> list[str]:
    """Split a dotted key. A part with a dot of its own is quoted: ``portfolio.max_weight."VOD.L"``."""
    parts = [part.strip() for part in next(csv.reader([key], delimiter="."), [])]
    if not parts or not all(parts):
        raise InputError(f"{key!r} is not a key; write it as section.key, such as model.window.")
    return parts


def parse_assignment(text: str) -> tuple[str, Any]:
    """Read ``section.key=value``. A value that is not TOML is text; an empty one restores the default."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(
            f"--set {text} has no value; write it as section.key=value, such as model.window=750."
        )
    if not value:
        return key, None
    for spelling in (value, f"[{value}]"):
        try:
            return key, tomllib.loads(f"value = {spelling}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    return key, value
