"""Real processes that are killed, run out of disk, or start together. Each is forked, to spare the imports."""

import gc
import itertools
import os
import random
import shutil
import signal
import sys
import time

import pytest

from riskcop.rebalance import run
from tests.rebalance.desk import LAST_DAY

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")

EARLIER = "2024-06-03"
WRITES = {"mkdir", "flock", "unlink", "execute", "write", "flush", "fsync", "replace"}


class Trial:
    """Runs the last day's rebalance again and again from one starting state."""

    def __init__(self, desk, has_past):
        self.desk, self.past, self.old_orders = desk, [], None
        self._start = desk.folder / "start"
        if has_past:
            desk.rebalance("--as-of", EARLIER)
            self.past, self.old_orders = [EARLIER], self.orders()
            shutil.copytree(desk.state, self._start)
        desk.rebalance()
        self.new_orders, self.ledger_size = self.orders(), (desk.state / "ledger.sqlite").stat().st_size
        assert self.new_orders != self.old_orders

    def orders(self):
        path = self.desk.out / "orders.csv"
        return path.read_bytes() if path.exists() else None

    def reset(self):
        shutil.rmtree(self.desk.state, ignore_errors=True)
        if self.past:
            shutil.copytree(self._start, self.desk.state)

    def start(self, prepare=lambda: None):
        if child := os.fork():
            return child
        code = 99
        try:
            gc.disable()
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(120)
            prepare()
            code = self.desk.rebalance(code=None).code
        finally:
            os._exit(code)

    def recover(self):
        """Check what a run left, then that the next one ends with one decision and its whole orders."""
        left, decided = self.orders(), [*self.past, LAST_DAY]
        assert left in (None, self.new_orders, self.old_orders)
        if left:
            assert self.desk.recorded_dates() == (decided if left == self.new_orders else self.past)
            assert self.desk.result()["date"] == self.desk.recorded_dates()[-1]
        self.desk.rebalance()
        assert self.orders() == self.new_orders
        assert self.desk.recorded_dates() == decided
        assert sorted(path.name for path in self.desk.out.iterdir()) == [
            "orders.csv",
            "report.html",
            "result.json",
        ]


@pytest.fixture
def computed_once(monkeypatch):
    """Remember the two steps that write nothing, so that the many runs that stop at a write are quick."""

    def remember(name, key):
        step, answers = getattr(run, name), {}

        def remembered(first, *rest):
            if key(first) not in answers:
                answers[key(first)] = step(first, *rest)
            return answers[key(first)]

        monkeypatch.setattr(run, name, remembered)

    remember("gather_inputs", lambda request: request.as_of)
    remember("_new_decision", lambda inputs: inputs.date)


def exit_code(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def test_a_kill_at_random_moments_loses_nothing(desk):
    """RISKCOP_TEST_KILLS=1000 makes this the long test."""
    trial, moments, kills = Trial(desk, has_past=True), random.Random(0), 0
    trial.reset()
    began = time.perf_counter()
    assert exit_code(trial.start()) == 0
    span = time.perf_counter() - began
    while kills < int(os.environ.get("RISKCOP_TEST_KILLS", 8)):
        trial.reset()
        child = trial.start()
        time.sleep(moments.uniform(0, span))
        os.kill(child, signal.SIGKILL)
        code = exit_code(child)
        assert code in (0, -signal.SIGKILL)
        kills += code != 0
        span *= 1 if code else 0.9
        trial.recover()


def die_before_write(number):
    writes = itertools.count()

    def watch(frame, event, function):
        if event != "c_call" or function.__name__ not in WRITES:
            return
        module, caller = function.__module__, frame.f_code.co_name
        if (module in ("posix", "fcntl") or caller in ("record", "write_durably")) and next(writes) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    return lambda: sys.setprofile(watch)


def test_a_kill_at_each_write_loses_nothing(desk, computed_once):
    trial = Trial(desk, has_past=False)
    for number in itertools.count():
        trial.reset()
        code = exit_code(trial.start(die_before_write(number)))
        trial.recover()
        if code == 0:
            break
        assert code == -signal.SIGKILL
    assert number > 30


@pytest.mark.parametrize("has_past", [False, True])
@pytest.mark.parametrize("killed", [False, True])
def test_a_disk_that_fills_at_any_page_loses_nothing(desk, computed_once, has_past, killed):
    """A limit on file size fails the write that crosses it, or kills the process there, inside SQLite's commit."""
    trial = Trial(desk, has_past)

    def limit_files(size):
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if killed else signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    for size in range(trial.ledger_size - 100, 0, -4096 * (2 + has_past)):
        trial.reset()
        assert exit_code(trial.start(lambda size=size: limit_files(size))) == (
            -signal.SIGXFSZ if killed else 2
        )
        assert trial.orders() is None
        trial.recover()


@pytest.mark.parametrize("name", ["report.html", "result.json", "orders.csv"])
def test_a_disk_that_fills_after_the_ledger_leaves_no_output(desk, computed_once, monkeypatch, name):
    trial, rename = Trial(desk, has_past=True), os.replace

    def replace(source, target):
        if os.fspath(target).endswith(name):
            raise OSError(28, "No space left on device")
        rename(source, target)

    trial.reset()
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        assert "No space left" in desk.rebalance(code=2).stderr
    assert not list(desk.out.iterdir())
    trial.recover()
    assert desk.result()["repeat"]


def test_runs_started_together_decide_once(desk):
    trial = Trial(desk, has_past=False)
    for _ in range(2):
        trial.reset()
        gate, opener = os.pipe()
        children = [trial.start(lambda gate=gate: os.read(gate, 1)) for _ in range(3)]
        os.write(opener, b"...")
        assert set(map(exit_code, children)) in ({0}, {0, 5})
        assert (trial.orders(), desk.recorded_dates()) == (trial.new_orders, [LAST_DAY])
        os.close(gate)
        os.close(opener)


def test_a_second_run_is_turned_away_until_the_first_is_killed(desk):
    trial = Trial(desk, has_past=True)
    trial.reset()

    def stop_while_deciding():
        run.plan_trades = lambda *_: os.kill(os.getpid(), signal.SIGSTOP)

    child = trial.start(stop_while_deciding)
    try:
        assert os.WIFSTOPPED(os.waitpid(child, os.WUNTRACED)[1])
        assert trial.orders() is None
        (desk.out / "orders.csv").write_text("ticker,side,shares,price,value\n")
        assert "Another run" in desk.rebalance(code=5).stderr
        desk.rebalance("--no-such-flag", code=2)
        desk.rebalance("--dry-run")
        assert trial.orders() == b"ticker,side,shares,price,value\n"
    finally:
        os.kill(child, signal.SIGKILL)
        exit_code(child)
    desk.rebalance()
    assert trial.orders() == trial.new_orders
