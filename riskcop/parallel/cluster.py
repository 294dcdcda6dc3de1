"""Tasks on a Dask cluster."""

import logging
import pickle
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from riskcop.errors import InputError, RiskcopError
from riskcop.parallel.batch import Batch, Parcel, Task, run_batch
from riskcop.parallel.process import ignored_warnings
from riskcop.version import __version__

_PATIENCE_SECONDS = 5
_SECONDS_BETWEEN_CHECKS = 1.0
_SECONDS_OF_SILENCE = 120.0  # from a scheduler whose connection is still open
_SECONDS_WITHOUT_WORKERS = 30.0
_SECONDS_TO_SCALE_UP = 3600.0  # for a cluster that starts workers on demand, perhaps through a batch queue


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a client of the scheduler at ``address``, once it has a worker that runs this release."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install riskcop with its extra, ".[cluster]".') from None
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"Cannot reach the Dask scheduler at {address}: {error}. Check that `dask scheduler` runs there."
        ) from None
    with _without_dasks_tracebacks(), client:
        _check_workers(client, address)
        yield client


@contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """Dask logs one as it tries to reach a lost scheduler, which our own error reports in a sentence."""

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(has_no_traceback)
    try:
        yield
    finally:
        logger.removeFilter(has_no_traceback)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=4 * _PATIENCE_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The Dask scheduler at {address} has no workers. Start `dask worker {address}`."
        ) from None

    def release() -> str:
        import riskcop.version

        return riskcop.version.__version__

    for worker, found in client.run(release, on_error="return").items():
        if found != __version__ and not isinstance(found, OSError):
            raise InputError(f"The Dask worker {worker} needs riskcop {__version__}; it answered: {found}.")


def run_on_cluster(client: Any, task: Task, parcel: Parcel, items: Sequence[Any]) -> Iterator[Batch]:
    """Yield each item's position and result as it finishes. The parcel leaves this process once."""
    from distributed import KilledWorker

    watch = _Watch(client)
    watch.check()
    futures = []
    try:
        with ignored_warnings("Sending large graph"):
            if parcel.on_cluster is None:
                # Scattered data dies with its workers. The scheduler can run a task again.
                parcel.on_cluster = client.submit(pickle.loads, parcel.packed, pure=False)
            packed = [pickle.dumps([item]) for item in items]
            futures = client.map(_run_packed, packed, task=task, shared=parcel.on_cluster, pure=False)
        # Dask waits for results without end, so another thread does that while this one keeps watch.
        finished: SimpleQueue[Batch | BaseException] = SimpleQueue()
        threading.Thread(target=_collect, args=(client, futures, finished), daemon=True).start()
        for _ in futures:
            yield watch.next_of(finished)
    except KilledWorker as error:
        raise RiskcopError(f"Dask workers kept dying, most likely for lack of memory: {error}") from None
    except RiskcopError:
        raise
    except Exception:
        watch.check()  # a lost scheduler shows as one of many errors
        raise
    finally:
        # Unlike client.cancel, this waits for no answer.
        for future in futures:
            with suppress(Exception):
                future.release()


def _collect(client: Any, futures: list[Any], finished: SimpleQueue[Batch | BaseException]) -> None:
    from distributed import as_completed

    positions = {future.key: position for position, future in enumerate(futures)}
    try:
        for ready in as_completed(futures, loop=client.loop).batches():
            for future, results in zip(ready, client.gather(ready), strict=True):
                finished.put((positions[future.key], results))
    except BaseException as error:
        finished.put(error)


class _Watch:
    """Turns the loss of the scheduler, or of all workers, into an error."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._without_workers_since: float | None = None
        is_adaptive = getattr(getattr(client, "cluster", None), "_adaptive", None) is not None
        self._patience = _SECONDS_TO_SCALE_UP if is_adaptive else _SECONDS_WITHOUT_WORKERS

    def next_of(self, finished: SimpleQueue[Batch | BaseException]) -> Batch:
        while True:
            try:
                outcome = finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
            except Empty:
                self.check()
                continue
            if isinstance(outcome, BaseException):
                raise outcome
            self._without_workers_since = None
            return outcome

    def check(self) -> None:
        if self._count_workers():
            self._without_workers_since = None
        elif self._without_workers_since is None:
            self._without_workers_since = time.monotonic()
        elif time.monotonic() - self._without_workers_since > self._patience:
            raise RiskcopError(
                f"The Dask cluster has had no workers for {self._patience:g} s, so the run was stopped. "
                "Start `dask worker` again, and repeat the run."
            )

    def _count_workers(self) -> int:
        """Keep asking while the client is connected, as a busy scheduler may be slow to answer."""
        deadline = time.monotonic() + _SECONDS_OF_SILENCE
        while self._client.status == "running" and time.monotonic() < deadline:
            with suppress(OSError, RuntimeError, AttributeError, CancelledError):
                return len(self._client.nthreads(callback_timeout=_SECONDS_OF_SILENCE / 8))
            time.sleep(_SECONDS_BETWEEN_CHECKS)
        seen = (
            f"no answer for {_SECONDS_OF_SILENCE:g} s"
            if self._client.status == "running"
            else "connection closed"
        )
        raise RiskcopError(
            f"The Dask scheduler was lost ({seen}). Check that `dask scheduler` runs, and repeat the run."
        ) from None


def _run_packed(items: bytes, task: Task, shared: Any) -> list[Any]:
    # Packed, so that Dask does not take an item apart in search of futures.
    return run_batch(task, shared, pickle.loads(items))
