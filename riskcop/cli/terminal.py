"""What the commands print: results on stdout, everything else on stderr, all as plain text."""

import io
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from riskcop.display import printable

_logger = logging.getLogger("riskcop")


def say(message: str) -> None:
    """Print a message on stderr, with control characters spelt out."""
    print(printable(message), file=sys.stderr, flush=True)


def print_file(text: str) -> None:
    """Print a file's text. Sent to a pipe or a file it is UTF-8, so that no ticker is lost to a code page."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
        sys.stdout.buffer.flush()
    else:
        print(text, end="")


def warn(warnings: Iterable[str]) -> None:
    """Print each warning, also under ``--quiet``."""
    for warning in warnings:
        say(f"Warning: {warning}")


def set_quiet(quiet: bool) -> None:
    """Hide or show the library's notices."""
    _logger.setLevel(logging.WARNING if quiet else logging.INFO)


class _Notices(logging.Handler):
    # StreamHandler would keep the stderr of its first moment, and write through the progress bar.
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def session() -> Iterator[None]:
    """Show the library's notices, and survive a console that cannot encode a ticker."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    handler, level = _Notices(), _logger.level
    _logger.addHandler(handler)
    try:
        yield
    finally:
        _logger.removeHandler(handler)
        _logger.setLevel(level)
