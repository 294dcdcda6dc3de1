"""Bytes to UTF-8, whatever they were saved in."""

import codecs
import re
from collections.abc import Container

from riskcop.errors import InputError
from riskcop.tables.words import fold, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
_CELL_BREAK = re.compile(r'[,;\t|"\r\n]')


def to_utf8(
    content: bytes, name: str, encoding: str | None, vocabulary: Container[str], key: str | None
) -> tuple[bytes, list[str]]:
    """Return the text as UTF-8, and a warning if a code page had to be assumed."""
    remedy = "Save it as UTF-8" + (f', or name its encoding in {key}, such as "cp1250".' if key else ".")
    known = _marked_encoding(content) or encoding
    if known is None and content.isascii():
        return _checked(content, name), []
    try:
        return _checked(content.decode(known or "utf-8").encode(), name), []
    except UnicodeError:
        if known:
            raise InputError(f"{name} is not valid {known} text. {remedy}") from None
    _refuse_mixed(_checked(content, name), name)
    page, recognised = _likeliest_code_page(content[:20_000], vocabulary)
    try:
        text = content.decode(page)
    except UnicodeError:
        raise InputError(f"{name} is neither UTF-8 nor {page} text. {remedy}") from None
    letter = re.search(r"[^\x00-\x7f\xa0£¥€]", text)
    if recognised or not letter:
        return text.encode(), []
    before, after = (
        text[max(letter.start() - 20, 0) : letter.start()],
        text[letter.start() : letter.end() + 20],
    )
    example = _CELL_BREAK.split(before)[-1] + _CELL_BREAK.split(after)[0]
    return text.encode(), [
        f"{name} is not UTF-8 and was read as {page}, which gives {quoted(example)}. {remedy}"
    ]


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every digit.
    head = content[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > max(0.6 * len(zeros), 0.9 * head.count(0)):
            return encoding
    return None


def _checked(text: bytes, name: str) -> bytes:
    if b"\0" in text:
        raise InputError(
            f"{name} is not a text table: it holds zero bytes. Give a CSV, Excel or Parquet file."
        )
    return text


def _refuse_mixed(content: bytes, name: str) -> None:
    """Refuse UTF-8 with a few foreign bytes, in which one ticker could be read as two."""
    text = content.decode(errors="replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", errors="ignore")):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{name}, line {line}: the file is UTF-8, but this line is not. Retype its accents and symbols."
        )


def _likeliest_code_page(head: bytes, vocabulary: Container[str]) -> tuple[str, bool]:
    """Return the code page that spells the most known column names, and whether it spells any."""

    def score(page: str) -> int:
        try:
            text = codecs.getincrementaldecoder(page)().decode(head)
        except UnicodeError:
            return -1
        cells = set(_CELL_BREAK.split(text))
        return sum(
            any(c > "\x7f" and c.isalpha() for c in cell) and fold(cell) in vocabulary for cell in cells
        )

    best = max(_CODE_PAGES, key=score)
    return best, score(best) > 0
