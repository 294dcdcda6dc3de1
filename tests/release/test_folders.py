"""Folders written by 1.0.0 are known as riskcop's, each of its own kind and account."""

import pytest

from riskcop.output import earlier_output
from tests.rebalance.desk import command

KINDS = {"report": "study", "backtest": "backtest", "live": "rebalance", "trial": "dry-run"}


def failing_rebalance(*flags):
    run = command("rebalance", "strategy.toml", "--holdings=absent.csv", *flags)
    assert run.code == 2
    return run.stderr


@pytest.mark.parametrize("taken", ["report.html", "result.json"])
def test_either_the_page_or_the_result_tells_the_kind(old_desk, taken):
    for folder in KINDS:
        (old_desk / folder / taken).unlink()
    assert {folder: earlier_output(old_desk / folder).kind for folder in KINDS} == KINDS


@pytest.mark.parametrize("folder", ["state/output", "live", "trial"])
def test_a_failed_run_withdraws_the_old_orders_of_its_account(old_desk, folder):
    failing_rebalance("--state=state", "--out", folder)
    assert not list((old_desk / folder).iterdir())


def test_old_orders_are_safe_from_another_account_and_from_a_dry_run(old_desk):
    assert "another account" in failing_rebalance("--state=other", "--out=live")
    failing_rebalance("--state=other", "--out=live", "--dry-run")
    assert len(list((old_desk / "live").iterdir())) == 3
