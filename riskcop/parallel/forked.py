"""Workers that are copies of this process, which start in milliseconds because they import nothing.

A copy of someone else's program could inherit a lock that one of its threads holds, so only riskcop's own
command asks for these, and only on Linux.
"""

import gc
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from riskcop.parallel.process import ignored_warnings

_is_allowed = False


def allow_forking() -> None:
    """Say that this process is riskcop's own."""
    global _is_allowed
    _is_allowed = sys.platform == "linux"


def may_fork() -> bool:
    """Tell whether workers are to be copies."""
    return _is_allowed


class ForkedProcess:
    """Calls functions one at a time. It ends when this process does, however that ends."""

    def __init__(self) -> None:
        self._connection, theirs = Pipe()
        self._ending, self._has_ended = threading.Lock(), False
        # Python warns of the progress bar's thread, whose locks the copy never takes.
        with ignored_warnings(category=DeprecationWarning):
            self._pid = os.fork()
        if not self._pid:
            _serve(theirs)
        theirs.close()

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return the function's result, or raise its error. Raise BrokenExecutor if the process has died."""
        try:
            self._connection.send((function, arguments))
            result, error, where = self._connection.recv()
        except (EOFError, OSError):
            raise BrokenExecutor from None
        if error is not None:
            raise error from RuntimeError(f"In a worker:\n{where}")
        return result

    def kill(self) -> None:
        """End the process, even in the middle of a call."""
        with self._ending, suppress(ProcessLookupError, ChildProcessError):
            if not self._has_ended:
                self._has_ended = True
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)


def _serve(connection: Connection) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        gc.freeze()
        # A copy of the ledger's lock, or of the other end of a pipe, would outlive a parent that is killed.
        os.closerange(3, connection.fileno())
        os.closerange(connection.fileno() + 1, os.sysconf("SC_OPEN_MAX"))
        while True:
            function, arguments = connection.recv()
            try:
                answer: tuple[Any, Exception | None, str] = function(*arguments), None, ""
            except Exception as error:
                answer = None, error, traceback.format_exc()
            connection.send(answer)
    finally:
        os._exit(0)  # without flushing the parent's buffers, or running its exit handlers
