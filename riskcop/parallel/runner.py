"""Choosing where tasks run, and collecting their results in order."""

import math
import multiprocessing
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from contextlib import contextmanager
from typing import Any, Self, TypeVar

from riskcop.errors import InputError
from riskcop.parallel.batch import Batch, Parcels, Task, run_batch
from riskcop.parallel.cluster import run_on_cluster
from riskcop.parallel.memory import reuse_freed_memory, workers_that_fit
from riskcop.parallel.pool import has_workers_at_hand, run_on_pool
from riskcop.parallel.process import one_thread
from riskcop.parallel.progress import Progress, progress_callback

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

# A worker needs most of a second for its imports, though nobody waits for it, and milliseconds for a task.
_SECONDS_WORTH_STARTING = 1.0
_SECONDS_WORTH_SENDING = 0.05
_SECONDS_TO_JUDGE_PACE = 0.1
_BATCHES_PER_WORKER = 25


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
        self._parcels = Parcels()

    @classmethod
    @contextmanager
    def open(
        cls, executor: Any = None, workers: int | None = None, progress: Progress | bool | None = None
    ) -> Iterator[Self]:
        """Yield a runner, and hold this process to the same arithmetic as its workers."""
        reuse_freed_memory()
        with progress_callback(progress) as callback, one_thread():
            runner = cls(executor, workers, callback)
            try:
                yield runner
            finally:
                runner._parcels.clear()

    def map(
        self,
        task: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        on_progress: Callable[[int], object] | None = None,
        task_bytes: int = 1,
        meanwhile: Callable[[], object] = lambda: None,
    ) -> list[Result]:
        """Return ``task(shared, item)`` for each item. No more workers start than fit in memory.

        A worker gets ``shared`` once, however many calls pass that same object, so it must not change.
        ``meanwhile`` is optional work for this process, which is done only if others are kept busy by then.
        """
        results: list[Any] = [None] * len(items)
        done = 0
        for first, batch in self._batches(task, shared, items, task_bytes, meanwhile):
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
        self,
        task: Task,
        shared: Any,
        items: Sequence[Any],
        task_bytes: int,
        meanwhile: Callable[[], object],
    ) -> Iterator[Batch]:
        if hasattr(self._executor, "scatter"):
            yield from run_on_cluster(self._executor, task, self._parcels.of(shared), items)
            return
        if self._executor is not None:
            yield from _run_on(self._executor, task, shared, _split(items, 0, _cores()))
            return
        # A daemon, such as a worker of multiprocessing.Pool, may not start processes.
        may_share = self._workers != 1 and not multiprocessing.current_process().daemon
        share, seconds = self._workers is not None, 0.0
        for position, item in enumerate(items):
            if may_share and share and position < len(items) - 1:
                parcel = self._parcels.of(shared)
                workers = min(self._workers or _cores(), workers_that_fit(task_bytes, len(parcel.packed)))
                if workers > 1:
                    yield from run_on_pool(workers, task, parcel, _split(items, position, workers), meanwhile)
                    return
                may_share = False
            began = time.perf_counter()
            result = task(shared, item)
            seconds += (took := time.perf_counter() - began)
            self._seconds_alone += took
            share = self._worth_sharing(seconds, position + 1, len(items))
            yield position, [result]

    def _worth_sharing(self, seconds: float, done: int, total: int) -> bool:
        ahead = seconds / done * (total - done)
        if has_workers_at_hand() or self._seconds_alone > _SECONDS_WORTH_STARTING:
            return ahead > _SECONDS_WORTH_SENDING
        return seconds > _SECONDS_TO_JUDGE_PACE and ahead > _SECONDS_WORTH_STARTING


def _cores() -> int:
    import loky  # it counts only the cores that a container or an affinity mask allows

    return loky.cpu_count()


def _split(items: Sequence[Any], first: int, workers: int) -> list[Batch]:
    size = max(math.ceil((len(items) - first) / (workers * _BATCHES_PER_WORKER)), 1)
    return [(start, items[start : start + size]) for start in range(first, len(items), size)]


def _run_on(executor: Any, task: Task, shared: Any, batches: list[Batch]) -> Iterator[Batch]:
    futures = {executor.submit(run_batch, task, shared, items): first for first, items in batches}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()
