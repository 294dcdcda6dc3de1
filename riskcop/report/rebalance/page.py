"""A rebalance's page."""

from dataclasses import dataclass
from decimal import Decimal

from riskcop.market.money import ZERO, grouped
from riskcop.output import PAGE
from riskcop.rebalance.run import Rebalance
from riskcop.rebalance.state.records import DecisionRecord
from riskcop.report.rebalance.text import standing, why_no_orders
from riskcop.report.shared.page import page_files
from riskcop.strategy import Strategy

# A smaller target shows as 0.00%.
_VISIBLE_WEIGHT = 5e-5


@dataclass(frozen=True)
class _CurrencyRow:
    currency: str
    rate: Decimal
    net_purchases: Decimal
    """In that currency."""
    weight_after: float


def rebalance_page(result: Rebalance) -> str:
    """Return report.html: the orders, with the weights and the risk before and after them."""
    decision = result.decision
    strategy, before, after = Strategy(**decision.strategy), decision.before, decision.after
    invested = 1 - strategy.rebalance.cash_reserve
    targets = {ticker: weight * invested for ticker, weight in decision.target.weights.items()}
    benchmark = strategy.portfolio.benchmark
    members = benchmark if isinstance(benchmark, dict) else {}
    shown = [
        ticker
        for ticker in sorted(targets, key=lambda ticker: (-targets[ticker], -before.weights[ticker]))
        if before.shares[ticker]
        or after.shares[ticker]
        or abs(targets[ticker]) >= _VISIBLE_WEIGHT
        or ticker in members
    ]
    files = page_files(
        "rebalance/page.html",
        {},
        result=result,
        decision=decision,
        strategy=strategy,
        targets=targets,
        shown=shown,
        invested=invested,
        by_currency=_by_currency(decision),
        standing=standing(result),
        why_no_orders=why_no_orders(decision),
        exactly=lambda amount, places: grouped(amount, places).replace("-", "−"),
    )
    return files[PAGE].decode()


def _by_currency(decision: DecisionRecord) -> list[_CurrencyRow]:
    """Return the account's own currency and then the others; nothing if there is only the one."""
    if not decision.rates or decision.currency is None:
        return []
    rows = []
    for currency, rate in {decision.currency: Decimal(1), **decision.rates}.items():
        orders = [order for order in decision.orders if order.currency == currency]
        net = sum((order.value if order.side == "buy" else -order.value for order in orders), ZERO)
        tickers = [ticker for ticker, own in decision.currencies.items() if own == currency]
        rows.append(
            _CurrencyRow(currency, rate, net, sum(decision.after.weights[ticker] for ticker in tickers))
        )
    return rows
