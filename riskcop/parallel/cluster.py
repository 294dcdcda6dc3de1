"""Tasks on a Dask cluster."""

import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from riskcop.errors import InputError, RiskcopError
from riskcop.parallel.batch import run_batch
from riskcop.version import __version__

_PATIENCE_SECONDS = 5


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
    with client:
        _check_workers(client, address)
        yield client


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


def run_on_cluster(
    client: Any, task: Callable[[Any, Any], Any], shared: Any, items: Sequence[Any]
) -> Iterator[tuple[int, list[Any]]]:
    """Yield each item's position and result as it finishes. ``shared`` travels to a worker once."""
    from distributed import KilledWorker, as_completed

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # Scattered data dies with its workers. The scheduler can run a task again.
        model = client.submit(pickle.loads, pickle.dumps(shared), pure=False)
        packed = [pickle.dumps([item]) for item in items]
        futures = client.map(_run_packed, packed, task=task, shared=model, pure=False)
    positions = {future.key: position for position, future in enumerate(futures)}
    try:
        for future in as_completed(futures, loop=client.loop):
            yield positions[future.key], future.result()
    except KilledWorker as error:
        raise RiskcopError(f"Dask workers kept dying, most likely for lack of memory: {error}") from None
    finally:
        client.cancel(futures)


def _run_packed(items: bytes, task: Callable[[Any, Any], Any], shared: Any) -> list[Any]:
    # Packed, so that Dask does not take an item apart in search of futures.
    return run_batch(task, shared, pickle.loads(items))
