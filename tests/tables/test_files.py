import bz2
import csv
import gzip
import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from riskcop.errors import InputError
from riskcop.tables import Row, limits, preview, read_sheet
from riskcop.tables.delimited import split_text
from riskcop.tables.workbooks import Workbook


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


@pytest.mark.parametrize("level", range(1, 10))
def test_bzip2_is_recognised_at_every_level(level, tmp_path):
    (tmp_path / "f").write_bytes(bz2.compress(b"a,b\n1,2", level))
    assert read_sheet(tmp_path / "f").row(1).cells == ("1", "2")


def workbook_with(path, old, new):
    """Write a workbook of two rows, with a change to its sheet's XML."""
    plain = io.BytesIO()
    with xlsxwriter.Workbook(plain) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["a", "b"])
        sheet.write_row(1, 0, [1, 2])
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for member in source.namelist():
            target.writestr(member, source.read(member).replace(old, new))
    return path


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'ref="A1:B2"', b'ref="A1:XFD1048576"'),
        (b"</sheetData>", b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'),
    ],
    ids=["stale dimension", "formatted but empty"],
)
def test_only_cells_with_values_count_towards_a_workbooks_size(old, new, tmp_path):
    sheet = read_sheet(workbook_with(tmp_path / "f.xlsx", old, new))
    assert [row.cells for row in sheet.rows()] == [("a", "b"), ("1", "2")]


@pytest.mark.parametrize("address", [b'"XFD1048576"', b"'zz900000'", b'"B999999999"'])
def test_a_far_value_is_refused_whatever_size_the_sheet_declares(address, tmp_path):
    with pytest.raises(InputError, match="too large"):
        read_sheet(workbook_with(tmp_path / "f.xlsx", b'"B2"', address))


@pytest.mark.parametrize(
    ("frequency", "last_days"),
    [
        ("D", ["2024-01-10", "2024-01-11"]),
        ("W-FRI", ["2024-01-12", "2024-01-19"]),
        ("M", ["2024-01-31", "2024-02-29"]),
        ("Q", ["2024-03-31", "2024-06-30"]),
        ("Y", ["2024-12-31", "2025-12-31"]),
    ],
)
def test_periods_in_parquet_are_their_last_days(frequency, last_days, tmp_path):
    pd.DataFrame({"A": [1, 2]}, pd.period_range("2024-01-10", periods=2, freq=frequency)).to_parquet(
        tmp_path / "f"
    )
    assert [row.cells[0] for row in read_sheet(tmp_path / "f").rows()] == ["", *last_days]


def test_a_preview_shows_cells_as_they_were_split_and_no_control_character():
    sheet = split_text(b"\na;b\x1b;;\n1,5;" + b"9" * 30 + b";3;4\n5;6", "f")
    assert preview(sheet, most_rows=2, most_cells=2).splitlines() == [
        "    2: a | b\\x1b",
        f"    3: 1,5 | {'9' * 21}... | and 2 more",
    ]


def test_a_stray_cell_far_down_brings_no_empty_rows(tmp_path):
    sheet = read_sheet(workbook_with(tmp_path / "f.xlsx", b'"B2"', b'"B50000"'))
    assert list(sheet.lines) == [1, 2, 50_000]


@given(st.lists(st.floats(-1e3, 1e3) | st.floats(-1e15, 1e15), min_size=1, max_size=20))
def test_a_workbooks_numbers_read_back_exactly_among_its_other_cells(numbers):
    numbers = [float(f"{number:.15g}") for number in numbers]
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.add_worksheet().write_row(0, 0, ["1.0", 1_700_000_000_000, "", 12_345_678_901.5, *numbers])
    cells = Workbook(content.getvalue(), "f").sheet("Sheet1").row(0).cells
    assert cells[:4] == ("1.0", "1700000000000", "", "12345678901.5")
    assert [float(cell) for cell in cells[4:]] == numbers
