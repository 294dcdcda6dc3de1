"""The command's own workers, which are copies of its process."""

import subprocess
import sys

import pytest

from tests.markets import market

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only there are workers copies")

PRELUDE = """
import os, signal, time
from riskcop.errors import InputError, RiskcopError
from riskcop.parallel import Runner, allow_forking
allow_forking()
parent = os.getpid()
def run(task):
    return Runner(workers=2).map(task, None, range(20))
"""


def output_of(script):
    done = subprocess.run(
        [sys.executable, "-c", PRELUDE + script], capture_output=True, text=True, timeout=60
    )
    assert done.stderr == ""
    return done.stdout


@pytest.mark.parametrize(
    ("fault", "said"),
    [("raise InputError('A bad date.')", "InputError A bad date."), ("os._exit(1)", "A worker process died")],
)
def test_a_workers_error_or_death_reaches_the_caller(fault, said):
    script = f"""
def task(shared, item):
    if os.getpid() != parent:
        {fault}
    time.sleep(0.5)
try:
    run(task)
except RiskcopError as error:
    print(type(error).__name__, error)
"""
    assert said in output_of(script)


def test_a_worker_holds_none_of_its_parents_files_and_ends_when_that_is_killed(tmp_path):
    script = f"""
import psutil
lock = open({str(tmp_path / "lock")!r}, "w")
def task(shared, item):
    time.sleep(0.02)
run(task)
[worker] = psutil.Process().children()
print(sum(file.path == lock.name for file in worker.open_files()), flush=True)
os.kill(parent, signal.SIGKILL)
"""
    # The output ends only when the worker, which shares it, has ended too.
    assert output_of(script) == "0\n"


def test_the_command_gives_the_same_bytes_on_one_worker_and_two(tmp_path):
    market(260).to_csv(tmp_path / "prices.csv")
    command = [sys.executable, "-m", "riskcop", "backtest", "--prices=prices.csv", "--json", "--quiet"]
    settings = ["model.window=120", "model.degrees=30", "model.weights_for=holding_period"]
    command += [f"--set={setting}" for setting in (*settings, "simulation.replicates=2")]
    alone, shared = (
        subprocess.run([*command, f"--workers={count}"], cwd=tmp_path, capture_output=True, check=True).stdout
        for count in (1, 2)
    )
    assert alone == shared != b""
