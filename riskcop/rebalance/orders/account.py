"""Shares and cash at one date's prices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from riskcop.errors import InputError
from riskcop.market.money import ZERO


@dataclass(frozen=True)
class ValuedAccount:
    """Money is in the account's currency. Use it in the ``EXACT`` decimal context."""

    shares: Mapping[str, Decimal]
    """For every ticker of ``prices``."""
    cash: Decimal
    prices: Mapping[str, Decimal]

    @property
    def value(self) -> Decimal:
        """The positions and the cash together."""
        return sum((count * self.prices[ticker] for ticker, count in self.shares.items()), self.cash)

    def weights(self, reserve: Decimal = ZERO) -> dict[str, float]:
        """Return each position as a share of the value, less any money that is held in reserve."""
        whole = self.value - reserve
        if whole <= 0:
            raise InputError("The costs of these orders would use up the account. Check portfolio.cost_bps.")
        return {ticker: float(count * self.prices[ticker] / whole) for ticker, count in self.shares.items()}

    def after(self, trades: Mapping[str, Decimal], costs: Decimal) -> "ValuedAccount":
        """Return the account once these shares are bought, or sold if negative, and the costs are paid."""
        spent = sum((count * self.prices[ticker] for ticker, count in trades.items()), costs)
        shares = {ticker: count + trades.get(ticker, ZERO) for ticker, count in self.shares.items()}
        return replace(self, shares=shares, cash=self.cash - spent)
