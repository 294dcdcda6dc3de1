"""What the user probably meant by a symbol that Yahoo does not know, or knows as something else."""

import re

_RENAMED = {
    "FB": "META", "ANTM": "ELV", "SQ": "XYZ", "ABC": "COR", "RE": "EG", "PKI": "RVTY", "FLT": "CPAY",
    "WLTW": "WTW", "BLL": "BALL", "UTX": "RTX", "PCLN": "BKNG", "NLOK": "GEN", "RDSA.L": "SHEL.L",
}  # fmt: skip
_MISTAKEN = {"APPL": "AAPL", "SPX": "^GSPC", "NDX": "^NDX", "DJIA": "^DJI", "VIX": "^VIX"}
_INSTRUMENTS = {"INDEX": r"\^.+", "FUTURE": ".+=F", "CURRENCY": ".+=X", "CRYPTOCURRENCY": ".+-(USD|EUR|GBP)"}
_RESPELLINGS = (
    (r"([A-Z]+)[./ ]([ABC])", r"\1-\2"),
    (r"(BRK|BF)([AB])", r"\1-\2"),
    (r"([A-Z-]+)(?:\.US|\.O|\.OQ|\.N| U[SNW](?: EQUITY)?)", r"\1"),
    (r"(?:NASDAQ:|NYSE:|\$)([A-Z-]+)", r"\1"),
    (r"([A-Z]+)(?:-L|\.UK| LN(?: EQUITY)?)", r"\1.L"),
    (r"(\d{3})\.HK", r"0\1.HK"),
)


def hint(symbol: str) -> str:
    """Return a sentence, with its leading space, on what to ask for in place of a symbol; or nothing."""
    if symbol in _RENAMED:
        return f" The company that traded as {symbol} is now {_RENAMED[symbol]}, with its whole history."
    if symbol in _MISTAKEN:
        return f" Did you mean {_MISTAKEN[symbol]}?"
    for pattern, spelling in _RESPELLINGS:
        if match := re.fullmatch(pattern, symbol):
            return f" Yahoo writes it {match.expand(spelling)}."
    return ""


def reuse_warnings(symbol: str) -> list[str]:
    """Warn of a symbol that downloads without error, although its company has moved to another."""
    if symbol not in _RENAMED:
        return []
    return [f"{symbol} may now be another security, such as a fund.{hint(symbol)}"]


def instrument_by_spelling(symbol: str) -> str | None:
    """Return Yahoo's type where the symbol shows it: ^GSPC, GC=F, EURUSD=X, BTC-USD."""
    return next((kind for kind, pattern in _INSTRUMENTS.items() if re.fullmatch(pattern, symbol)), None)
