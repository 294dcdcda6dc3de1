from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskcop.errors import InputError
from riskcop.tables import Number, find_decimal_mark, read_number
from riskcop.tables.columns import read_numbers
from riskcop.tables.delimited import split_text
from riskcop.tables.sheet import TEXT


@pytest.mark.parametrize(
    ("cell", "mark", "value", "percent", "currency"),
    [
        ("-$1,234.50", ".", "-1234.50", False, "USD"),
        ("($12.10)", ".", "-12.10", False, "USD"),
        ("1.234,5 €", ",", "1234.5", False, "EUR"),
        ("−0,77 %", ",", "-0.77", True, None),
        ("12,34,567.8", ".", "1234567.8", False, None),
        ("Fr. 1'200.5", ".", "1200.5", False, "CHF"),
        ("71.5p", ".", "71.5", False, "GBp"),
        ("1,5E-03", ",", "0.0015", False, None),
        (".5", ".", "0.5", False, None),
        ("10-", ".", "-10", False, None),
    ],
)
def test_a_spelling_gives_its_exact_number(cell, mark, value, percent, currency):
    assert read_number(cell, mark) == Number(Decimal(value), percent, currency)


@pytest.mark.parametrize(
    "cell", ["1,23", "1.2.3", "1.2M", "12 34", "--5", "(5", "5%%", "2024-01-02", "inf", "0x10", "1_000", "1e"]
)
def test_anything_else_is_refused(cell):
    with pytest.raises(ValueError, match="not a number"):
        read_number(cell, ".")


@given(
    st.lists(st.decimals(-(10**9), 10**9, places=4), min_size=1),
    st.sampled_from([",.", ".,", " ,", "’.", "\xa0,"]),
    st.sampled_from(["{:f}", "{:,f}", "€{:,f}", "{:,f} zł", "{:f}%"]),
)
def test_columns_and_single_cells_agree_with_the_numbers_written(numbers, marks, pattern):
    cells = [pattern.format(number).translate(str.maketrans(",.", marks)) for number in numbers]
    assert [read_number(cell, marks[1]).value for cell in cells] == numbers
    column = read_numbers(pa.array([*cells, "n/a"], TEXT), marks[1])
    np.testing.assert_array_equal(column.values, [*map(float, numbers), np.nan])


@pytest.mark.parametrize(
    ("text", "mark"),
    [("a;1,234\nb;0,5", ","), ("a;1,234\nb;1,234,567", "."), ("a;0,234", ","), ("a,1.234", "."),
     ('a,"71.200","0,77%"', ","), ('a,"1,234"', None), ("a\t1.234", None)],
)  # fmt: skip
def test_the_whole_file_decides_the_decimal_mark(text, mark):
    sheet = split_text(text.encode(), "f.csv")
    cells = [row.cells[1] for row in sheet.rows()]
    if mark:
        assert find_decimal_mark(sheet, cells, "some.key") == mark
    else:
        with pytest.raises(InputError, match=r"f\.csv, line 1: .* Set some\.key"):
            find_decimal_mark(sheet, cells, "some.key")
