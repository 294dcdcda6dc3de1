"""Comparing and quoting users' words."""

import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """Return a name without case, accents, spaces or punctuation: "Adj. Close*" gives "adjclose"."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if letter.isalnum())


def quoted(cell: str) -> str:
    """Return a cell for a message: in quotes, short, and with control characters spelt out."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}...")
