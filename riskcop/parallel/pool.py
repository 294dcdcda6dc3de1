"""Tasks on this machine's cores. This process is one of the workers, so none idles while the others start."""

import pickle
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import loky

from riskcop.errors import RiskcopError
from riskcop.parallel.batch import Batch, run_batch

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_on_pool(
    workers: int,
    task: Callable[[Any, Any], Any],
    shared: Any,
    batches: list[Batch],
    meanwhile: Callable[[], object],
) -> Iterator[Batch]:
    """Yield results by position as they finish. This process calls ``meanwhile`` before it takes a task."""
    # Unlike multiprocessing, loky needs no `if __name__ == "__main__"` in the user's script.
    pool = loky.get_reusable_executor(
        workers - 1, timeout=30, initializer=_ignore_interrupts, env=_ONE_THREAD
    )
    # Packed now, as this process fills the caches of ``shared`` while it works.
    packed, pending = pickle.dumps(shared), deque(batches)
    finished: SimpleQueue[Batch | BaseException] = SimpleQueue()

    def feed_a_worker() -> None:
        try:
            for first, items in _drain(pending):
                finished.put((first, pool.submit(_run_packed, task, packed, items).result()))
        except BaseException as error:
            finished.put(error)

    try:
        for _ in range(workers - 1):
            threading.Thread(target=feed_a_worker, daemon=True).start()
        meanwhile()
        own = _drain(pending)
        for _ in batches:
            if finished.empty() and (batch := next(own, None)):
                yield batch[0], [task(shared, item) for item in batch[1]]
            elif isinstance(outcome := finished.get(), BaseException):
                raise outcome
            else:
                yield outcome
    except BaseException as error:
        pending.clear()
        pool.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise RiskcopError(
                "A worker process died, most likely for lack of memory. Try fewer workers."
            ) from None
        raise


def _drain(pending: deque[Batch]) -> Iterator[Batch]:
    with suppress(IndexError):
        while True:
            yield pending.popleft()


def _run_packed(task: Callable[[Any, Any], Any], shared: bytes, items: Any) -> list[Any]:
    return run_batch(task, pickle.loads(shared), items)


def _ignore_interrupts() -> None:
    """Leave Ctrl-C to the parent, which ends the workers without a traceback from each."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
