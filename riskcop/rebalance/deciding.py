"""From a situation to a decision: the targets, the orders, and the account before and after them."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from riskcop.errors import InputError, some_of
from riskcop.market.inputs import prepare_inputs
from riskcop.market.money import ZERO, decimal
from riskcop.parallel import Runner
from riskcop.rebalance.decision import Account, Decision, Exposure, Order, Risk
from riskcop.rebalance.orders import Position, Terms, size_orders
from riskcop.rebalance.situation import Situation
from riskcop.strategy import Strategy
from riskcop.study import Calibration, Snapshot, take_snapshot
from riskcop.version import __version__

# Beyond this a weight is the solver's rounding, which must not decide whether a share is traded.
_WEIGHT_PLACES = 14
# A limit missed by less than this is not worth a person's attention.
_BREACH_TOLERANCE = 1e-6


def decide(
    situation: Situation,
    settings: dict[str, Any],
    accepted: Sequence[str],
    doubts: Sequence[str],
    runner: Runner,
) -> Decision:
    """Call this in the ``EXACT`` decimal context. ``settings`` and ``doubts`` only go into the record."""
    strategy, holdings, closes = situation.strategy, situation.holdings, situation.closes
    terms, value = _terms(strategy), _value(holdings.amounts, holdings.cash, closes)
    if value <= 0:
        raise InputError(
            f"The strategy's holdings and cash are worth {value:,.2f}, so there is nothing to invest. "
            + " ".join([*holdings.warnings, "Add a CASH row to the holdings, or give --cash."])
        )
    # The mandate and the drift band apply to what is invested, as they do in a backtest.
    held = _weights(holdings.amounts, closes, value * (1 - terms.cash_reserve))
    snapshot = take_snapshot(prepare_inputs(situation.market.table, strategy.data), strategy, runner, held)
    chosen = snapshot.decide(held, runner)
    target = dict(zip(snapshot.universe.tickers, chosen.target.tolist(), strict=True))
    drift, inside_band = chosen.drift, not chosen.trades
    after_calibration = snapshot.calibration if chosen.trades else snapshot.holdings_calibration
    trades = {} if inside_band else size_orders(_positions(situation, target), holdings.cash, terms)
    costs = sum((terms.cost_rate * abs(trade) * closes[ticker] for ticker, trade in trades.items()), ZERO)
    shares = {ticker: holdings.amounts.get(ticker, ZERO) + trades.get(ticker, ZERO) for ticker in closes}
    after = _account(
        snapshot, after_calibration, shares, holdings.cash - _value(trades, costs, closes), closes
    )
    before = _account(snapshot, snapshot.holdings_calibration, holdings.amounts, holdings.cash, closes)
    reserve = terms.cash_reserve * value
    return Decision(
        version=__version__,
        date=situation.date,
        strategy=settings,
        data_source=snapshot.inputs.provenance.source,
        data_sha256=snapshot.inputs.provenance.sha256,
        horizon=strategy.model.horizon,
        period=snapshot.forecaster.frequency.unit,
        currency=situation.currency,
        closes=closes,
        close_basis=situation.close_basis,
        accepted_prices=tuple(accepted),
        excluded=situation.excluded,
        outside=holdings.outside,
        before=before,
        target=Exposure(weights=target, risk=_risk(snapshot, snapshot.calibration, target)),
        after=after,
        drift=drift,
        inside_band=inside_band,
        orders=_orders(trades, closes),
        costs=costs,
        breaches=tuple(_breaches(snapshot, after_calibration, held, after, closes, reserve)),
        warnings=(
            *doubts,
            *_overrides(situation, accepted),
            *holdings.warnings,
            *snapshot.warnings,
            *map(str, chosen.notes),
            *_unmodelled(snapshot, before, after),
        ),
    )


def _terms(strategy: Strategy) -> Terms:
    settings = strategy.rebalance
    rate = decimal(strategy.portfolio.cost_bps or 0) / 10_000
    return Terms(rate, decimal(settings.min_trade), decimal(settings.cash_reserve), settings.fractional)


def _positions(situation: Situation, target: Mapping[str, float]) -> dict[str, Position]:
    """Only a short target permits a short sale, and only a mandate that allows shorts gives one."""
    weights = {ticker: decimal(round(weight, _WEIGHT_PLACES)) for ticker, weight in target.items()}
    floors = situation.strategy.portfolio.min_weight
    return {
        ticker: Position(
            situation.holdings.amounts.get(ticker, ZERO),
            close,
            weights[ticker],
            may_short=weights[ticker] < 0
            and (floors.get(ticker, 0) if isinstance(floors, dict) else floors) < 0,
        )
        for ticker, close in situation.closes.items()
    }


def _value(shares: Mapping[str, Decimal], cash: Decimal, closes: Mapping[str, Decimal]) -> Decimal:
    return sum((count * closes[ticker] for ticker, count in shares.items()), cash)


def _weights(
    shares: Mapping[str, Decimal], closes: Mapping[str, Decimal], whole: Decimal
) -> dict[str, float]:
    if whole <= 0:
        raise InputError("The costs of these orders would use up the account. Check portfolio.cost_bps.")
    return {ticker: float(shares.get(ticker, ZERO) * close / whole) for ticker, close in closes.items()}


def _risk(
    snapshot: Snapshot, calibration: Calibration | None, weights: Mapping[str, float]
) -> tuple[Risk, ...]:
    forecasts = snapshot.assess(weights, calibration).risk
    # Adding 0.0 turns the -0.0 of an account in cash into 0.0.
    return tuple(
        Risk(confidence=one.confidence, var=one.var + 0.0, cvar=one.cvar + 0.0, factor=one.factor)
        for one in forecasts
    )


def _account(
    snapshot: Snapshot,
    calibration: Calibration | None,
    shares: Mapping[str, Decimal],
    cash: Decimal,
    closes: Mapping[str, Decimal],
) -> Account:
    value = _value(shares, cash, closes)
    weights = _weights(shares, closes, value)
    every = {ticker: shares.get(ticker, ZERO) for ticker in closes}
    return Account(
        weights=weights, risk=_risk(snapshot, calibration, weights), shares=every, cash=cash, value=value
    )


def _orders(trades: Mapping[str, Decimal], closes: Mapping[str, Decimal]) -> tuple[Order, ...]:
    """Return the sells and then the buys, each with the largest first."""
    orders = [
        Order(
            ticker=ticker,
            side="buy" if trade > 0 else "sell",
            shares=abs(trade),
            price=closes[ticker],
            value=abs(trade) * closes[ticker],
        )
        for ticker, trade in trades.items()
    ]
    return tuple(sorted(orders, key=lambda order: (order.side == "buy", -order.value, order.ticker)))


def _breaches(
    snapshot: Snapshot,
    calibration: Calibration | None,
    held: Mapping[str, float],
    after: Account,
    closes: Mapping[str, Decimal],
    reserve: Decimal,
) -> Iterator[str]:
    weights = _weights(after.shares, closes, after.value - reserve)
    yield from snapshot.breaches(weights, calibration, held, _BREACH_TOLERANCE)
    if after.cash < reserve:
        share = snapshot.strategy.rebalance.cash_reserve
        yield f"cash_reserve = {share:g} asks for {reserve:,.2f}, but the cash is {after.cash:,.2f}."


def _overrides(situation: Situation, accepted: Sequence[str]) -> Iterator[str]:
    if accepted:
        yield f"The suspect last price of {some_of(accepted, 100)} is used, as --accept-price asks."
    if situation.excluded:
        yield f"Left out of the strategy by --exclude: {some_of(situation.excluded, 100)}."


def _unmodelled(snapshot: Snapshot, before: Account, after: Account) -> Iterator[str]:
    left_out = [ticker for ticker in before.shares if ticker not in snapshot.forecaster.assets]
    for account, when in ((before, "before"), (after, "after")):
        if held := [ticker for ticker in left_out if account.shares[ticker]]:
            share = sum(abs(account.weights[ticker]) for ticker in held)
            yield (
                f"{share:.1%} of the account {when} the orders is in {some_of(held)}, which the model leaves out: "
                "its target is 0, and its risk is missing from the figures."
            )
