"""Target weights to orders, in exact decimal arithmetic.

Each position is first rounded down, which leaves cash over. That cash then rounds up the set of
positions that takes most off the sum of squared distances, in money, from the targets.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, localcontext
from typing import NamedTuple

from riskcop.market.money import EXACT, ZERO

_SMALLEST_FRACTION = Decimal("0.000001")
_CENT = Decimal("0.01")
_HALVINGS = 50
_MOST_CANDIDATES = 2000


@dataclass(frozen=True)
class Position:
    """One asset: what is held, its price in the account's currency, and what is wanted."""

    shares: Decimal
    price: Decimal
    target: Decimal
    """A share of what is invested, which is the account's value less the reserve and the costs."""
    may_short: bool = False
    cost_rate: Decimal = ZERO
    """The cost of a trade, as a share of its value."""
    smallest: Decimal = ZERO
    """An absolute weight that rounding should not take the position below."""
    is_halted: bool = False


@dataclass(frozen=True)
class Terms:
    """The rules for all of an account's orders."""

    min_trade: Decimal = ZERO
    cash_reserve: Decimal = ZERO
    """A share of the account's value."""
    fractional: bool = False
    least_cash: Decimal = ZERO
    """A share of what is invested, on top of the reserve. Below 0 it is a limit on borrowing."""


def size_orders(positions: Mapping[str, Position], cash: Decimal, terms: Terms) -> dict[str, Decimal]:
    """Return the shares to buy, or to sell if negative. The account must be worth more than nothing.

    The cash left is at least the reserve and ``least_cash``. Where no sales can raise that, nothing is bought.
    """
    with localcontext(EXACT):
        value = sum((one.shares * one.price for one in positions.values()), cash)
        available = value * (1 - terms.cash_reserve)
        budget = cash - terms.cash_reserve * value - terms.least_cash * available
        invested = _after_costs([one for one in positions.values() if not one.is_halted], available)
        legs = [
            _Leg(one, one.target * invested - one.shares * one.price, one.smallest * available, terms)
            for one in positions.values()
        ]
        trades = _rounded_down(legs, budget, value)
        if _outlay(legs, trades) > budget:
            # Cash comes first: positions are not kept at their smallest size with money that is not there.
            legs = [replace(leg, smallest=ZERO) for leg in legs]
            trades = _rounded_down(legs, budget, value)
        trades = _topped_up(legs, _rounded_up(legs, trades, budget), budget)
    return {ticker: trade for ticker, trade in zip(positions, trades, strict=True) if trade}


@dataclass(frozen=True)
class _Leg:
    position: Position
    wanted: Decimal
    """The money that would move the position exactly to its target."""
    smallest: Decimal
    """The position's ``smallest``, in money."""
    terms: Terms

    @property
    def step(self) -> Decimal:
        return _SMALLEST_FRACTION if self.terms.fractional else Decimal(1)

    @property
    def cost_rate(self) -> Decimal:
        """What costs take of the budget. They shrink the account, and with it the cash that must be left."""
        return self.position.cost_rate * (1 - self.terms.least_cash)

    def trade(self, money: Decimal, up: bool = False) -> Decimal:
        """Return the permitted trade just under so much money, or just over it."""
        position = self.position
        if position.is_halted:
            return ZERO
        shares = self._kept_large_enough(self._in_steps(money, ROUND_CEILING if up else ROUND_FLOOR))
        if not position.may_short:
            shares = max(shares, -max(position.shares, ZERO).quantize(self.step, ROUND_FLOOR))
        least_order = max(self.terms.min_trade, _CENT if self.terms.fractional else ZERO)
        return shares if abs(shares) * position.price >= least_order else ZERO

    def raised(self, shares: Decimal) -> Decimal:
        """Return the trade one step larger; from none, that may have to be the whole buy, for ``min_trade``."""
        one_more = self.trade((shares + self.step) * self.position.price)
        if one_more or shares:
            return one_more
        return max(self.trade(self.wanted, up=True), ZERO)

    def outlay(self, shares: Decimal) -> Decimal:
        return (shares + self.cost_rate * abs(shares)) * self.position.price

    def miss(self, shares: Decimal) -> Decimal:
        return (shares * self.position.price - self.wanted) ** 2

    def _in_steps(self, money: Decimal, rounding: str) -> Decimal:
        return (money / self.position.price).quantize(self.step, rounding)

    def _kept_large_enough(self, shares: Decimal) -> Decimal:
        position = self.position
        # With so dear a share, rounding away from zero could add half as much again to the position.
        if 2 * self.step * position.price > self.smallest:
            return shares
        held = position.shares * position.price
        if position.target > 0:
            return max(shares, self._in_steps(self.smallest - held, ROUND_CEILING))
        if position.target < 0:
            return min(shares, self._in_steps(-self.smallest - held, ROUND_FLOOR))
        return shares


def _after_costs(positions: Sequence[Position], available: Decimal) -> Decimal:
    """Return the most that can be invested when the trades that get there are paid from the same money."""

    def is_affordable(invested: Decimal) -> bool:
        costs = sum(one.cost_rate * abs(one.target * invested - one.shares * one.price) for one in positions)
        return invested + costs <= available

    if is_affordable(available):
        return available
    low, high = ZERO, available
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_affordable(middle) else (low, middle)
    return low


def _outlay(legs: Sequence[_Leg], trades: Sequence[Decimal]) -> Decimal:
    return sum((leg.outlay(trade) for leg, trade in zip(legs, trades, strict=True)), ZERO)


def _rounded_down(legs: Sequence[_Leg], budget: Decimal, value: Decimal) -> list[Decimal]:
    """Where a sale is too small to make, the rest may not be affordable: buy less, and only then sell more."""

    def trade(leg: _Leg, cut: Decimal) -> Decimal:
        """As ``cut`` goes to 1 the purchases shrink to nothing, and as it goes on to 2 all is sold."""
        money = leg.wanted
        if money > 0:
            money = max(money - cut * largest_buy, ZERO)
        whole_sale = -leg.position.shares * leg.position.price
        if cut > 1 and money > whole_sale:
            money = max(money - (cut - 1) * largest_position, whole_sale)
        return leg.trade(money)

    def trades(cut: Decimal) -> list[Decimal]:
        return [trade(leg, cut) for leg in legs]

    largest_buy = max(ZERO, *(leg.wanted for leg in legs))
    largest_position = max(value, *(leg.position.shares * leg.position.price for leg in legs))
    low, high = ZERO, Decimal(2)
    if _outlay(legs, uncut := trades(low)) <= budget:
        return uncut
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if _outlay(legs, trades(middle)) <= budget else (middle, high)
    return trades(high)


class _Selection(NamedTuple):
    """Some of the legs to round up, as the bits of ``chosen``; what that costs; and what it adds to the misses."""

    spent: Decimal
    miss: float
    chosen: int


def _rounded_up(legs: Sequence[_Leg], trades: Sequence[Decimal], budget: Decimal) -> list[Decimal]:
    """Solve the knapsack, keeping only the selections that no cheaper one beats."""
    spare = budget - _outlay(legs, trades)
    raised = [leg.raised(trade) for leg, trade in zip(legs, trades, strict=True)]
    selections = [_Selection(ZERO, 0.0, 0)]
    for index, (leg, low, high) in enumerate(zip(legs, trades, raised, strict=True)):
        price, gain = leg.outlay(high) - leg.outlay(low), float(leg.miss(low) - leg.miss(high))
        if gain <= 0:
            continue
        grown = [
            _Selection(one.spent + price, one.miss - gain, one.chosen | 1 << index)
            for one in selections
            if one.spent + price <= spare
        ]
        selections = _unbeaten(selections + grown)
    best = selections[-1].chosen
    return [raised[index] if best >> index & 1 else trade for index, trade in enumerate(trades)]


def _unbeaten(candidates: list[_Selection]) -> list[_Selection]:
    """Return those that miss less than every cheaper one, the best last. Too many are thinned by half."""
    kept: list[_Selection] = []
    for candidate in sorted(candidates):
        if not kept or candidate.miss < kept[-1].miss:
            kept.append(candidate)
    return kept if len(kept) <= _MOST_CANDIDATES else [*kept[:-1:2], kept[-1]]


def _topped_up(legs: Sequence[_Leg], trades: list[Decimal], budget: Decimal) -> list[Decimal]:
    """Spend what is still spare, as when ``min_trade`` has cancelled a buy, on the largest shortfalls."""
    spare = budget - _outlay(legs, trades)
    for index in sorted(range(len(legs)), key=lambda index: -legs[index].miss(trades[index])):
        leg, trade = legs[index], trades[index]
        most = leg.outlay(trade) + spare
        limit = most / (1 + leg.cost_rate) if most >= 0 else most / (1 - leg.cost_rate)
        options = (trade, leg.trade(min(leg.wanted, limit)), leg.trade(min(leg.wanted, limit), up=True))
        affordable = [
            option for option in options if option == trade or (trade < option and leg.outlay(option) <= most)
        ]
        trades[index] = min(affordable, key=leg.miss)
        spare -= leg.outlay(trades[index]) - leg.outlay(trade)
    return trades
