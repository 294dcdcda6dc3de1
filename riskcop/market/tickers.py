"""Matching a ticker that a user wrote to one in the data, in any letter case."""

from collections.abc import Collection, Iterable

from riskcop.errors import InputError, did_you_mean, some_of


def ticker_key(ticker: str) -> str:
    """Return what all spellings of a ticker have in common."""
    return ticker.casefold()


def match_tickers(names: Iterable[str], tickers: Iterable[str]) -> dict[str, str]:
    """Return the ticker for each name that has one.

    The exact spelling wins. A name that fits several tickers, and none exactly, is refused.
    """
    spellings: dict[str, list[str]] = {}
    for ticker in dict.fromkeys(tickers):
        spellings.setdefault(ticker_key(ticker), []).append(ticker)
    matches = {}
    for name in names:
        candidates = spellings.get(ticker_key(name), [])
        if name in candidates:
            matches[name] = name
        elif len(candidates) == 1:
            matches[name] = candidates[0]
        elif candidates:
            raise InputError(
                f"{name} could be any of {some_of(candidates)}, which differ only in letter case. "
                "Write it exactly as one of them."
            )
    return matches


def find_ticker(name: str, tickers: Iterable[str]) -> str | None:
    """Return the ticker that ``name`` stands for, if there is one."""
    return match_tickers([name], tickers).get(name)


def require_tickers(
    names: Iterable[str], tickers: Collection[str], key: str, place: str = "the prices"
) -> dict[str, str]:
    """Return the ticker for every name that the setting or flag ``key`` gives.

    A name that is not in ``place`` is refused, and so are two spellings of one ticker.
    """
    distinct = list(dict.fromkeys(names))
    matches = match_tickers(distinct, tickers)
    first_names: dict[str, str] = {}
    for name in distinct:
        if name not in matches:
            raise InputError(f"{key} names {name}, which is not in {place}.{did_you_mean(name, tickers)}")
        first = first_names.setdefault(matches[name], name)
        if first != name:
            raise InputError(f"{key} names one ticker twice, as {first} and as {name}. Keep one.")
    return matches
