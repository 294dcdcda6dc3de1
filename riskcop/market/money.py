"""Decimal amounts: keeping arithmetic exact, and writing the results."""

from decimal import Context, Decimal

# Enough digits that no sum or product of shares, prices and rates is ever rounded.
EXACT = Context(prec=120)
ZERO = Decimal(0)


def decimal(number: float) -> Decimal:
    """Return the number as it was written: 0.1, not the nearest binary fraction."""
    return Decimal(repr(float(number)))


def plain(amount: Decimal) -> str:
    """Return every digit, with no exponent and no trailing zeros."""
    return f"{amount.normalize(EXACT):zf}"


def grouped(amount: Decimal, places: int = 0) -> str:
    """Return every digit for people to read, with thousands marks and at least so many decimals."""
    return f"{amount:z,.{max(places, len(plain(amount).partition('.')[2]))}f}"
