"""How fast prices are read beside a bare ``pandas.read_csv``, and how the cost grows with the rows.

Run with ``python -m benchmarks.reading``. With ``--release-python PYTHON``, it also compares five kinds of
file with the riskcop that is installed for that Python.
"""

import argparse
import gzip
import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import best_seconds, hardware, markdown_table, peak_megabytes, shared_file
from benchmarks.release.installation import Installation, this_checkout
from riskcop.market import DataSettings, load_table
from riskcop.tables.stamps import read_stamp

_TURNS = 30
# Run in a process of its own by either version, so it uses the public interface alone.
_READ_ON_REQUEST = """
import sys, time
from riskcop import read_prices

for line in sys.stdin:
    start = time.process_time()
    read_prices(line.strip())
    print(time.process_time() - start, flush=True)
"""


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


def write_layouts(source: Path, folder: Path) -> dict[str, Path]:
    """Write the source's prices in each kind of file, and return those by description."""
    prices = pd.read_csv(source, index_col=0, parse_dates=True).rename_axis("date")
    prices.iloc[:, :200].copy().reset_index().melt("date", var_name="ticker").to_csv(
        folder / "long.csv", index=False
    )
    prices.iloc[:, :50].to_excel(folder / "book.xlsx", engine="xlsxwriter")
    prices.to_parquet(folder / "wide.parquet")
    (folder / "bars").mkdir()
    for ticker in prices.columns[:100]:
        bars = dict.fromkeys(("Open", "High", "Low", "Close", "Adj Close"), prices[ticker])
        pd.DataFrame(bars).assign(Volume=1000).dropna().to_csv(folder / "bars" / f"{ticker}.csv")
    return {
        "Wide CSV, 481 stocks": source,
        "Long CSV, 200 stocks": folder / "long.csv",
        "100 files of one stock": folder / "bars",
        "Workbook, 50 stocks": folder / "book.xlsx",
        "Parquet, 481 stocks": folder / "wide.parquet",
    }


def start_reader(version: Installation) -> subprocess.Popen[str]:
    """Start a process that reads each path sent to it."""
    command = [version.python, "-P", "-W", "ignore", "-c", _READ_ON_REQUEST]
    return subprocess.Popen(
        command, env=version.environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )


def processor_seconds(reader: subprocess.Popen[str], path: Path) -> float:
    assert reader.stdin and reader.stdout
    print(path, file=reader.stdin, flush=True)
    return float(reader.stdout.readline())


def against_release(source: Path, release_python: str) -> str:
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        start_reader(Installation(release_python)) as release,
        start_reader(this_checkout()) as current,
    ):
        for name, path in write_layouts(source, Path(folder)).items():
            # The versions take turns, so that a slow spell of the machine falls on both.
            turns = [
                (processor_seconds(release, path), processor_seconds(current, path)) for _ in range(_TURNS)
            ]
            old, new = np.transpose(turns)
            low, middle, high = np.percentile(new / old, [25, 50, 75])
            ratio = f"{middle:.2f} ({low:.2f} to {high:.2f})"
            rows.append([name, f"{np.median(old):.2f}", f"{np.median(new):.2f}", ratio])
    return markdown_table(["File", "Release, seconds", "Now", "Ratio: median (quartiles)"], rows)


def against_pandas(source: Path) -> str:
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
    return markdown_table(["Reader", "Seconds", "Added MB", "Ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.reading", description=__doc__)
    parser.add_argument("--release-python", help="a Python that has an earlier riskcop")
    options = parser.parse_args()
    source = shared_file("data/prices/sp481_adj.csv.gz")
    print(against_pandas(source))
    if options.release_python:
        print(f"\n{against_release(source, options.release_python)}")
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
