"""A run leaves the caller's process as it found it, and keeps within its means."""

import multiprocessing
import os
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import loky
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from riskcop.errors import RiskcopError
from riskcop.parallel import Runner, available_memory, ignored_warnings, memory, one_thread
from tests.parallel.tasks import Counted, meet, process_id, process_ids_on_two_workers

MB = 1_000_000


def test_the_callers_reusable_executor_outlives_a_run_and_a_failure():
    theirs = loky.get_reusable_executor(1)
    try:
        before = theirs.submit(os.getpid).result()
        Runner(workers=2).map(process_id, None, range(4))
        with pytest.raises(ZeroDivisionError):
            Runner(workers=3).map(divmod, 1, [0] * 4)
        assert loky.get_reusable_executor(1) is theirs
        assert theirs.submit(os.getpid).result() == before
    finally:
        theirs.shutdown()


def test_a_worker_gets_a_shared_object_once_and_is_replaced_if_it_died_idle(tmp_path):
    shared, runner = Counted(tmp_path / "log"), Runner(workers=2)
    for call in "abc":
        processes = set(runner.map(meet, shared, [tmp_path / call] * 6))
        runner.map(process_id, call, range(2))
    assert shared.log.read_text().split() == ["packed", "unpacked"]
    (worker,) = processes - {os.getpid()}
    psutil.Process(worker).kill()
    assert len(set(runner.map(meet, shared, [tmp_path / "d"] * 6)) - {worker}) == 2


def test_a_worker_that_dies_at_work_is_a_clear_error(tmp_path):
    def die_in_a_worker(parent, folder):
        if meet(None, folder) != parent:
            os._exit(1)

    with pytest.raises(RiskcopError, match="A worker process died"):
        Runner(workers=2).map(die_in_a_worker, os.getpid(), [tmp_path] * 4)


def test_inside_a_multiprocessing_worker_a_run_keeps_to_that_process():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(process_ids_on_two_workers) == {pool.apply(os.getpid)}


def overlap(context):
    """Enter a context in two threads, and leave it in the same order, which nested contexts never do."""
    both_in, first_in, first_out = threading.Barrier(2), threading.Event(), threading.Event()

    def task(shared, is_first):
        if not is_first:
            first_in.wait(60)
        with context():
            first_in.set()
            both_in.wait(60)
            if not is_first:
                first_out.wait(60)
        first_out.set()

    return task


def test_threads_leave_the_warning_filters_alone_whatever_a_library_does():
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as threads:
        Runner(threads).map(overlap(lambda: warnings.catch_warnings(action="ignore")), None, [True, False])
        assert warnings.filters == before
        list(threads.map(overlap(ignored_warnings), [None, None], [True, False]))
        assert warnings.filters == before


def test_ignored_warnings_silences_only_its_own_thread_and_message():
    with pytest.warns(UserWarning) as seen, ThreadPoolExecutor(1) as thread:
        with ignored_warnings("noise"):
            warnings.warn("noise here", stacklevel=1)
            warnings.warn("news", stacklevel=1)
            thread.submit(warnings.warn, "noise elsewhere").result()
        warnings.warn("noise later", stacklevel=1)
    assert [str(warning.message) for warning in seen] == ["news", "noise elsewhere", "noise later"]


def test_threads_give_blas_its_threads_back():
    with one_thread():
        pass  # loads the libraries
    with threadpool_limits(2), ThreadPoolExecutor(2) as threads:
        before = threadpool_info()
        list(threads.map(overlap(one_thread), [None, None], [True, False]))
        assert threadpool_info() == before


@pytest.mark.parametrize(
    ("free", "task", "workers"), [(190, 1, 1), (450, 1, 3), (1000, 300, 2), (1310, 300, 3), (100, 300, 1)]
)
def test_each_further_worker_needs_room_to_start(monkeypatch, free, task, workers):
    monkeypatch.setattr(memory, "available_memory", lambda: free * MB)
    started = [1]

    def pool(count, task, parcel, batches, meanwhile):
        started.append(count)
        return batches

    monkeypatch.setattr("riskcop.parallel.runner.run_on_pool", pool)
    Runner(workers=8).map(process_id, None, range(20), task_bytes=task * MB)
    assert started[-1] == workers


SERVICE = "system.slice/riskcop.service"


@pytest.mark.parametrize(
    ("membership", "files", "room"),
    [
        (f"0::/{SERVICE}", {f"{SERVICE}/memory.max": 50 * MB, "system.slice/memory.max": "max"}, 50),
        (f"0::/{SERVICE}", {f"{SERVICE}/memory.max": 50 * MB, "system.slice/memory.max": 40 * MB}, 40),
        (
            "0::/",
            {"memory.max": 50 * MB, "memory.current": 30 * MB, "memory.stat": f"inactive_file {10 * MB}"},
            30,
        ),
        (f"5:cpu:/\n4:memory:/{SERVICE}\n0::/", {f"memory/{SERVICE}/memory.limit_in_bytes": 20 * MB}, 20),
        ("4:memory:/docker/named-by-the-host", {"memory/memory.limit_in_bytes": 20 * MB}, 20),
    ],
)
def test_a_limit_on_any_enclosing_cgroup_counts(tmp_path, monkeypatch, membership, files, room):
    for name, content in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "membership")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert available_memory() == room * MB
