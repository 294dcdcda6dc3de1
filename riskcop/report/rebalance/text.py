"""A rebalance and the ledger's history as CSV, JSON and terminal text. docs/rebalancing.md defines the fields."""

from collections.abc import Sequence
from typing import Any

from riskcop.display import counted, percent, printable
from riskcop.market.money import grouped, plain
from riskcop.output import csv_text
from riskcop.rebalance.decision import Decision, Entry, Rebalance
from riskcop.rebalance.history import Review
from riskcop.report.shared.documents import json_text
from riskcop.report.shared.wording import horizon_words

_FORMAT = 1
_ORDER_COLUMNS = ("ticker", "side", "shares", "price", "value")


def orders_csv(decision: Decision) -> str:
    rows = [
        [one.ticker, one.side, *map(plain, (one.shares, one.price, one.value))] for one in decision.orders
    ]
    return csv_text([_ORDER_COLUMNS, *rows])


def rebalance_json(result: Rebalance) -> str:
    return json_text(
        {
            "format": _FORMAT,
            "kind": "rebalance",
            "dry_run": result.dry_run,
            "repeat": result.repeat,
            **_place(result.entry),
            **result.decision.model_dump(mode="json"),
            "warnings": result.warnings,
        }
    )


def history_json(reviews: Sequence[Review], warnings: Sequence[str]) -> str:
    decisions = [
        {
            **_place(one.entry),
            "superseded_by": one.superseded_by,
            **one.entry.decision.model_dump(mode="json"),
            "outcome": one.outcome
            and {
                "end": one.outcome.end,
                "realised_return": one.outcome.realised_return,
                "var_breached": one.outcome.var_breached,
            },
        }
        for one in reviews
    ]
    return json_text({"format": _FORMAT, "kind": "history", "decisions": decisions, "warnings": warnings})


def _place(entry: Entry | None) -> dict[str, Any]:
    return {
        "id": entry and entry.id,
        "recorded_at": entry and entry.recorded_at.isoformat(),
        "supersedes": entry and entry.supersedes,
    }


def standing(result: Rebalance) -> str:
    """Return the sentence that says whether the orders are new, repeated or only a trial."""
    if result.dry_run or result.entry is None:
        same = f" The inputs are those of decision {result.entry.id}." if result.entry else ""
        return f"Dry run: nothing is recorded, and these orders are not for trading.{same}"
    if result.repeat:
        recorded = f"{result.entry.recorded_at:%Y-%m-%d at %H:%M} UTC"
        return f"Decision {result.entry.id} again, as recorded on {recorded}. Do not place its orders twice."
    return f"Recorded as decision {result.entry.id}."


def why_no_orders(decision: Decision) -> str:
    settings = decision.strategy["rebalance"]
    if decision.inside_band:
        return (
            f"No orders: every weight is within {percent(settings['drift'])} of its target (rebalance.drift). "
            f"The furthest is {decision.drift:.2%} away."
        )
    limits = ["whole shares"] * (not settings["fractional"]) + ["rebalance.min_trade"] * bool(
        settings["min_trade"]
    )
    return f"No orders: the account is as near its targets as it can get with {' and '.join(limits) or 'its cash'}."


def rebalance_text(result: Rebalance) -> str:
    decision = result.decision
    before, after, unit = (
        decision.before,
        decision.after,
        f" {decision.currency}" if decision.currency else "",
    )
    orders = [
        [one.ticker, one.side, grouped(one.shares), grouped(one.price, 2), f"{one.value:,.2f}"]
        for one in decision.orders
    ]
    level = percent(after.risk[0].confidence)
    accounts = [
        [
            name,
            f"{one.value:z,.2f}",
            f"{one.cash:z,.2f}",
            f"{one.risk[0].var:z.2%}",
            f"{one.risk[0].cvar:z.2%}",
        ]
        for name, one in (("Before", before), ("After", after))
    ]
    parts = [
        f"Rebalance at the close of {decision.date}. {standing(result)}",
        _table(["Ticker", "Side", "Shares", "Price", "Value"], orders) if orders else why_no_orders(decision),
        _table(["", f"Value{unit}", "Cash", f"{level} VaR", f"{level} CVaR"], accounts),
        f"Risk is the loss over {horizon_words(decision.horizon, decision.period)}. Prices: {decision.close_basis}",
    ]
    return printable("\n\n".join(parts))


def history_text(reviews: Sequence[Review]) -> str:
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
