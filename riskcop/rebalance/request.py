"""What a user asks of one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from riskcop.strategy import Strategy


@dataclass(frozen=True)
class Request:
    """The options of ``riskcop rebalance`` that bear on the decision."""

    strategy: Strategy
    holdings: Path
    cash: Decimal | None = None
    as_of: date | None = None
    calendar: str | None = None
    exclude: Sequence[str] = ()
    accept_prices: Sequence[str] = ()
    supersede: bool = False
    dry_run: bool = False


def listed_names(given: Sequence[str]) -> list[str]:
    """Return the tickers of a flag that may be repeated, or have commas between them."""
    return [name.strip() for each in given for name in each.split(",")]
