"""What a rebalance may remove or replace, and what may replace a rebalance."""

import shutil

import pytest

from tests.rebalance.desk import command

HEADER = "ticker,side,shares,price,value\n"


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def live(desk):
    """A folder apart from the state, with the account's real orders."""
    desk.rebalance("--out", desk.folder / "live")
    return desk.folder / "live"


@pytest.mark.parametrize("flags", [[], ["--dry-run"], ["--dry-run", "--cash=x"], ["--no-such-flag"]])
@pytest.mark.parametrize(
    ("name", "text"),
    [("orders.csv", "mine"), ("orders.csv", HEADER), ("report.html", "<p>"), ("result.json", "{}")],
)
def test_a_users_own_file_is_never_removed(desk, flags, name, text):
    desk.state.mkdir()
    (desk.folder / name).write_text(text)
    for _ in range(2):
        desk.rebalance("--out", desk.folder, *flags, code=2)
    assert (desk.folder / name).read_text() == text
    assert desk.recorded_dates() == []


def test_a_dry_run_on_a_scratch_state_leaves_live_orders_alone(desk, live):
    before = files_in(live)
    desk.rebalance("--dry-run", "--cash=9", "--state", desk.folder / "scratch", "--out", live)
    assert (live / "dry-run/orders.csv").exists()
    desk.rebalance("--dry-run", "--cash=x", "--state", desk.folder / "scratch", "--out", live, code=2)
    assert (files_in(live), files_in(live / "dry-run")) == (before, {})


def test_another_account_is_refused_even_if_it_used_the_folder_before(desk, live):
    other = ["--state", desk.folder / "other", "--out", live, "--cash=90000"]
    before = files_in(live)
    assert "another account" in desk.rebalance(*other, code=2).stderr
    assert files_in(live) == before
    desk.rebalance("--out", live, "--cash=x", code=2)
    desk.rebalance(*other)
    theirs = files_in(live)
    assert "another account" in desk.rebalance("--out", live, code=2).stderr
    assert files_in(live) == theirs


@pytest.mark.parametrize("taken", [[], ["report.html"], ["result.json"], ["report.html", "result.json"]])
def test_stale_orders_are_withdrawn_whatever_has_been_taken_from_beside_them(desk, live, taken):
    for name in taken:
        (live / name).unlink()
    (live / "orders.csv").write_text((live / "orders.csv").read_text().replace(",", ";"), "utf-8-sig")
    desk.rebalance("--out", live, "--cash=x", code=2)
    assert files_in(live) == {}


def test_stale_orders_are_withdrawn_after_the_state_has_moved(desk, live):
    shutil.move(desk.state, desk.folder / "moved")
    desk.rebalance("--state", desk.folder / "moved", "--out", live, "--cash=x", code=2)
    assert files_in(live) == {}


def test_a_real_run_replaces_a_dry_run(desk):
    desk.rebalance("--dry-run", "--out", desk.folder / "out")
    desk.rebalance("--out", desk.folder / "out")
    assert '"dry_run": false' in (desk.folder / "out/result.json").read_text()


def test_a_report_and_a_rebalance_keep_out_of_each_others_folders(desk, live):
    before, report = files_in(live), desk.folder / "report"
    refused = command("report", desk.strategy, "--out", live, "--quiet")
    assert (refused.code, files_in(live)) == (2, before)
    assert "the output of a rebalance" in refused.stderr
    assert command("report", desk.strategy, "--out", report, "--quiet").code == 0
    before = files_in(report)
    assert "the output of a report" in desk.rebalance("--out", report, code=2).stderr
    assert files_in(report) == before
