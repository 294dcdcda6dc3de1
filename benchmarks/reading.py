"""How fast prices are read beside a bare ``pandas.read_csv``, and how the cost grows with the rows.

Run with ``python -m benchmarks.reading``. With ``--release-python PYTHON``, it also compares five kinds of
file with the riskcop that is installed for that Python.
"""

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from benchmarks.harness import best_seconds, hardware, markdown_table, peak_megabytes, shared_file
from riskcop.market import DataSettings, load_table
from riskcop.tables.stamps import read_stamp

# Run in a process of its own by either version, so it uses the public interface alone.
_COST_OF_READING = """
import cProfile, json, pstats, sys, time, timeit
from riskcop import read_prices

costs = []
for path in sys.argv[1:]:
    seconds = min(timeit.repeat(lambda: read_prices(path), timer=time.process_time, number=1, repeat=5))
    profile = cProfile.Profile()
    profile.runcall(read_prices, path)
    costs.append([seconds, pstats.Stats(profile).total_calls])
print(json.dumps(costs))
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


def cost_under(python: str, paths: list[Path], checkout: Path | None) -> list[list[float]]:
    """Return the processor seconds and function calls of reading each path, with ``checkout``'s code if given."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if checkout:
        environment["PYTHONPATH"] = str(checkout)
    command = [python, "-P", "-W", "ignore", "-c", _COST_OF_READING, *map(str, paths)]
    return json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)


def against_release(source: Path, release_python: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        files = write_layouts(source, Path(folder))
        theirs = cost_under(release_python, list(files.values()), None)
        ours = cost_under(sys.executable, list(files.values()), Path(__file__).parents[1])
    rows = [
        [name, f"{old:.2f}", f"{new:.2f}", f"{new / old:.2f}", f"{old_calls:,}", f"{new_calls:,}"]
        for name, (old, old_calls), (new, new_calls) in zip(files, theirs, ours, strict=True)
    ]
    return markdown_table(["File", "Release, seconds", "Now", "Ratio", "Release, calls", "Now"], rows)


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
