"""A rebalance and the ledger's history in words and tables, for the terminal."""

from collections.abc import Sequence

from riskcop.display import counted, percent, printable
from riskcop.market.money import grouped
from riskcop.rebalance.run import Rebalance
from riskcop.rebalance.state.history import Review
from riskcop.rebalance.state.records import DecisionRecord
from riskcop.report.shared.wording import horizon_words


def standing(result: Rebalance) -> str:
    """Return the sentence that says whether the orders are new, repeated or only a trial."""
    if result.dry_run or result.entry is None:
        same = f" The inputs are those of decision {result.entry.id}." if result.entry else ""
        return f"Dry run: nothing is recorded, and these orders are not for trading.{same}"
    if result.repeat:
        recorded = f"{result.entry.recorded_at:%Y-%m-%d at %H:%M} UTC"
        return f"Decision {result.entry.id} again, as recorded on {recorded}. Do not place its orders twice."
    return f"Recorded as decision {result.entry.id}."


def why_no_orders(decision: DecisionRecord) -> str:
    """Return the sentence that stands in place of an empty table of orders."""
    settings = decision.strategy["rebalance"]
    if decision.inside_band:
        return (
            f"No orders: every weight is within {percent(settings['drift'])} of its target (rebalance.drift). "
            f"The furthest is {decision.drift:.2%} away."
        )
    obstacles = [] if settings["fractional"] else ["whole shares"]
    if settings["min_trade"]:
        obstacles.append("rebalance.min_trade")
    return f"No orders: the account is as near its targets as it can get with {' and '.join(obstacles) or 'its cash'}."


def rebalance_text(result: Rebalance) -> str:
    """Return what was read, the orders, and the account before and after them."""
    decision = result.decision
    parts = [
        f"Rebalance at the close of {decision.date}. {standing(result)}",
        str(result.holdings),
        _orders_table(decision) if decision.orders else why_no_orders(decision),
        _accounts_table(decision),
        f"Risk is the loss over {horizon_words(decision.horizon, decision.period)}. Prices: {decision.close_basis}",
    ]
    return printable("\n\n".join(parts))


def _orders_table(decision: DecisionRecord) -> str:
    heading = ["Ticker", "Side", "Shares", "Price", "Value"]
    if decision.rates:
        heading += ["Currency", f"In {decision.currency}"]
    rows = []
    for order in decision.orders:
        row = [
            order.ticker,
            order.side,
            grouped(order.shares),
            grouped(order.price, 2),
            f"{order.value:,.2f}",
        ]
        if decision.rates:
            row += [order.currency or "", f"{order.account_value:,.2f}"]
        rows.append(row)
    return _table(heading, rows)


def _accounts_table(decision: DecisionRecord) -> str:
    level = percent(decision.after.risk[0].confidence)
    heading = ["", f"Value {decision.currency or ''}".rstrip(), "Cash", f"{level} VaR", f"{level} CVaR"]
    if decision.after.tracking:
        heading.append("Tracking CVaR")
    rows = []
    for name, account in (("Before", decision.before), ("After", decision.after)):
        risk = account.risk[0]
        row = [
            name,
            f"{account.value:z,.2f}",
            f"{account.cash:z,.2f}",
            f"{risk.var:z.2%}",
            f"{risk.cvar:z.2%}",
        ]
        if account.tracking:
            row.append(f"{account.tracking.cvar:z.2%}")
        rows.append(row)
    return _table(heading, rows)


def history_text(reviews: Sequence[Review]) -> str:
    """Return a line for each decision, and how often VaR was breached."""
    if not reviews:
        return "No decisions are recorded."
    heading = ["Date", "Id", "Orders", "Value", "Level", "Horizon", "VaR", "CVaR", "Return", "Note"]
    scored = [
        (one.outcome.var_breached, 1 - one.entry.decision.after.risk[0].confidence)
        for one in reviews
        if one.outcome and one.superseded_by is None
    ]
    summary = (
        "VaR, CVaR and return are those of the account after its orders, over the horizon from that close."
    )
    if scored:
        breaches, expected = map(sum, zip(*scored, strict=True))
        summary += (
            f"\nThe loss exceeded VaR after {breaches} of {counted(len(scored), 'standing decision')}; "
            f"{expected:.2g} would be expected."
        )
    return f"{_table(heading, [_history_row(one) for one in reviews], left=(0, 5, 9))}\n\n{summary}"


def _history_row(review: Review) -> list[str]:
    decision, outcome = review.entry.decision, review.outcome
    risk = decision.after.risk[0]
    notes = {
        f"superseded by {review.superseded_by}": review.superseded_by,
        "inside the band": decision.inside_band,
        "VaR breached": outcome and outcome.var_breached,
        "no prices yet": outcome is None,
    }
    return [
        str(decision.date),
        str(review.entry.id),
        str(len(decision.orders)),
        f"{decision.after.value:,.2f}",
        percent(risk.confidence),
        counted(decision.horizon, decision.period.removeprefix("trading ")),
        f"{risk.var:z.2%}",
        f"{risk.cvar:z.2%}",
        f"{outcome.realised_return:+z.2%}" if outcome else "",
        ", ".join(note for note, applies in notes.items() if applies),
    ]


def _table(heading: list[str], rows: list[list[str]], left: Sequence[int] = (0,)) -> str:
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            (cell.ljust if at in left else cell.rjust)(widths[at]) for at, cell in enumerate(row)
        ).rstrip()
        for row in (heading, *rows)
    )
