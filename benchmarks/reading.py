"""How fast prices are read beside a bare ``pandas.read_csv``, and how the cost grows with the rows.

Run with ``python -m benchmarks.reading``.
"""

import gzip
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from benchmarks.harness import best_seconds, hardware, markdown_table, peak_megabytes, shared_file
from riskcop.market import DataSettings, load_table
from riskcop.tables.stamps import read_stamp


def read(path: Path) -> None:
    # A repeat would otherwise find the dates already parsed.
    read_stamp.cache_clear()
    load_table(DataSettings(files=(path,)))


def measure(reader: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """Return the best seconds of three reads, and the megabytes that the first adds to the peak."""
    before = peak_megabytes()
    reader(path)
    megabytes = peak_megabytes() - before
    return best_seconds(lambda: reader(path), repeats=3), megabytes


def in_new_process(reader: Callable[[Path], object], path: Path) -> tuple[float, float]:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(measure, reader, path).result()


def write_tenfold(source: Path, target: Path) -> None:
    """Write the file's rows ten times over, on consecutive business days."""
    header, *rows = gzip.decompress(source.read_bytes()).decode().splitlines()
    days = pd.bdate_range(end="2024-03-08", periods=10 * len(rows)).strftime("%Y-%m-%d")
    lines = [header, *(f"{day},{row.partition(',')[2]}" for day, row in zip(days, 10 * rows, strict=True))]
    target.write_bytes(gzip.compress("\n".join(lines).encode(), compresslevel=1))


def main() -> None:
    source = shared_file("data/prices/sp481_adj.csv.gz")
    with tempfile.TemporaryDirectory() as folder:
        tenfold = Path(folder) / "tenfold.csv.gz"
        write_tenfold(source, tenfold)
        bare, once, tenfolded = (
            in_new_process(pd.read_csv, source),
            in_new_process(read, source),
            in_new_process(read, tenfold),
        )
    rows = [
        ["`pandas.read_csv`, 481 stocks", f"{bare[0]:.2f}", f"{bare[1]:.0f}", ""],
        [
            "`read_prices`, the same file",
            f"{once[0]:.2f}",
            f"{once[1]:.0f}",
            f"{once[0] / bare[0]:.1f} times pandas' time",
        ],
        [
            "`read_prices`, ten times the rows",
            f"{tenfolded[0]:.2f}",
            f"{tenfolded[1]:.0f}",
            f"{tenfolded[0] / once[0]:.1f} times the time, {tenfolded[1] / once[1]:.1f} times the memory",
        ],
    ]
    print(markdown_table(["Reader", "Seconds", "Added MB", "Ratio"], rows))
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
