"""Borrowing settings that belong to the caller's whole process, safely from any number of threads."""

import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


class _Loan:
    """A context that the first thread to arrive enters, and the last to leave exits.

    If each thread saved and restored the setting itself, one would restore what another had changed.
    """

    def __init__(self, borrow: Callable[[], AbstractContextManager[Any]]) -> None:
        self._borrow = borrow
        self._lock, self._borrowed, self._holders = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._borrowed.enter_context(self._borrow())
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._borrowed.close()


@cache
def _libraries() -> ThreadpoolController:
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        import scipy.linalg  # noqa: F401 - it brings a BLAS of its own, which must be loaded to be found

    return ThreadpoolController()


_ONE_THREAD = _Loan(lambda: _libraries().limit(limits=1))
_WARNING_FILTERS = _Loan(warnings.catch_warnings)


def one_thread() -> AbstractContextManager[None]:
    """Keep BLAS on one thread: more would oversubscribe the cores, and round sums differently."""
    return _ONE_THREAD


def kept_warning_filters() -> AbstractContextManager[None]:
    """Put the warning filters back afterwards, whatever libraries do to them from several threads."""
    return _WARNING_FILTERS


class _ThisThreadsMessages:
    """Stands in for a warning filter's pattern, and matches only in the thread that made it."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern, re.IGNORECASE)
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self.thread and self._pattern.match(message) is not None


@contextmanager
def ignored_warnings(message: str = "", category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore, in this thread alone, warnings whose text starts with the regular expression ``message``.

    Use it in place of ``warnings.catch_warnings``, which can leave its filters on for good among threads.
    """
    messages = _ThisThreadsMessages(message)
    entry = ("ignore", messages, category, None, 0)
    with kept_warning_filters():
        warnings.filters.insert(0, entry)  # type: ignore[attr-defined]
        try:
            yield
        finally:
            messages.thread = None  # another thread may hold a copy of the filters, and put it back
            with suppress(ValueError):
                warnings.filters.remove(entry)  # type: ignore[attr-defined]
