import csv
import gzip
import io

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from riskcop.errors import InputError
from riskcop.tables import Row, limits, read_sheet
from riskcop.tables.delimited import split_text


def test_ragged_rows_keep_their_line_numbers(tmp_path):
    (tmp_path / "f").write_text('Title\n\na, b ,c\n"two\nlines","x,y"\n1,2,3,4\n')
    assert list(read_sheet(tmp_path / "f").rows()) == [
        Row(1, ("Title",)),
        Row(3, ("a", "b", "c")),
        Row(4, ("two\nlines", "x,y")),
        Row(6, ("1", "2", "3", "4")),
    ]


@given(
    st.lists(st.lists(st.text('ab,;"é', min_size=1, max_size=3), min_size=1, max_size=4), min_size=1),
    st.sampled_from(",;\t"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_is_read_back(rows, delimiter, quoting):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(rows)
    sheet = split_text(f"sep={delimiter}\n{text.getvalue()}".encode(), "f")
    assert [list(row.cells) for row in sheet.rows()] == rows


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_too_large_a_file_is_refused(limit, tmp_path, monkeypatch):
    (tmp_path / "f").write_text("1,2,3\n" * 3)
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match=r"f is too large.*the limit is 2\."):
        read_sheet(tmp_path / "f")


def test_a_file_that_unpacks_out_of_all_proportion_is_refused_early(tmp_path):
    (tmp_path / "f").write_bytes(gzip.compress(b"0" * 2**22) * 1000)
    with pytest.raises(InputError, match=r"at least 10\d,\d{3},\d{3} bytes when unpacked"):
        read_sheet(tmp_path / "f")


def test_a_stray_cell_in_a_workbooks_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "f.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD20000", "x")
    with pytest.raises(InputError, match="too large"):
        read_sheet(tmp_path / "f.xlsx")


def test_utf8_with_a_foreign_byte_names_the_line(tmp_path):
    (tmp_path / "f").write_bytes("é,é\nü,1\n".encode() + b"\xe9,2\n")
    with pytest.raises(InputError, match="line 3"):
        read_sheet(tmp_path / "f")
