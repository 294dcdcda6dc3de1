"""The strategy's decision for an account, turned into trades."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from riskcop.decision import Decision, around
from riskcop.errors import InputError
from riskcop.market.inputs import prepare_inputs
from riskcop.market.money import ZERO, decimal
from riskcop.parallel import Runner
from riskcop.rebalance.inputs.gathering import RebalanceInputs
from riskcop.rebalance.orders.account import ValuedAccount
from riskcop.rebalance.orders.sizing import Position, Terms, size_orders
from riskcop.strategy import Strategy
from riskcop.study import Snapshot, take_snapshot

# Beyond this a weight is the solver's rounding, which must not decide whether a share is traded.
_WEIGHT_PLACES = 14
_NO_WEIGHT = 1e-9


@dataclass(frozen=True)
class Plan:
    """The trades of one date, with the model and the decision behind them."""

    snapshot: Snapshot
    decision: Decision
    target: dict[str, float]
    """Shares of the account less its reserve, for the assets that can be ordered."""
    reserve: Decimal
    before: ValuedAccount
    trades: dict[str, Decimal]
    costs: Decimal

    @property
    def after(self) -> ValuedAccount:
        """The account if every order fills at its close."""
        return self.before.after(self.trades, self.costs)


def plan_trades(inputs: RebalanceInputs, accepted: Collection[str], runner: Runner) -> Plan:
    """Call this in the ``EXACT`` decimal context. An ``accepted`` ticker is traded even at an earlier close."""
    strategy, before = inputs.strategy, _valued_account(inputs)
    reserve = decimal(strategy.rebalance.cash_reserve) * before.value
    # The mandate and the drift band apply to what is invested, as they do in a backtest.
    held = before.weights(reserve)
    snapshot = take_snapshot(prepare_inputs(inputs.market, strategy.data), strategy, runner, held)
    decision, universe = snapshot.decide(held, runner), snapshot.universe
    unpriced = [ticker for ticker in inputs.closures.presumed if ticker not in accepted]
    stuck = universe.halted | np.isin(universe.tickers, unpriced)
    weights = around(decision.target, snapshot.aligned(held), stuck)
    target = {
        ticker: weight
        for ticker, weight in zip(universe.tickers, weights.tolist(), strict=True)
        if ticker in before.shares
    }
    positions = {}
    for column, ticker in enumerate(universe.tickers):
        if ticker in target:
            positions[ticker] = Position(
                shares=before.shares[ticker],
                price=before.prices[ticker],
                target=decimal(round(target[ticker], _WEIGHT_PLACES)),
                may_short=target[ticker] < 0 and strategy.portfolio.floor(ticker) < 0,
                cost_rate=_cost_rate(strategy, ticker),
                smallest=_smallest_weight(strategy, target[ticker], is_young=bool(universe.young[column])),
                is_halted=bool(stuck[column]),
            )
    trades = size_orders(positions, before.cash, _terms(strategy, target)) if decision.trades else {}
    costs = sum((positions[one].cost_rate * abs(trades[one]) * before.prices[one] for one in trades), ZERO)
    return Plan(snapshot, decision, target, reserve, before, trades, costs)


def _valued_account(inputs: RebalanceInputs) -> ValuedAccount:
    holdings, prices = inputs.holdings, inputs.quotes.in_account_currency()
    account = ValuedAccount(
        {ticker: holdings.amounts.get(ticker, ZERO) for ticker in prices}, holdings.cash, prices
    )
    if account.value <= 0:
        raise InputError(
            f"The strategy's holdings and cash are worth {account.value:,.2f}, so there is nothing to invest. "
            + " ".join([*holdings.warnings, "Add a CASH row to the holdings, or give --cash."])
        )
    return account


def _terms(strategy: Strategy, target: Mapping[str, float]) -> Terms:
    least_cash, _ = strategy.portfolio.cash_range
    if 1 - sum(target.values()) > -_NO_WEIGHT:
        # Rounding to whole shares is no reason to borrow.
        least_cash = max(least_cash, 0.0)
    settings = strategy.rebalance
    return Terms(
        min_trade=decimal(settings.min_trade),
        cash_reserve=decimal(settings.cash_reserve),
        fractional=settings.fractional,
        least_cash=decimal(least_cash),
    )


def _cost_rate(strategy: Strategy, ticker: str) -> Decimal:
    costs = strategy.portfolio.cost_bps or 0
    return decimal(costs.get(ticker, 0) if isinstance(costs, dict) else costs) / 10_000


def _smallest_weight(strategy: Strategy, target: float, is_young: bool) -> Decimal:
    """A young asset's target is its floor, so rounding it down would always breach that."""
    if abs(target) < _NO_WEIGHT:
        return ZERO
    smallest = target if is_young else strategy.portfolio.min_position or 0.0
    return decimal(round(min(smallest, abs(target) + _NO_WEIGHT), _WEIGHT_PLACES))
