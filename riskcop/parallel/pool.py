"""Tasks on this machine's cores. This process is one of the workers, and never waits for another to start."""

import gc
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import cache
from queue import SimpleQueue
from typing import Any, TypeVar

from riskcop.errors import RiskcopError
from riskcop.parallel.batch import Batch, Parcel, Task, drop_oldest, run_batch
from riskcop.parallel.forked import ForkedProcess, may_fork

Entry = TypeVar("Entry")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_IDLE_SECONDS = 30


class _FreshProcess:
    """A new Python, which ends when it has been idle for a while and starts again when needed.

    Its executor is our own: loky's reusable one belongs to the caller, and to joblib.
    """

    def __init__(self) -> None:
        # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in the user's script.
        import loky

        self._executor = loky.ProcessPoolExecutor(
            1, timeout=_IDLE_SECONDS, initializer=_set_up_worker, env=_ONE_THREAD
        )

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._executor.submit(function, *arguments).result()

    def kill(self) -> None:
        self._executor.shutdown(kill_workers=True)


class _Worker:
    """One process, which keeps the parcels that it has been sent."""

    def __init__(self) -> None:
        self._process: ForkedProcess | _FreshProcess = ForkedProcess() if may_fork() else _FreshProcess()
        self._turn = threading.Lock()
        self._killed = False
        self.last_used = time.monotonic()

    def prepare(self, task: Task, parcel: Parcel) -> None:
        """Return once the process has started, imported the task and unpacked the parcel."""
        try:
            self.run(task, parcel, [])
        except BrokenExecutor:
            if self._killed:
                raise
            self._process = _FreshProcess()  # it died between runs, which is no fault of this one
            self.run(task, parcel, [])

    def run(self, task: Task, parcel: Parcel, items: Sequence[Any]) -> list[Any]:
        with self._turn:
            results = self._process.call(_run_in_worker, task, parcel.name, None, items)
            if results is None:
                results = self._process.call(_run_in_worker, task, parcel.name, parcel.packed, items)
            self.last_used = time.monotonic()
            return results

    def kill(self) -> None:
        self._killed = True
        self._process.kill()


_spare_workers: deque[_Worker] = deque()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_spare_workers.clear)


def has_workers_at_hand() -> bool:
    """Tell whether workers need no starting, because they are copies or an earlier run has left them."""
    return may_fork() or any(
        time.monotonic() - worker.last_used < _IDLE_SECONDS for worker in _spare_workers.copy()
    )


def run_on_pool(
    workers: int, task: Task, parcel: Parcel, batches: list[Batch], meanwhile: Callable[[], object]
) -> Iterator[Batch]:
    """Yield results by position as they finish. This process calls ``meanwhile`` before it takes a task."""
    pending, spare = deque(batches), _drain(_spare_workers)
    finished: SimpleQueue[Batch | BaseException] = SimpleQueue()
    others = [next(spare, None) or _Worker() for _ in range(min(workers - 1, len(batches)))]

    def feed(worker: _Worker) -> None:
        try:
            worker.prepare(task, parcel)
            for first, items in _drain(pending):
                finished.put((first, worker.run(task, parcel, items)))
        except BaseException as error:
            finished.put(error)

    try:
        for worker in others:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        meanwhile()
        own = _drain(pending)
        for _ in batches:
            if finished.empty() and (batch := next(own, None)):
                yield batch[0], [task(parcel.shared, item) for item in batch[1]]
            elif isinstance(outcome := finished.get(), BaseException):
                raise outcome
            else:
                yield outcome
    except BaseException as error:
        pending.clear()
        for worker in others:
            worker.kill()
        if isinstance(error, BrokenExecutor):
            raise RiskcopError(
                "A worker process died, most likely for lack of memory. Try fewer workers."
            ) from None
        raise
    _spare_workers.extendleft(reversed(others))
    _end_spare_workers_at_exit()


@cache
def _end_spare_workers_at_exit() -> None:
    """Otherwise Python's exit would wait for each worker to finish its imports, and then to undo them."""

    def end_spare_workers() -> None:
        for worker in _drain(_spare_workers):
            worker.kill()

    # atexit runs too late, after loky has waited. This is loky's own hook, and the last one registered runs first.
    if register := getattr(threading, "_register_atexit", None):
        register(end_spare_workers)


def _drain(entries: deque[Entry]) -> Iterator[Entry]:
    with suppress(IndexError):
        while True:
            yield entries.popleft()


_received: dict[str, Any] = {}  # in a worker, the shared objects by their parcels' names


def _run_in_worker(task: Task, name: str, packed: bytes | None, items: Sequence[Any]) -> list[Any] | None:
    """Return the results, or None to ask for the parcel."""
    if name in _received:
        shared = _received.pop(name)
    elif packed is None:
        return None
    else:
        shared = pickle.loads(packed)
    _received[name] = shared
    drop_oldest(_received)
    return run_batch(task, shared, items)


def _set_up_worker() -> None:
    # Ctrl-C is left to the parent, which ends the workers without a traceback from each.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The imports make many objects and no garbage, so looking for it less often shortens the start.
    gc.set_threshold(50_000)
