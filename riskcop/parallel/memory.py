"""How much memory a run may use, and so how many workers."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

import numpy as np
import psutil

WORKER_BYTES = 200_000_000
"""What a worker process needs before its first task, for Python and the libraries."""

_MEMBERSHIPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class _CgroupFiles:
    """Where one version of Linux's control groups keeps its figures."""

    folder: str
    limit: str
    usage: str
    file_cache: tuple[str, ...]  # lines of memory.stat: memory in use that the kernel can take back


_VERSION_1 = _CgroupFiles(
    "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file")
)
_VERSION_2 = _CgroupFiles("", "memory.max", "memory.current", ("inactive_file", "active_file"))


def available_memory() -> int:
    """Return the bytes that are free on the machine, or under a container's or a service's limit if fewer."""
    return int(min([psutil.virtual_memory().available, *_room_in_cgroups()]))


def workers_that_fit(task_bytes: int, shared_bytes: int = 0) -> int:
    """Count this process, and each further one that has room to start, hold what is shared and run a task."""
    return 1 + max(available_memory() - task_bytes, 0) // (WORKER_BYTES + shared_bytes + task_bytes)


@cache
def reuse_freed_memory() -> None:
    """Have the C library keep freed arrays for the next task, instead of faulting new pages in each time.

    glibc keeps blocks up to the size of the largest, within 32 MB, that it has seen freed. This one is never touched.
    """
    with suppress(MemoryError):
        np.empty(30_000_000, dtype=np.uint8)


def _room_in_cgroups() -> Iterator[int]:
    """Yield the room left in this process's control group and each one above it, as any may set a limit."""
    for files, group in _memberships():
        for ancestor in (group, *group.parents):
            # A group without a limit has no such file, or has "max" in it.
            with suppress(OSError, ValueError):
                yield _room(_CGROUPS / files.folder / ancestor, files)


def _memberships() -> Iterator[tuple[_CgroupFiles, PurePosixPath]]:
    try:
        lines = _MEMBERSHIPS.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers:
            yield _VERSION_2, PurePosixPath(group.lstrip("/"))
        elif "memory" in controllers.split(","):
            yield _VERSION_1, PurePosixPath(group.lstrip("/"))


def _room(folder: Path, files: _CgroupFiles) -> int:
    limit, used = int((folder / files.limit).read_text()), 0
    with suppress(OSError, ValueError):
        figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        cached = sum(int(figures.get(name, 0)) for name in files.file_cache)
        used = int((folder / files.usage).read_text()) - cached
    return max(limit - used, 0)
