"""What a holdings file says, before its symbols are matched to any prices."""

import datetime
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from riskcop.market.holdings.settings import HoldingsSettings

Unit = Literal["shares", "weights", "values"]


@dataclass(frozen=True)
class Lot:
    """A row's shares, weight, value or cash. ``amount`` is None in a row without one, such as a footer."""

    where: str
    symbol: str
    name: str
    amount: Decimal | None
    is_cash: bool
    is_surely_cash: bool
    """Whether it is cash even if the prices have a ticker of its name."""
    is_title: bool
    """Whether the row has nothing but a line of text."""
    percent: bool
    currency: str | None
    """A code, or "$" for any dollar."""
    price: Decimal | None
    price_currency: str | None
    """The currency written with the price, if any."""
    value: Decimal | None

    @property
    def label(self) -> str:
        return self.symbol or self.name or self.where


@dataclass(frozen=True)
class Unread:
    """A row with numbers that lies in no table of positions or trades."""

    where: str
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Statement:
    """One account's lots on one date."""

    name: str
    unit: Unit
    lots: tuple[Lot, ...]
    columns: dict[str, str]
    """The heading that was used for each role."""
    date: datetime.date | None
    """The snapshot that was chosen, if the file has several."""
    stated_total: Decimal | None
    """The value that the file gives for the whole account."""
    unread: tuple[Unread, ...]
    settings: HoldingsSettings
    warnings: tuple[str, ...]
