"""Target weights to orders, in exact decimal arithmetic.

Each position is first rounded down, which leaves cash over. That cash then rounds up the set of
positions that takes most off the sum of squared distances, in money, from the targets.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal, localcontext

from riskcop.market.money import EXACT, ZERO

_SMALLEST_FRACTION = Decimal("0.000001")
_CENT = Decimal("0.01")
_HALVINGS = 50
_MOST_CANDIDATES = 2000


@dataclass(frozen=True)
class Position:
    shares: Decimal
    price: Decimal
    target: Decimal
    """A share of what is invested, which is the account's value less the reserve and the costs."""
    may_short: bool = False


@dataclass(frozen=True)
class Terms:
    cost_rate: Decimal = ZERO
    min_trade: Decimal = ZERO
    cash_reserve: Decimal = ZERO
    fractional: bool = False


def size_orders(positions: Mapping[str, Position], cash: Decimal, terms: Terms) -> dict[str, Decimal]:
    """Return the shares to buy, or to sell if negative. The account must be worth more than nothing.

    The cash left is at least the reserve. Where no sales can raise that much, nothing is bought.
    """
    with localcontext(EXACT):
        value = sum((one.shares * one.price for one in positions.values()), cash)
        budget = cash - terms.cash_reserve * value
        invested = _after_costs(list(positions.values()), value - terms.cash_reserve * value, terms.cost_rate)
        legs = [
            _Leg(one, one.target * invested - one.shares * one.price, terms) for one in positions.values()
        ]
        trades = _rounded_down(legs, budget, value)
        trades = _topped_up(legs, _rounded_up(legs, trades, budget), budget)
    return {ticker: trade for ticker, trade in zip(positions, trades, strict=True) if trade}


@dataclass(frozen=True)
class _Leg:
    position: Position
    wanted: Decimal
    """The money that would move the position exactly to its target."""
    terms: Terms

    @property
    def step(self) -> Decimal:
        return _SMALLEST_FRACTION if self.terms.fractional else Decimal(1)

    def trade(self, money: Decimal, up: bool = False) -> Decimal:
        """Return the permitted trade just under so much money, or just over it."""
        position, step = self.position, self.step
        shares = (money / position.price).quantize(step, ROUND_FLOOR)
        if up and shares * position.price < money:
            shares += step
        if not position.may_short:
            shares = max(shares, -max(position.shares, ZERO).quantize(step, ROUND_FLOOR))
        smallest = max(self.terms.min_trade, _CENT if self.terms.fractional else ZERO)
        return shares if abs(shares) * position.price >= smallest else ZERO

    def raised(self, shares: Decimal) -> Decimal:
        """Return the trade one step larger; from none, that may have to be the whole buy, for ``min_trade``."""
        one_more = self.trade((shares + self.step) * self.position.price)
        return one_more if one_more or shares else max(self.trade(self.wanted, up=True), ZERO)

    def outlay(self, shares: Decimal) -> Decimal:
        return (shares + self.terms.cost_rate * abs(shares)) * self.position.price

    def miss(self, shares: Decimal) -> Decimal:
        return (shares * self.position.price - self.wanted) ** 2


def _after_costs(positions: Sequence[Position], available: Decimal, rate: Decimal) -> Decimal:
    """Return the most that can be invested when the trades that get there are paid from the same money."""

    def is_affordable(invested: Decimal) -> bool:
        traded = sum(abs(one.target * invested - one.shares * one.price) for one in positions)
        return invested + rate * traded <= available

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

    def trades(cut: Decimal) -> list[Decimal]:
        fewer_buys = [min(leg.wanted, max(leg.wanted - cut * largest_buy, ZERO)) for leg in legs]
        more_sales = max(cut - 1, ZERO) * largest_position
        return [
            leg.trade(max(money - more_sales, min(money, -leg.position.shares * leg.position.price)))
            for leg, money in zip(legs, fewer_buys, strict=True)
        ]

    largest_buy = max(ZERO, *(leg.wanted for leg in legs))
    largest_position = max(value, *(leg.position.shares * leg.position.price for leg in legs))
    low, high = ZERO, Decimal(2)
    if _outlay(legs, uncut := trades(low)) <= budget:
        return uncut
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if _outlay(legs, trades(middle)) <= budget else (middle, high)
    return trades(high)


def _rounded_up(legs: Sequence[_Leg], trades: Sequence[Decimal], budget: Decimal) -> list[Decimal]:
    """Solve the knapsack, keeping only the selections that no cheaper one beats."""
    spare = budget - _outlay(legs, trades)
    raised = [leg.raised(trade) for leg, trade in zip(legs, trades, strict=True)]
    selections = [(ZERO, 0.0, 0)]
    for index, (leg, low, high) in enumerate(zip(legs, trades, raised, strict=True)):
        price, gain = leg.outlay(high) - leg.outlay(low), float(leg.miss(low) - leg.miss(high))
        if gain <= 0:
            continue
        grown = [(spent + price, miss - gain, chosen | 1 << index) for spent, miss, chosen in selections]
        candidates, selections = sorted(selections + [one for one in grown if one[0] <= spare]), []
        for candidate in candidates:
            if not selections or candidate[1] < selections[-1][1]:
                selections.append(candidate)
        if len(selections) > _MOST_CANDIDATES:
            selections = [*selections[:-1:2], selections[-1]]
    best = selections[-1][2]
    return [raised[index] if best >> index & 1 else trade for index, trade in enumerate(trades)]


def _topped_up(legs: Sequence[_Leg], trades: list[Decimal], budget: Decimal) -> list[Decimal]:
    """Spend what is still spare, as when ``min_trade`` has cancelled a buy, on the largest shortfalls."""
    spare = budget - _outlay(legs, trades)
    for index in sorted(range(len(legs)), key=lambda index: -legs[index].miss(trades[index])):
        leg, trade = legs[index], trades[index]
        most = leg.outlay(trade) + spare
        limit = most / (1 + leg.terms.cost_rate) if most >= 0 else most / (1 - leg.terms.cost_rate)
        options = (trade, leg.trade(min(leg.wanted, limit)), leg.trade(min(leg.wanted, limit), up=True))
        affordable = [
            option for option in options if option == trade or (trade < option and leg.outlay(option) <= most)
        ]
        trades[index] = min(affordable, key=leg.miss)
        spare -= leg.outlay(trades[index]) - leg.outlay(trade)
    return trades
