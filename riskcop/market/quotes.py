"""The closes at which holdings are valued and orders are priced."""

from decimal import Decimal

import numpy as np

from riskcop.market.currency import minor_places
from riskcop.market.money import decimal

# Yahoo keeps single precision, and undoing a split adds a rounding of its own.
_YAHOO_NOISE = 3e-7


def traded_price(close: float, currency: str | None, downloaded: bool) -> Decimal:
    """Return the close as it was quoted, 143.2 for Yahoo's 143.19999694824, in pounds rather than pence."""
    close = float(close)
    if downloaded or (len(repr(close)) > 12 and float(np.float32(close)) == close):
        ticks = (round(close, places) for places in (2, 3, 4))
        close = next(
            (tick for tick in ticks if abs(tick - close) <= _YAHOO_NOISE * close), float(f"{close:.7g}")
        )
    return decimal(close).scaleb(-minor_places(currency))
