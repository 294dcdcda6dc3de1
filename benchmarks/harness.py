"""What the benchmarks share: their data, their clock and their tables."""

import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path


def shared_file(name: str) -> Path:
    """Return a file below ``RISKCOP_TEST_DATA``, or skip the benchmark with the reason."""
    folder = os.environ.get("RISKCOP_TEST_DATA")
    if not folder:
        print(f"Skipped: set RISKCOP_TEST_DATA to the folder that holds {name}.")
        sys.exit(0)
    return Path(folder) / name


def best_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """Return the shortest wall time of several runs."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_megabytes() -> float:
    """Return this process's peak resident memory (Linux)."""
    # getrusage would report the parent's peak in a freshly started child.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def hardware() -> str:
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(map(markdown_row, lines))


def markdown_row(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
