"""One currency for an account's prices and cash."""

from collections.abc import Mapping

from riskcop.errors import InputError, some_of

HUNDREDTHS = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}
"""The minor units in which London, Johannesburg and Tel Aviv quote, with their currencies."""
_SHARED_SIGNS = {
    "$": {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"},
    "kr": {"SEK", "NOK", "DKK", "ISK"},
}


def is_same_currency(one: str, other: str) -> bool:
    return bool(_meanings(one) & _meanings(other))


def common_currency(
    currencies: Mapping[str, str], remedy: str = "Use a strategy and an account for each currency."
) -> str | None:
    """Return the currency that everything named is in, if any is known. Refuse a mixture."""
    groups: dict[str, list[str]] = {}
    for name, currency in currencies.items():
        groups.setdefault(HUNDREDTHS.get(currency, currency), []).append(name)
    if groups and not set.intersection(*map(_meanings, groups)):
        listed = "; ".join(f"{currency}: {some_of(names, 4)}" for currency, names in groups.items())
        raise InputError(f"Mixed currencies cannot be added up. {listed}. {remedy}")
    return min(groups, key=lambda currency: len(_meanings(currency)), default=None)


def _meanings(currency: str) -> set[str]:
    return _SHARED_SIGNS.get(currency, {HUNDREDTHS.get(currency, currency)})
