"""Print the table of speed targets: this checkout against release 1.0.0 and against fortitudo.tech."""

import argparse
import sys
import tempfile
import traceback
from pathlib import Path

from benchmarks.harness import hardware, markdown_row, markdown_table, shared_file
from benchmarks.release.installation import RELEASE_COMMIT, Installation, installed_release, this_checkout
from benchmarks.release.rows import HEADER, ROWS, Bench


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.release", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"by default all: {', '.join(ROWS)}")
    parser.add_argument(
        "--release-python",
        type=Path,
        help=f"a Python that has commit {RELEASE_COMMIT}; by default one is made",
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs or draws of this checkout's work (3)")
    parser.add_argument("--release-repeats", type=int, default=1, help="runs of the release's commands (1)")
    parser.add_argument(
        "--cut-off",
        type=float,
        metavar="X",
        help="stop the release's command once the ratio is X times the target",
    )
    parser.add_argument(
        "--smoke", action="store_true", help="tiny sizes, to see that it runs: no figure is valid"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"no row is named {unknown[0]}; choose from {', '.join(ROWS)}")
    if min(options.repeats, options.release_repeats) < 1:
        parser.error("repeats must be 1 or more")
    return options


def main() -> int:
    options = _options()
    shared_file("data/prices")  # without the data, stop before installing anything
    python = options.release_python
    release = Installation(str(python.absolute())) if python else installed_release()
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(
            this_checkout(),
            release,
            Path(folder),
            options.repeats,
            options.release_repeats,
            options.cut_off,
            options.smoke,
        )
        print(markdown_table(HEADER, []), flush=True)
        for name in options.rows or ROWS:
            try:
                for row in ROWS[name](bench):
                    print(markdown_row(row), flush=True)
            except Exception:  # the other rows take minutes, and are still wanted
                failures += 1
                traceback.print_exc()
                print(markdown_row([name, "", "", "failed", ""]), flush=True)
    print("\nSmoke test: no figure is valid." if options.smoke else f"\n{hardware()}.")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
