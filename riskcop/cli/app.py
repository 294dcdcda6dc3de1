"""The commands under one name, and errors turned into messages and exit codes."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from riskcop.cli import analysis, files, options, risk, terminal, trading
from riskcop.errors import InputError, RiskcopError
from riskcop.version import __version__

_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    analysis.report,
    risk.risk,
    analysis.backtest,
    trading.rebalance,
    trading.history,
    files.prices,
    files.init,
):
    app.command(cls=trading.WithdrawsOnBadUsage if command is trading.rebalance else None)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"riskcop {__version__}")
        raise typer.Exit


@app.callback()
def _riskcop(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Portfolio tail risk: prices in, mean-CVaR weights and a report out. Try `riskcop report`."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit with its code."""
    # With pandas and SciPy loaded, full collections take longer than a small command, both on import and at exit.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    if arguments is None:  # This process is the command, and not a program that calls it.
        # BLAS is kept to one thread anyway, and the others would only spin.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        options.owns_process = True
    with terminal.session():
        try:
            app(arguments, prog_name="riskcop")
        except RiskcopError as error:
            terminal.say(f"Error: {error}")
            sys.exit(error.exit_code)
        except MemoryError:
            terminal.say("Error: out of memory. Use fewer --workers, or a smaller simulation.scenarios.")
            sys.exit(InputError.exit_code)
