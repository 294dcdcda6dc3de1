"""A ledger written by 1.0.0 opens whole, and its decisions stand."""

import json

import pytest

from tests.rebalance.desk import command
from tests.release.comparing import lost, without

DAYS = ["2024-05-31", "2024-06-28"]


def rebalance(day, *flags):
    account = [f"--holdings=holdings-{day}.csv", "--state=state", f"--as-of={day}"]
    return command("rebalance", "strategy.toml", *account, "--json", "--workers=1", *flags)


def test_history_shows_every_field_of_both_decisions(old_desk):
    run = command("history", "--state=state", "--prices=prices.csv", "--json")
    assert not list(lost(json.loads((old_desk / "history.json").read_text()), json.loads(run.stdout), 1e-12))


@pytest.mark.parametrize("day", DAYS)
def test_repeating_an_old_decision_returns_it(old_desk, day):
    ledger = (old_desk / "state/ledger.sqlite").read_bytes()
    run = rebalance(day)
    assert run.code == 0, run.stderr
    old, new = json.loads((old_desk / f"result-{day}.json").read_text()), json.loads(run.stdout)
    assert not list(lost(without(old, "warnings") | {"repeat": True}, new))
    assert set(old["warnings"]) <= set(new["warnings"])
    assert (old_desk / "state/output/orders.csv").read_text() == (old_desk / f"orders-{day}.csv").read_text()
    assert (old_desk / "state/ledger.sqlite").read_bytes() == ledger


def test_the_same_inputs_lead_to_the_same_orders_in_a_new_ledger(old_desk):
    run = rebalance(DAYS[1], "--state=new")
    old = json.loads((old_desk / f"result-{DAYS[1]}.json").read_text())
    kept = without(old, "id", "recorded_at", "version", "strategy", "warnings", "breaches")
    assert not list(lost(kept, json.loads(run.stdout), 1e-6))


@pytest.mark.parametrize(
    "section",
    [
        '[limits.var]\nmeasure = "var"\nconfidence = 0.99\nhorizon = 20\nmax = 0.2',
        "[replay.spring]\nstart = 2024-03-01\nend = 2024-04-02",
        '[monitor]\nfactors = ["KO"]',
        "[stress.banks]\ndown = { JPM = 0.02 }",
        "[holdings]",
    ],
)
def test_sections_that_do_not_bear_on_a_decision_leave_it_standing(old_desk, section):
    with (old_desk / "strategy.toml").open("a") as file:
        file.write(f"\n{section}\n")
    run = rebalance(DAYS[1])
    assert run.code == 0, run.stderr
    assert json.loads(run.stdout)["repeat"]


@pytest.mark.parametrize("assignment", ['holdings.aliases={X="KO"}', "model.horizon=2"])
def test_a_new_key_that_bears_on_a_decision_counts_once_it_is_set(old_desk, assignment):
    run = rebalance(DAYS[1], "--set", assignment)
    assert run.code == 2
    assert f"{assignment.partition('=')[0]} was" in run.stderr


def test_a_new_decision_joins_the_old_ones(old_desk):
    assert json.loads(rebalance(DAYS[1], "--cash=2000", "--supersede").stdout)["supersedes"] == 2
    decisions = json.loads(command("history", "--state=state", "--json").stdout)["decisions"]
    assert [(one["id"], one["superseded_by"]) for one in decisions] == [(1, None), (2, 3), (3, None)]
