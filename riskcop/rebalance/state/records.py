"""A decision as the ledger keeps it and result.json shows it. Money and shares are decimals, written as text.

A field that release 1.0.0 did not record has a default, with which its ledgers are read unchanged.
"""

import datetime
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, PlainSerializer

from riskcop.market.money import plain

Exact = Annotated[Decimal, PlainSerializer(plain, when_used="json")]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Order(_Record):
    """``price`` and ``value`` are in the asset's own currency. The last three fields need ``data.currency``."""

    ticker: str
    side: Literal["buy", "sell"]
    shares: Exact
    price: Exact
    value: Exact
    currency: str | None = None
    rate: Exact | None = None
    """The worth of one of ``currency`` in the account's."""
    base_value: Exact | None = None

    @property
    def account_value(self) -> Decimal:
        """The order's value in the account's currency."""
        return self.value if self.base_value is None else self.base_value


class RiskRecord(_Record):
    """Losses over the horizon, after any calibration, which multiplied them by ``factor``."""

    confidence: float
    var: float
    cvar: float
    factor: float


class TrackingRecord(_Record):
    """Weights against the benchmark. ``cvar`` is that of the difference in return, at the first level."""

    cvar: float
    historical_cvar: float
    beta: float | None
    active_weights: dict[str, float]


class WeightsRecord(_Record):
    """Some weights with their risk at each level."""

    weights: dict[str, float]
    risk: tuple[RiskRecord, ...]
    tracking: TrackingRecord | None = None


class AccountRecord(WeightsRecord):
    """The strategy's assets and the cash. Weights and risk are fractions of ``value``."""

    shares: dict[str, Exact]
    cash: Exact
    value: Exact


class DecisionRecord(_Record):
    """One date's inputs, target and orders. docs/rebalancing.md defines each field."""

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
    before: AccountRecord
    target: WeightsRecord
    after: AccountRecord
    drift: float
    """The largest distance of a weight from where the strategy wants it, as a share of what is to be invested."""
    inside_band: bool
    orders: tuple[Order, ...]
    costs: Exact
    breaches: tuple[str, ...]
    warnings: tuple[str, ...]
    currencies: dict[str, str] = {}
    rates: dict[str, Exact] = {}


class Entry(_Record):
    """A decision with its place in the ledger."""

    id: int
    recorded_at: datetime.datetime
    supersedes: int | None
    decision: DecisionRecord
