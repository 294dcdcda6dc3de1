"""Numbers as people spell them: either decimal mark, thousands marks, currency signs, brackets."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import pyarrow as pa
import pyarrow.compute as pc

from riskcop.errors import InputError
from riskcop.tables.sheet import TEXT, Sheet
from riskcop.tables.words import quoted

_MISSING = re.compile(
    r"|[-–—−.]{1,3}|n\.?/?[ad]\.?|nan|nat|null|none|nil|<na>|missing|\\n|k\.a\.|#n/?[avd]\b.*|#n\.a\.?|#н/д",
    re.IGNORECASE,
)
# #DIV/0!, #VALUE! and #NAME? in any language, and the few that end in no mark.
_ERROR_VALUE = re.compile(r"#[¡¿]?[^\W\d][\w/. ]{1,20}[!?]|#GETTING_DATA|#{3,}|Err:\d{3}")
_SIGNS = {
    "$": "USD", "US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "HK$": "HKD",
    "NZ$": "NZD", "S$": "SGD", "NT$": "TWD", "MX$": "MXN", "R$": "BRL", "€": "EUR", "£": "GBP",
    "p": "GBp", "GBp": "GBp", "GBX": "GBp", "GBx": "GBp", "ZAc": "ZAc", "ZAC": "ZAc", "ILA": "ILA",
    "USX": "USX", "KWF": "KWF", "¥": "JPY", "￥": "JPY", "円": "JPY", "CN¥": "CNY", "元": "CNY",
    "₹": "INR", "Rs": "INR", "Rs.": "INR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "₪": "ILS", "zł": "PLN",
    "Kč": "CZK", "Ft": "HUF", "Fr.": "CHF", "kr": "kr", "kr.": "kr",
}  # fmt: skip
_CODES = (
    "AED ARS AUD BRL CAD CHF CLP CNH CNY COP CZK DKK EUR GBP HKD HUF IDR ILS INR JPY KRW KWD MXN MYR NOK NZD "
    "PHP PLN RON RUB SAR SEK SGD THB TRY TWD USD VND ZAR"
)
CURRENCIES = _SIGNS | {code: code for code in _CODES.split()}

_SPACES = " \xa0\u2009\u202f"
_PARTS = re.compile(rf"(.*?)((?:(?<![a-z])[.,])?9(?:[9.,'’{_SPACES}]*9)?[.,]?(?:[eE][-+]?9{{1,3}})?)([^9]*)")
_MINUS = str.maketrans("−–‒－％", "----%", _SPACES)
_AFFIXES = re.compile(r"'?([-+(]?)([^-+()%]*)([-+(]?)(%?)9([^-+()%]*)(%?)([-)]?)([^-+()%]*)(%?)")
_SHAPE = str.maketrans("012345678", "9" * 9)
# Groups of three, or Indian groups of two before the last.
_DIGITS = {
    mark: re.compile(
        rf"(?:9*|9{{1,3}}([{group}'’{_SPACES}])(?:(?:999\1)*|(?:99\1)*)999)(?:[{mark}]9*)?(?:[eE].*)?"
    )
    for mark, group in (".,", ",.")
}
# So many cells that agree, with none against, settle the decimal mark.
_UNANIMOUS = 100
_EITHER_WAY = r"^[^0-9]*[1-9][0-9]{0,2}[.,][0-9]{3}([^0-9eE][^0-9]*|EUR)?$"


@dataclass(frozen=True)
class Number:
    """A cell's exact value as written: "1.5%" has the value 1.5."""

    value: Decimal
    percent: bool
    currency: str | None


@dataclass(frozen=True)
class Spelling:
    """How to read every cell of one shape, which is its text with each digit turned into 9."""

    kept: tuple[int, ...]
    """The positions of the digits, the decimal mark and the exponent."""
    grouped: bool
    """Whether it has thousands marks, and so cannot begin with 0."""
    negative: bool
    percent: bool
    currency: str | None


def is_missing(cell: str) -> bool:
    """Return whether a cell is empty or says that it has no value, as NA, null, -- and #N/A N/A do."""
    return _MISSING.fullmatch(cell) is not None


def is_error_value(cell: str) -> bool:
    """Return whether a cell is what a spreadsheet shows for a formula that failed, such as #DIV/0!."""
    return _ERROR_VALUE.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Return whether a cell is a number under either decimal mark."""
    return bool(_spelling_of(cell, ".") or _spelling_of(cell, ","))


def read_number(cell: str, mark: str) -> Number | None:
    """Return a cell's number, or None if it is missing. Anything else raises ValueError with a sentence."""
    if is_missing(cell):
        return None
    found = _spelling_of(cell, mark)
    if found is None:
        raise ValueError(not_a_number(cell, mark))
    digits = "".join(cell[position] for position in found.kept).replace(",", ".")
    return Number(Decimal(f"-{digits}" if found.negative else digits), found.percent, found.currency)


def not_a_number(cell: str, mark: str) -> str:
    """Return a sentence on a cell that cannot be read, which names the mark if that is the cause."""
    under = f" with the decimal mark {mark!r}" if is_number(cell) else ""
    return f"{quoted(cell)} is not a number{under}."


def _spelling_of(cell: str, mark: str) -> Spelling | None:
    found = spelling(cell.translate(_SHAPE), mark)
    if found and found.grouped and cell[found.kept[0]] == "0":
        return None
    return found


@lru_cache(maxsize=4096)
def spelling(shape: str, mark: str) -> Spelling | None:
    """Return how to read the cells of this shape under a decimal mark, or None if they are no numbers."""
    parts = _PARTS.fullmatch(shape) if len(shape) < 80 else None
    if not parts or not _DIGITS[mark].fullmatch(parts[2]):
        return None
    affixes = _AFFIXES.fullmatch(f"{parts[1]}9{parts[3]}".translate(_MINUS))
    if not affixes:
        return None
    signs = affixes[1] + affixes[3] + affixes[7]
    percent = affixes[4] + affixes[6] + affixes[9]
    units = [unit for unit in (affixes[2], affixes[5], affixes[8]) if unit]
    if (
        signs not in ("", "+", "-", "()")
        or len(units) + len(percent) > 1
        or not CURRENCIES.keys() >= set(units)
    ):
        return None
    kept = tuple(position for position in range(*parts.span(2)) if shape[position] in f"9eE+-{mark}")
    return Spelling(
        kept,
        len(kept) < len(parts[2]),
        signs in ("-", "()"),
        bool(percent),
        CURRENCIES[units[0]] if units else None,
    )


def find_decimal_mark(sheet: Sheet, cells: Iterable[str] | pa.Array, key: str) -> str:
    """Return "." or ",": the decimal mark of the whole file, in which ``cells`` are to be read.

    Where those could all go either way, as 1,234 does, the file's other cells decide. Where none does,
    the error tells the user to set ``key``.
    """
    wanted = cells if isinstance(cells, pa.Array) else pa.array(list(cells), TEXT)
    if mark := shown_mark(wanted):
        return mark
    doubtful = wanted.filter(pc.match_substring_regex(wanted, _EITHER_WAY))
    doubtful = [cell for cell in pc.unique(doubtful).to_pylist() if is_number(cell)]
    if not doubtful:
        return "."
    points_only = not any("," in cell for cell in doubtful)
    if points_only and sheet.delimiter is None:
        return "."
    if mark := shown_mark(sheet.cells):
        return mark
    if points_only and sheet.delimiter in (",", " "):
        return "."
    raise InputError(
        f"{sheet.where_is(doubtful[0])}: {quoted(doubtful[0])} could have a decimal mark or a thousands mark, "
        f'and no other number in the file tells which. Set {key} to "." or ",".'
    )


def shown_mark(cells: pa.Array) -> str | None:
    """Return the mark that most cells need, if any can be read in only one way."""
    marked = cells.filter(pc.match_substring_regex(cells, "[.,]"))
    clear = marked.filter(pc.invert(pc.match_substring_regex(marked, _EITHER_WAY)))
    votes = {".": 0, ",": 0}
    for cell in clear[:2000].to_pylist():
        marks = [mark for mark in votes if _spelling_of(cell, mark)]
        if len(marks) == 1:
            votes[marks[0]] += 1
            if votes[marks[0]] == sum(votes.values()) == _UNANIMOUS:
                break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
