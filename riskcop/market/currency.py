"""Currency codes, and the minor units in which some exchanges quote."""

from collections.abc import Mapping
from dataclasses import dataclass

from riskcop.errors import InputError, some_of


@dataclass(frozen=True)
class MinorUnit:
    """A fraction of a currency: ``10 ** places`` of them make one."""

    currency: str
    places: int


MINOR_UNITS = {
    "GBp": MinorUnit("GBP", 2),
    "GBX": MinorUnit("GBP", 2),
    "ZAc": MinorUnit("ZAR", 2),
    "ILA": MinorUnit("ILS", 2),
    "USX": MinorUnit("USD", 2),
    "KWF": MinorUnit("KWD", 3),
}
"""Pence in London, cents in Johannesburg and for US futures, agorot in Tel Aviv, and fils in Kuwait."""
MIXED_CURRENCIES = "The prices are in different currencies"
"""How the warning begins that conversion makes untrue."""
_SHARED_SIGNS = {
    "$": {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"},
    "kr": {"SEK", "NOK", "DKK", "ISK"},
}
_EXCHANGE_SUFFIXES = {
    "EUR": "AS AT BR DE F HE IR LS MC MI PA VI",
    "GBp": "L", "CHF": "SW", "SEK": "ST", "NOK": "OL", "DKK": "CO", "PLN": "WA", "TRY": "IS", "ILA": "TA",
    "ZAc": "JO", "CAD": "TO V", "BRL": "SA", "MXN": "MX", "JPY": "T", "HKD": "HK", "CNY": "SS SZ",
    "KRW": "KS KQ", "TWD": "TW", "INR": "NS BO", "SGD": "SI", "AUD": "AX", "NZD": "NZ",
}  # fmt: skip


def exchange_currency(ticker: str) -> str | None:
    """Return the unit that is usual on the exchange of a ticker's suffix. Some listings there use another."""
    stem, _, suffix = ticker.upper().rpartition(".")
    units = (unit for unit, suffixes in _EXCHANGE_SUFFIXES.items() if stem and suffix in suffixes.split())
    return next(units, None)


def standard_code(code: str) -> str:
    """Return a code in its usual letters. Only "GBp" is pence: "gbp" and "GBP" are pounds."""
    code = code.strip()
    if code == "GBp":
        return code
    return "ZAc" if code.upper() == "ZAC" else code.upper()


def major_currency(unit: str) -> str:
    """Return "GBP" for pence and for pounds."""
    return MINOR_UNITS[unit].currency if unit in MINOR_UNITS else unit


def minor_places(unit: str | None) -> int:
    """Return the power of ten by which a quote in ``unit`` is divided to be in its major currency."""
    return MINOR_UNITS[unit].places if unit in MINOR_UNITS else 0


def is_shared_sign(unit: str) -> bool:
    """Return whether ``unit`` is a sign, such as $, that several currencies use."""
    return unit in _SHARED_SIGNS


def is_same_currency(one: str, other: str) -> bool:
    """Return whether two codes or signs can mean one currency, in its major or its minor unit."""
    return bool(_meanings(one) & _meanings(other))


def common_currency(
    currencies: Mapping[str, str], remedy: str = "Set data.currency to the currency of the account."
) -> str | None:
    """Return the currency that everything named is in, if any is known. Refuse a mixture."""
    groups = _by_currency(currencies)
    if _are_mixed(groups):
        raise InputError(f"Mixed currencies cannot be added up. {_listed(groups)}. {remedy}")
    return min(groups, key=lambda currency: len(_meanings(currency)), default=None)


def mixed_currency_warnings(currencies: Mapping[str, str]) -> list[str]:
    """Warn of prices that stay in several currencies. Pence and pounds have the same returns."""
    groups = _by_currency(currencies)
    if not _are_mixed(groups):
        return []
    return [
        f"{MIXED_CURRENCIES} ({_listed(groups)}). Each return is in its own currency, so "
        "the risk leaves out exchange rates. Set data.currency to include them."
    ]


def _by_currency(currencies: Mapping[str, str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, unit in currencies.items():
        groups.setdefault(major_currency(unit), []).append(name)
    return groups


def _are_mixed(groups: Mapping[str, list[str]]) -> bool:
    return bool(groups) and not set.intersection(*map(_meanings, groups))


def _listed(groups: Mapping[str, list[str]]) -> str:
    return "; ".join(f"{currency}: {some_of(names, 4)}" for currency, names in groups.items())


def _meanings(currency: str) -> set[str]:
    return _SHARED_SIGNS.get(currency, {major_currency(currency)})
