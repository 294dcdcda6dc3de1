"""Choosing where tasks run, and collecting their results in order."""

import math
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import loky

from riskcop.errors import InputError, RiskcopError
from riskcop.parallel.batch import one_thread, run_batch
from riskcop.parallel.cluster import run_on_cluster
from riskcop.parallel.memory import available_memory
from riskcop.parallel.progress import Progress, progress_callback

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

# Starting workers costs about a second of imports, and handing tasks over some milliseconds.
_SECONDS_WORTH_STARTING = 3.0
_SECONDS_WORTH_SENDING = 0.1
_BATCHES_PER_WORKER = 16
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Runner:
    """Runs tasks on an executor or Dask client, on ``workers`` processes, or on all cores if that pays."""

    def __init__(self, executor: Any = None, workers: int | None = None, progress: Progress | None = None):
        if workers is not None and (not isinstance(workers, int) or workers < 1):
            raise InputError(f"workers is {workers!r}; it must be a whole number from 1 up.")
        if executor is not None and workers is not None:
            raise InputError("Give either workers or an executor (--scheduler), not both.")
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError("executor must be a concurrent.futures.Executor or a Dask Client.")
        self.progress: Progress = progress or (lambda stage, done, total: None)
        self._executor = executor
        self._workers = workers
        self._seconds_alone = 0.0
        self._started = False

    @classmethod
    @contextmanager
    def open(
        cls, executor: Any = None, workers: int | None = None, progress: Progress | bool | None = None
    ) -> Iterator[Self]:
        """Yield a runner, and hold this process to the same arithmetic as its workers."""
        with progress_callback(progress) as callback, one_thread():
            yield cls(executor, workers, callback)

    def map(
        self,
        task: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        on_progress: Callable[[int], object] | None = None,
        task_bytes: int = 1,
    ) -> list[Result]:
        """Return ``task(shared, item)`` for each item. No more workers start than fit in memory."""
        results: list[Any] = [None] * len(items)
        done = 0
        for first, batch in self._batches(task, shared, items, task_bytes):
            results[first : first + len(batch)] = batch
            done += len(batch)
            if on_progress:
                on_progress(done)
        return results

    def stage(self, name: str, total: int, before: int = 0) -> Callable[[int], object]:
        """Return an ``on_progress`` for a stage of which ``before`` tasks are already done."""
        self.progress(name, before, total)
        return lambda done: self.progress(name, before + done, total)

    def _batches(
        self, task: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any], task_bytes: int
    ) -> Iterator[tuple[int, list[Any]]]:
        if hasattr(self._executor, "scatter"):
            yield from run_on_cluster(self._executor, task, shared, items)
            return
        if self._executor is not None:
            yield from _run_on(self._executor, loky.cpu_count(), task, shared, items, 0)
            return
        workers = min(self._workers or loky.cpu_count(), max(available_memory() // task_bytes, 1))
        share = self._workers is not None
        for position, item in enumerate(items):
            if share and workers > 1 and position < len(items) - 1:
                self._started = True
                yield from _run_on_pool(workers, task, shared, items, position)
                return
            began = time.perf_counter()
            result = task(shared, item)
            share = self._worth_sharing(time.perf_counter() - began, len(items) - position - 1)
            yield position, [result]

    def _worth_sharing(self, task_seconds: float, tasks_left: int) -> bool:
        self._seconds_alone += task_seconds
        ahead = task_seconds * tasks_left
        warm = self._started or self._seconds_alone > _SECONDS_WORTH_STARTING
        return ahead > (_SECONDS_WORTH_SENDING if warm else _SECONDS_WORTH_STARTING)


def _run_on_pool(
    workers: int, task: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any], first: int
) -> Iterator[tuple[int, list[Any]]]:
    # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in the user's script.
    pool = loky.get_reusable_executor(workers, timeout=30, initializer=_ignore_interrupts, env=_ONE_THREAD)
    try:
        yield from _run_on(pool, workers, task, shared, items, first)
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise


def _ignore_interrupts() -> None:
    """Leave Ctrl-C to the parent, which ends the workers without a traceback from each."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run_on(
    executor: Any,
    workers: int,
    task: Callable[[Any, Any], Any],
    shared: Any,
    items: Sequence[Any],
    first: int,
) -> Iterator[tuple[int, list[Any]]]:
    size = max(math.ceil((len(items) - first) / (workers * _BATCHES_PER_WORKER)), 1)
    futures = {
        executor.submit(run_batch, task, shared, items[start : start + size]): start
        for start in range(first, len(items), size)
    }
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenExecutor:
        raise RiskcopError(
            "A worker process died, most likely for lack of memory. Try fewer workers."
        ) from None
    finally:
        # Loky fails the futures itself when it is shut down, and trips over cancelled ones.
        if not isinstance(executor, loky.ProcessPoolExecutor):
            for future in futures:
                future.cancel()
