import errno
import os
from pathlib import Path

import pytest

from riskcop import InputError
from riskcop.output import publish

RESULT = b'{\n  "format": 1,\n  "kind": "study"}'
OLD = {"report.html": b"old", "result.json": RESULT, "weights.csv": b"old", "figures/a.svg": b"a"}
NEW = {"report.html": b"new", "result.json": RESULT + b" ", "weights.csv": b"new", "forecasts.csv": b"f"}


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_dir() or path.read_bytes() for path in folder.rglob("*")
    }


def fail_on_call(monkeypatch, owner, name, number, error):
    real, calls = getattr(owner, name), iter(range(1000))

    def flaky(*args):
        if next(calls) == number:
            raise error
        return real(*args)

    monkeypatch.setattr(owner, name, flaky)


def test_a_new_report_leaves_nothing_of_the_old_one(tmp_path):
    publish(OLD, tmp_path / "used")
    page = publish(NEW, tmp_path / "used")
    publish(NEW, tmp_path / "fresh")
    assert page == tmp_path / "used" / "report.html"
    assert contents(tmp_path / "used") == contents(tmp_path / "fresh")
    assert set(contents(tmp_path / "used")) == set(NEW)


def test_other_files_and_edited_ones_stay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    publish({**OLD, "replicates.csv": b"r"}, Path())
    mine = {"notes.txt": b"n", "figures/mine.svg": b"a", "orders.csv": b"o", "replicates.csv": b"edited"}
    for name, content in mine.items():
        Path(name).write_bytes(content)
    publish(NEW, Path())
    assert mine.items() <= contents(tmp_path).items()
    assert set(contents(tmp_path)) == {*mine, *NEW, "figures"}


@pytest.mark.parametrize(
    ("earlier", "name"),
    [(None, "weights.csv"), (None, "report.html"), (None, "result.json"), (OLD, "forecasts.csv")],
)
def test_a_users_file_with_an_output_name_is_not_replaced(tmp_path, earlier, name):
    if earlier:
        publish(earlier, tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name}, which is not from an earlier riskcop report"):
        publish(NEW, tmp_path)
    assert contents(tmp_path) == before


def test_a_report_whose_page_was_taken_away_is_still_replaced(tmp_path):
    publish(OLD, tmp_path).unlink()
    publish(NEW, tmp_path)
    assert (tmp_path / "weights.csv").read_bytes() == b"new"


def test_a_listing_cannot_remove_a_file_outside_the_folder(tmp_path):
    page = publish(OLD, tmp_path / "out")
    (tmp_path / "a.svg").write_bytes(b"a")
    page.write_bytes(page.read_bytes().replace(b"figures/a.svg", b"../a.svg"))
    publish(NEW, tmp_path / "out")
    assert (tmp_path / "a.svg").exists()


@pytest.mark.parametrize("number", range(4))
def test_a_full_disk_leaves_the_earlier_report(tmp_path, monkeypatch, number):
    publish(OLD, tmp_path)
    before = contents(tmp_path)
    fail_on_call(monkeypatch, os, "fsync", number, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(InputError, match="No space left on device"):
        publish(NEW, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("number", range(8))
@pytest.mark.parametrize(("error", "raised"), [(PermissionError, InputError), (KeyboardInterrupt,) * 2])
def test_a_failure_at_any_move_restores_the_earlier_report(tmp_path, monkeypatch, number, error, raised):
    publish(OLD, tmp_path)
    before = contents(tmp_path)
    fail_on_call(monkeypatch, Path, "replace", number, error)
    with pytest.raises(raised):
        publish(NEW, tmp_path)
    assert contents(tmp_path) == before


def test_a_failure_leaves_no_new_folder(tmp_path, monkeypatch):
    fail_on_call(monkeypatch, Path, "replace", 3, PermissionError)
    with pytest.raises(InputError):
        publish(OLD, tmp_path / "reports" / "today")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("blocker", ["out", "out/figures"])
def test_a_file_where_a_folder_belongs_is_named(tmp_path, blocker):
    (tmp_path / blocker).parent.mkdir(exist_ok=True)
    (tmp_path / blocker).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{Path(blocker).name}: a file has that name"):
        publish(OLD, tmp_path / "out")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", [b"backtest", b"risk", b"rebalance"])
@pytest.mark.parametrize("taken", ["report.html", "result.json"])
def test_output_of_another_kind_is_not_replaced(tmp_path, kind, taken):
    publish({**OLD, "result.json": RESULT.replace(b"study", kind)}, tmp_path)
    (tmp_path / taken).unlink()
    before = contents(tmp_path)
    with pytest.raises(InputError, match="only by output of the same kind"):
        publish(NEW, tmp_path)
    assert contents(tmp_path) == before


def test_a_users_page_beside_riskcops_result_is_not_replaced(tmp_path):
    publish(OLD, tmp_path).write_text("mine")
    with pytest.raises(InputError, match="not from an earlier riskcop report"):
        publish(NEW, tmp_path)
