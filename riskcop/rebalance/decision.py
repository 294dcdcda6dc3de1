"""A decision as the ledger keeps it and result.json shows it. Money and shares are decimals, written as text."""

import datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, PlainSerializer

from riskcop.market.money import plain

Exact = Annotated[Decimal, PlainSerializer(plain, when_used="json")]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Order(_Record):
    ticker: str
    side: Literal["buy", "sell"]
    shares: Exact
    price: Exact
    value: Exact


class Risk(_Record):
    """Losses over the horizon, after any calibration, which multiplied them by ``factor``."""

    confidence: float
    var: float
    cvar: float
    factor: float


class Exposure(_Record):
    weights: dict[str, float]
    risk: tuple[Risk, ...]


class Account(Exposure):
    """The strategy's assets and the cash. Weights and risk are fractions of ``value``."""

    shares: dict[str, Exact]
    cash: Exact
    value: Exact


class Decision(_Record):
    version: str
    date: datetime.date
    strategy: dict[str, Any]
    data_source: str
    data_sha256: str
    horizon: int
    period: str
    currency: str | None
    closes: dict[str, Exact]
    close_basis: str
    accepted_prices: tuple[str, ...]
    excluded: tuple[str, ...]
    outside: dict[str, Exact]
    before: Account
    target: Exposure
    after: Account
    drift: float
    """The largest distance of a weight from its target before trading, as a share of what is to be invested."""
    inside_band: bool
    orders: tuple[Order, ...]
    costs: Exact
    breaches: tuple[str, ...]
    warnings: tuple[str, ...]


class Entry(_Record):
    """A decision with its place in the ledger."""

    id: int
    recorded_at: datetime.datetime
    supersedes: int | None
    decision: Decision


class Rebalance(_Record):
    """What one run has to show. ``entry`` is None in a dry run that found no such decision recorded."""

    decision: Decision
    entry: Entry | None
    repeat: bool
    dry_run: bool
    notices: tuple[str, ...]
    """Warnings about this run rather than about the decision."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.notices, *self.decision.warnings)
