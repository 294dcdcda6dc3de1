from datetime import datetime
from functools import cache

import pytest
import typer.main

from riskcop.forecast import forecaster as fit
from riskcop.market import clock
from tests.rebalance.desk import LAST_DAY, Desk

# Building the parser is a third of a small run.
parser_of = cache(typer.main.get_command)


@pytest.fixture
def set_clock(monkeypatch):
    return lambda utc: monkeypatch.setattr(clock, "now", lambda: datetime.fromisoformat(f"{utc}Z"))


@pytest.fixture
def desk(tmp_path, monkeypatch, set_clock):
    """A desk on the evening of its last price, which measures risk on few scenarios."""
    set_clock(f"{LAST_DAY} 23:00")
    monkeypatch.setattr(fit, "_FRESH_SCENARIOS", 2000)
    monkeypatch.setattr(typer.main, "get_command", parser_of)
    return Desk(tmp_path)
