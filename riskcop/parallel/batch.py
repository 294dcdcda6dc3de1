"""What a worker runs: some tasks, with the numerical libraries held to one thread."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

Batch = tuple[int, Sequence[Any]]
"""Some items, or their results, with the position of the first."""

_lock = threading.Lock()
_limits: list[Any] = []


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 - it brings a BLAS of its own, which must be loaded to be found

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep BLAS on one thread: more would oversubscribe the cores, and round sums differently."""
    # The limit belongs to the process, so only the last thread to leave may lift it.
    with _lock:
        _limits.append(_libraries().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()


def run_batch(task: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]) -> list[Any]:
    with one_thread():
        return [task(shared, item) for item in items]
