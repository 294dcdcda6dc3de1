"""A rebalance and the ledger's history for programs: CSV and JSON. docs/rebalancing.md defines the fields."""

from collections.abc import Sequence
from typing import Any

from riskcop.output import csv_text
from riskcop.rebalance.run import Rebalance
from riskcop.rebalance.state.history import Outcome, Review
from riskcop.rebalance.state.records import DecisionRecord, Entry
from riskcop.report.shared.documents import json_text

_FORMAT = 1
_ORDER_COLUMNS = ("ticker", "side", "shares", "price", "value")
_CURRENCY_COLUMNS = ("currency", "rate", "base_value")


def orders_csv(decision: DecisionRecord) -> str:
    """Return orders.csv. It has the columns for currencies only if ``data.currency`` is set."""
    columns = (*_ORDER_COLUMNS, *_CURRENCY_COLUMNS) if decision.currencies else _ORDER_COLUMNS
    orders = [order.model_dump(mode="json") for order in decision.orders]
    return csv_text([columns, *([order[column] for column in columns] for order in orders)])


def rebalance_json(result: Rebalance) -> str:
    """Return result.json. Its first three fields tell a later run whose folder this is."""
    return json_text(
        {
            "format": _FORMAT,
            "kind": "rebalance",
            "dry_run": result.dry_run,
            "repeat": result.repeat,
            **_place(result.entry),
            **result.decision.model_dump(mode="json"),
            "warnings": result.warnings,
            "holdings": result.holdings.model_dump(mode="json"),
        }
    )


def history_json(reviews: Sequence[Review], warnings: Sequence[str]) -> str:
    """Return what `riskcop history --json` prints."""
    decisions = [
        {
            **_place(one.entry),
            "superseded_by": one.superseded_by,
            **one.entry.decision.model_dump(mode="json"),
            "outcome": _outcome_fields(one.outcome),
        }
        for one in reviews
    ]
    return json_text({"format": _FORMAT, "kind": "history", "decisions": decisions, "warnings": warnings})


def _outcome_fields(outcome: Outcome | None) -> dict[str, Any] | None:
    if outcome is None:
        return None
    return {
        "end": outcome.end,
        "realised_return": outcome.realised_return,
        "var_breached": outcome.var_breached,
    }


def _place(entry: Entry | None) -> dict[str, Any]:
    if entry is None:
        return dict.fromkeys(("id", "recorded_at", "supersedes"))
    return {"id": entry.id, "recorded_at": entry.recorded_at.isoformat(), "supersedes": entry.supersedes}
