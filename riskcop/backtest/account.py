"""One portfolio through time: drift, delayed trades and costs."""

import numpy as np

from riskcop.arrays import Floats
from riskcop.market.history import LONGEST_HOLIDAY, History


class Account:
    """Starts in cash, which earns nothing. Each array has a row per date; ``held`` is after that close's trades."""

    def __init__(self, history: History, cost_bps: float) -> None:
        rows, assets = history.period_returns.shape
        self.held = np.zeros((rows, assets))
        self.gross_returns = np.zeros(rows)
        self.costs = np.zeros(rows)
        self.turnover = np.zeros(rows)
        self.forced_sales: list[tuple[int, int]] = []
        self.ruined_at: int | None = None
        self._history = history
        self._cost_rate = cost_bps / 1e4
        self._row = 0
        self._orders: dict[int, Floats] = {}

    @property
    def weights(self) -> Floats:
        return self.held[self._row]

    @property
    def net_returns(self) -> Floats:
        return (1 + self.gross_returns) * (1 - self.costs) - 1

    def order(self, target: Floats, delay: int) -> None:
        self._orders[self._row + delay] = target
        self._trade()

    def advance_to(self, row: int) -> None:
        while self._row < row:
            before = self.weights
            self._row += 1
            returns = self._history.period_returns[self._row]
            self.gross_returns[self._row] = earned = max(float(before @ returns), -1.0)
            if earned == -1:
                self.ruined_at = self._row
            else:
                self.held[self._row] = before * (1 + returns) / (1 + earned)
                self._trade()

    def _trade(self) -> None:
        """Fill the order that is due, and sell at its last price whatever has stopped trading."""
        if self.ruined_at is not None:
            return
        row, before = self._row, self.weights
        ordered = self._orders.pop(row, before)
        stopped = self._history.silence[row] > LONGEST_HOLIDAY
        after = np.where(stopped, 0.0, ordered)
        sold = (self._history.silence[row] > 1) & (before != 0) & (after == 0)
        self.forced_sales += [(row, int(column)) for column in np.flatnonzero(sold)]
        traded = float(np.abs(after - before).sum())
        self.turnover[row] += traded
        self.costs[row] = 1 - (1 - self.costs[row]) * (1 - self._cost_rate * traded)
        self.held[row] = after
