"""One portfolio through time: drift, interest, delayed trades, costs, and assets that cannot be traded."""

from dataclasses import dataclass, replace

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.decision import around, is_given_up
from riskcop.market.history import LONGEST_HOLIDAY, History
from riskcop.portfolio import Mandate


@dataclass(frozen=True)
class _Order:
    target: Floats
    halted: Booleans
    """The assets that could not be traded when the target was chosen, which the order leaves alone."""
    due: int
    waiting: Booleans | None = None
    """The assets whose market was closed when the rest was filled."""


class Account:
    """Starts in cash. Each array has a row for each date; ``held`` is the weights after that close's trades."""

    def __init__(self, history: History, mandate: Mandate) -> None:
        rows, assets = history.period_returns.shape
        self.held = np.zeros((rows, assets))
        self.gross_returns = np.zeros(rows)
        self.costs = np.zeros(rows)
        self.turnover = np.zeros(rows)
        self.ruined_at: int | None = None
        self._history = history
        self._cost_rates = mandate.cost_rates(history.tickers)
        self._interest = mandate.cash_return(1, history.frequency.periods_per_year)
        self._row = 0
        self._orders: dict[int, _Order] = {}
        self._part_filled: _Order | None = None
        self._paid_out = np.zeros(assets)
        """The weights that were given up at their last price. If one reopens, its move is still earned."""

    @property
    def weights(self) -> Floats:
        """The weights at the close that the account has reached."""
        return self.held[self._row]

    @property
    def net_returns(self) -> Floats:
        """Each period's return after costs."""
        return (1 + self.gross_returns) * (1 - self.costs) - 1

    def order(self, target: Floats, halted: Booleans, delay: int) -> None:
        """Trade to the target at the close ``delay`` periods from now."""
        due = self._row + delay
        self._orders[due] = _Order(target, halted, due)
        self._trade()

    def advance_to(self, row: int) -> None:
        """Earn each period's return up to this row, and fill the orders that fall due."""
        while self._row < row:
            before = self.weights
            self._row += 1
            if self.ruined_at is None:
                self._earn(before)
                self._trade()

    def _earn(self, before: Floats) -> None:
        row, history = self._row, self._history
        returns = history.period_returns[row]
        earned = float((before + self._paid_out) @ returns) + (1 - float(before.sum())) * self._interest
        self.gross_returns[row] = earned = max(earned, -1.0)
        if earned == -1:
            self.ruined_at = row
            return
        weights = before * (1 + returns) / (1 + earned)
        if not history.priced[row].all():
            given_up = is_given_up(history, row)
            self._paid_out = np.where(given_up, self._paid_out / (1 + earned) + weights, 0.0)
            weights[given_up | history.delisted[row]] = 0.0
        else:
            self._paid_out[:] = 0.0
        self.held[row] = weights

    def _trade(self) -> None:
        """Fill the order that is due, or the rest of one that waited for a market to reopen."""
        row, priced = self._row, self._history.priced[self._row]
        order = self._orders.pop(row, None)
        if order is None and (last := self._part_filled) and row <= last.due + LONGEST_HOLIDAY:
            order = last if last.waiting is not None and (last.waiting & priced).any() else None
        if order is None or self.ruined_at is not None:
            return
        before = self.weights
        after = around(order.target, before, order.halted)
        waiting = ~priced & (after != before)
        if waiting.any():
            # A sale that must wait leaves less to spend; the money for a purchase that must wait stays in cash.
            sale_waits = (before - after)[waiting].sum() > 0
            after = (
                around(after, before, waiting | order.halted)
                if sale_waits
                else np.where(waiting, before, after)
            )
        self._part_filled = replace(order, waiting=waiting) if waiting.any() else None
        traded = np.abs(after - before)
        self.turnover[row] += traded.sum()
        self.costs[row] = 1 - (1 - self.costs[row]) * (1 - self._cost_rates @ traded)
        self.held[row] = after
