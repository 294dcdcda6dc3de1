"""The exception family, each member with the exit code that the command line gives it."""

from collections.abc import Iterable
from difflib import get_close_matches


class RiskcopError(Exception):
    """Base of every error that riskcop raises on purpose."""

    exit_code = 1


class SolverError(RiskcopError):
    """The solver failed, or stopped before it had proved its answer optimal."""


class InputError(RiskcopError):
    """A setting, argument or file cannot be used."""

    exit_code = 2


class DataUnavailableError(RiskcopError):
    """Prices are unavailable or stale; a later attempt may succeed."""

    exit_code = 3


class InfeasibleError(RiskcopError):
    """No portfolio meets the mandate."""

    exit_code = 4


class BusyError(RiskcopError):
    """Another run holds the state folder."""

    exit_code = 5


class RiskcopWarning(UserWarning):
    """Something was dropped, filled or doubted, and the result has no field to say so."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence, with its leading space, that names the nearest known word; or nothing."""
    by_fold = {name.casefold(): name for name in known}
    matches = get_close_matches(word.casefold(), by_fold, n=1)
    return f" Did you mean {by_fold[matches[0]]}?" if matches else ""


def some_of(names: Iterable[object], most: int = 8) -> str:
    """List names for a message, cut short where there are many."""
    listed = [str(name) for name in names]
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
