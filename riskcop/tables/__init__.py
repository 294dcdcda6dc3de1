"""Bytes to a clean table: files as people save them, and numbers and dates as people spell them."""

from riskcop.tables.files import read_sheet
from riskcop.tables.numbers import Number, find_decimal_mark, is_missing, is_number, read_number
from riskcop.tables.sheet import Row, Sheet, preview
from riskcop.tables.words import fold

__all__ = [
    "Number",
    "Row",
    "Sheet",
    "find_decimal_mark",
    "fold",
    "is_missing",
    "is_number",
    "preview",
    "read_number",
    "read_sheet",
]
