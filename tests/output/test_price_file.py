import pytest

from riskcop import InputError
from riskcop.output import csv_text, publish_prices

TABLE = csv_text([["date", "A", "B,C"], ["2024-01-02", 100.0, float("nan")], ["2024-01-03", 1e-07, -2.5e22]])


@pytest.mark.parametrize("earlier", [TABLE, ""])
def test_an_earlier_table_is_replaced(tmp_path, earlier):
    (tmp_path / "out.csv").write_text(earlier)
    publish_prices(tmp_path / "out.csv", "new", [])
    assert (tmp_path / "out.csv").read_text() == "new"


@pytest.mark.parametrize(
    "text", ["notes", "Date,A\n2024-01-02,1.5\n", "date,A\n2024-01-02,1.5\n2024-01-03,2\n"]
)
def test_a_users_file_is_not(tmp_path, text):
    (tmp_path / "out.csv").write_text(text)
    with pytest.raises(InputError, match="did not write"):
        publish_prices(tmp_path / "out.csv", TABLE, [])
    assert (tmp_path / "out.csv").read_text() == text


@pytest.mark.parametrize(
    ("source", "out"),
    [("in/a.csv", "in/../in/a.csv"), ("link.csv", "in/a.csv"), ("in", "in/a.csv"), ("in", "in/new.csv")],
)
def test_an_input_is_never_changed_under_any_name(tmp_path, source, out):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.csv").write_text(TABLE)
    (tmp_path / "link.csv").symlink_to(tmp_path / "in/a.csv")
    with pytest.raises(InputError, match="among the inputs"):
        publish_prices(tmp_path / out, "new", [tmp_path / source])
    assert [path.read_text() for path in (tmp_path / "in").iterdir()] == [TABLE]
