"""The schedules and the fields in docs/rebalancing.md."""

import re
import shlex
from pathlib import Path

from tests.rebalance.desk import LAST_DAY, command

MANUAL = (Path(__file__).parents[2] / "docs" / "rebalancing.md").read_text(encoding="utf-8")


def test_the_scheduled_commands_run_from_any_folder(desk):
    lines = re.findall(r"/venv/bin/riskcop (rebalance .*)", MANUAL)
    assert len(lines) == 2
    for line in lines:
        arguments = [word.replace("/srv/core", str(desk.folder)) for word in shlex.split(line)]
        assert command(*arguments).code == 0
        assert desk.orders()
    assert desk.recorded_dates() == [LAST_DAY]


def test_every_field_is_described(desk):
    desk.rebalance("--as-of=2024-06-03")
    [past], result = desk.history()["decisions"], desk.result()
    fields = {*result, *result["after"], *result["after"]["risk"][0], *past, *past["outcome"]}
    assert {field for field in fields if f"`{field}`" not in MANUAL} == set()
