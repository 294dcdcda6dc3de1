"""Users' text in a figure, and the room that it needs."""

import unicodedata

from riskcop.report.shared.wording import visible

FONT_SIZE = 9.0
_LONGEST_LABEL = 18


def label(text: str) -> str:
    """Return a user's text on one short line."""
    shown = " ".join(visible(text).split())
    if _columns(shown) <= _LONGEST_LABEL:
        return shown
    # Long names, such as share classes, often differ only at the end.
    head, tail = shown[:-4], shown[-4:]
    while _columns(head + tail) >= _LONGEST_LABEL:
        head = head[:-1]
    return f"{head}…{tail}"


def text_width(text: str, size: float = FONT_SIZE) -> float:
    """Return a generous width. The reader's own font sets the text, so it cannot be measured here."""
    return size * sum(map(_ems, text))


def _ems(char: str) -> float:
    if _columns(char) == 2 or char in "MWmw%@…":
        return 1.0
    if char in " .,:;'|()/-Iijlft":
        return 0.38
    return 0.76 if char.isupper() or not char.isascii() else 0.64


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)
