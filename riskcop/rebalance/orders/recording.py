"""A plan written down: its orders, the account before and after them, and every limit that they leave breached."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from riskcop.errors import some_of
from riskcop.rebalance.inputs.gathering import RebalanceInputs
from riskcop.rebalance.inputs.prices import Quotes
from riskcop.rebalance.orders.account import ValuedAccount
from riskcop.rebalance.orders.planning import Plan
from riskcop.rebalance.state.records import (
    AccountRecord,
    DecisionRecord,
    Order,
    RiskRecord,
    TrackingRecord,
    WeightsRecord,
)
from riskcop.study import Calibration
from riskcop.study.result import Assessment
from riskcop.version import __version__

# A limit missed by less than this is not worth a person's attention.
_BREACH_TOLERANCE = 1e-6


def record_plan(
    plan: Plan,
    inputs: RebalanceInputs,
    settings: dict[str, Any],
    accepted: Sequence[str],
    warnings: Sequence[str],
) -> DecisionRecord:
    """Call this in the ``EXACT`` decimal context. ``warnings`` come before the plan's own."""
    snapshot, quotes = plan.snapshot, inputs.quotes
    # An account that trades becomes the strategy's portfolio, and takes its calibration.
    calibration = snapshot.calibration if plan.decision.trades else snapshot.holdings_calibration
    before = snapshot.assess(plan.before.weights(), snapshot.holdings_calibration)
    after = snapshot.assess(plan.after.weights(), calibration)
    return DecisionRecord(
        version=__version__,
        date=inputs.date,
        strategy=settings,
        data_source=snapshot.inputs.provenance.source,
        data_sha256=snapshot.inputs.provenance.sha256,
        horizon=inputs.strategy.model.horizon,
        period=snapshot.forecaster.frequency.unit,
        currency=quotes.currency,
        currencies=quotes.currencies,
        rates={currency: rate.value for currency, rate in quotes.rates.items()},
        closes=quotes.closes,
        close_basis=quotes.basis,
        accepted_prices=tuple(accepted),
        excluded=inputs.excluded,
        outside=inputs.holdings.outside,
        before=_account_record(plan.before, before),
        target=_weights_record(plan.target, snapshot.assess(plan.target, snapshot.calibration)),
        after=_account_record(plan.after, after),
        drift=plan.decision.drift,
        inside_band=not plan.decision.trades,
        orders=_orders(plan.trades, quotes),
        costs=plan.costs,
        breaches=tuple(_breaches(plan, calibration)),
        warnings=(
            *warnings,
            *snapshot.warnings,
            *map(str, plan.decision.notes),
            *_unmodelled_warnings(before, "before"),
            *_unmodelled_warnings(after, "after"),
            *_forced_sale_warnings(plan, before),
            *snapshot.risk_warnings(after, "the account after the orders"),
        ),
    )


def _weights_record(weights: dict[str, float], assessment: Assessment) -> WeightsRecord:
    # Adding 0.0 turns the -0.0 of an account in cash into 0.0.
    risk = tuple(
        RiskRecord(confidence=one.confidence, var=one.var + 0.0, cvar=one.cvar + 0.0, factor=one.factor)
        for one in assessment.risk
    )
    if (tracking := assessment.tracking) is None:
        return WeightsRecord(weights=weights, risk=risk)
    against = TrackingRecord(
        cvar=tracking.risk.cvar + 0.0,
        historical_cvar=tracking.risk.historical_cvar + 0.0,
        beta=tracking.beta if math.isfinite(tracking.beta) else None,
        active_weights=tracking.active_weights.to_dict(),
    )
    return WeightsRecord(weights=weights, risk=risk, tracking=against)


def _account_record(account: ValuedAccount, assessment: Assessment) -> AccountRecord:
    measured = dict(_weights_record(account.weights(), assessment))
    return AccountRecord(**measured, shares=dict(account.shares), cash=account.cash, value=account.value)


def _orders(trades: Mapping[str, Decimal], quotes: Quotes) -> tuple[Order, ...]:
    """Return the sells and then the buys, each with the largest first."""
    orders = []
    for ticker, trade in trades.items():
        value, currency = abs(trade) * quotes.closes[ticker], quotes.currencies.get(ticker)
        orders.append(
            Order(
                ticker=ticker,
                side="buy" if trade > 0 else "sell",
                shares=abs(trade),
                price=quotes.closes[ticker],
                value=value,
                currency=currency,
                rate=quotes.rate(ticker) if currency else None,
                base_value=value * quotes.rate(ticker) if currency else None,
            )
        )
    return tuple(sorted(orders, key=lambda order: (order.side == "buy", -order.account_value, order.ticker)))


def _breaches(plan: Plan, calibration: Calibration | None) -> Iterator[str]:
    after, reserve = plan.after, plan.reserve
    held = plan.before.weights(reserve)
    yield from plan.snapshot.breaches(after.weights(reserve), calibration, held, _BREACH_TOLERANCE)
    strategy = plan.snapshot.strategy
    if after.cash >= reserve or strategy.portfolio.limits_cash:
        # With a range of cash, the mandate's own floor is measured on top of the reserve.
        return
    if reserve:
        share = strategy.rebalance.cash_reserve
        yield f"cash_reserve = {share:g} asks for {reserve:,.2f}, but the cash is {after.cash:,.2f}."
    else:
        yield f"min_cash is not set, so nothing may be borrowed, but the cash is {after.cash:,.2f}."


def _unmodelled_warnings(account: Assessment, when: str) -> Iterator[str]:
    if not account.unmodelled.empty:
        yield (
            f"{account.unmodelled.abs().sum():.1%} of the account {when} the orders is in "
            f"{some_of(account.unmodelled.index)}, which the model leaves out, so its risk is missing from the figures."
        )


def _forced_sale_warnings(plan: Plan, before: Assessment) -> Iterator[str]:
    """Say when the orders pass ``max_turnover`` by trades that it does not count."""
    cap = plan.snapshot.strategy.portfolio.max_turnover
    forced = [ticker for ticker in before.unmodelled.index if plan.trades.get(ticker)]
    if cap is None or not forced:
        return
    traded = sum(abs(shares) * plan.before.prices[ticker] for ticker, shares in plan.trades.items())
    share = float(traded / plan.before.value)
    if share > cap:
        yield (
            f"The orders trade {share:.1%} of the account, although max_turnover = {cap:g}. The cap does not count "
            f"the trade in {some_of(forced)}, which the model leaves out, nor investing its proceeds. To keep such "
            "a holding, give it a min_weight, or lower model.min_history."
        )
