"""Running independent tasks here, on all cores or on a cluster, with the same results everywhere."""

from riskcop.parallel.cluster import connect
from riskcop.parallel.forked import allow_forking
from riskcop.parallel.memory import available_memory
from riskcop.parallel.process import ignored_warnings, one_thread
from riskcop.parallel.progress import Progress
from riskcop.parallel.runner import Runner

__all__ = [
    "Progress",
    "Runner",
    "allow_forking",
    "available_memory",
    "connect",
    "ignored_warnings",
    "one_thread",
]
