"""TOML as people save it, and single keys and values as they type them."""

import codecs
import csv
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from riskcop.errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    """Return the tables of a file in UTF-8 or UTF-16, with any line ends."""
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
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_hint(path, text, str(error))}") from None


def _hint(path: Path, text: str, error: str) -> str:
    """Return the likeliest cause, from the line that tomllib's message names."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        return " If it holds prices, pass it with --prices."
    if place := re.search(r"at line (\d+), column (\d+)", error):
        text = text.split("\n")[int(place[1]) - 1]
        at_fault = text[int(place[2]) - 1 :][:1]
        if at_fault > "\x7f" and unicodedata.category(at_fault) in ("Zs", "Cf"):
            name = unicodedata.name(at_fault).lower()
            return (
                f" The character there is a {name} (U+{ord(at_fault):04X}), as text copied from a web page or "
                "a document often has. Retype it as a plain space, or delete it."
            )
    if any(quote in text for quote in "“”„‘’"):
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
