"""What travels to a worker: batches of items, and the object that their tasks share."""

import pickle
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from riskcop.parallel.memory import reuse_freed_memory
from riskcop.parallel.process import kept_warning_filters, one_thread

Task = Callable[[Any, Any], Any]
Batch = tuple[int, Sequence[Any]]
"""Some items, or their results, with the position of the first."""

KEPT_PARCELS = 3
"""So many shared objects stay with the workers: those used last."""


@dataclass(eq=False)
class Parcel:
    """A shared object, packed once, under a name by which workers know whether they have it."""

    shared: Any
    packed: bytes
    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    on_cluster: Any = None  # its Dask future, once it has been sent there


class Parcels:
    """The parcels that one runner has sent lately."""

    def __init__(self) -> None:
        self._by_identity: dict[int, Parcel] = {}

    def of(self, shared: Any) -> Parcel:
        parcel = self._by_identity.pop(id(shared), None) or Parcel(shared, pickle.dumps(shared))
        self._by_identity[id(shared)] = parcel
        drop_oldest(self._by_identity)
        return parcel

    def clear(self) -> None:
        self._by_identity.clear()


def drop_oldest(parcels: dict[Any, Any]) -> None:
    while len(parcels) > KEPT_PARCELS:
        del parcels[next(iter(parcels))]


def run_batch(task: Task, shared: Any, items: Sequence[Any]) -> list[Any]:
    reuse_freed_memory()
    with one_thread(), kept_warning_filters():
        return [task(shared, item) for item in items]
