"""A rebalance's page."""

from riskcop.market.money import grouped
from riskcop.output import PAGE
from riskcop.rebalance.decision import Rebalance
from riskcop.report.rebalance.text import standing, why_no_orders
from riskcop.report.shared.page import page_files
from riskcop.strategy import Strategy

# A smaller target shows as 0.00%.
_VISIBLE_WEIGHT = 5e-5


def rebalance_page(result: Rebalance) -> str:
    decision = result.decision
    strategy, before, after = Strategy(**decision.strategy), decision.before, decision.after
    invested = 1 - strategy.rebalance.cash_reserve
    targets = {ticker: weight * invested for ticker, weight in decision.target.weights.items()}
    shown = [
        ticker
        for ticker in sorted(targets, key=lambda ticker: (-targets[ticker], -before.weights[ticker]))
        if before.shares[ticker] or after.shares[ticker] or abs(targets[ticker]) >= _VISIBLE_WEIGHT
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
        standing=standing(result),
        why_no_orders=why_no_orders(decision),
        exactly=lambda amount, places: grouped(amount, places).replace("-", "−"),
    )
    return files[PAGE].decode()
