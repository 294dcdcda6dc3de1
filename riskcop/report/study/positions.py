"""A study's tables by asset, in the order in which a reader wants them."""

from dataclasses import dataclass

import pandas as pd

from riskcop.study import Study
from riskcop.study.result import Assessment

# Anything smaller is shown as 0.00%.
SMALLEST_WEIGHT = 5e-5
_MOST_IN_SUMMARY = 15


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The first rows of a table, and the others, which a page adds up in one line."""

    leading: pd.DataFrame
    others: pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame, of_interest: int = _MOST_IN_SUMMARY) -> "Shortlist":
        """Keep a short table whole. Of a long one, lead with no more rows than are of interest."""
        shown = len(table) if len(table) <= _MOST_IN_SUMMARY + 1 else min(of_interest, _MOST_IN_SUMMARY)
        return cls(table.iloc[:shown], table.iloc[shown:])


def portfolios(study: Study) -> dict[str, Assessment]:
    """Return the ``recommended`` portfolio, and the ``current`` one if holdings were given."""
    return {"recommended": study.recommended} | ({"current": study.current} if study.current else {})


def whole_weights(held: Assessment) -> pd.Series:
    """Return the weights together with those that the model leaves out."""
    outside = held.unmodelled.drop(held.weights.index, errors="ignore")
    return pd.concat([held.weights, outside]) if len(outside) else held.weights


def positions(study: Study) -> pd.DataFrame:
    """Return a row for each asset. Those with the largest recommended or current positions lead."""
    columns = {"weight": study.recommended.weights, "part": study.recommended.contributions}
    if study.current:
        columns |= {"current": whole_weights(study.current), "current_part": study.current.contributions}
    table = pd.concat(columns, axis=1, sort=False).fillna(0.0)
    size = table.filter(["weight", "current"]).abs().max(axis=1)
    for index, level in enumerate(study.levels):
        table[f"weight_{index}"] = level.weights
        if level.historical:
            table[f"historical_weight_{index}"] = level.historical.weights
    largest = size.nlargest(_MOST_IN_SUMMARY).index
    order = pd.DataFrame({"leads": size.index.isin(largest), "own": table["weight"].abs(), "size": size})
    return table.loc[order.sort_values(list(order), ascending=False, kind="stable").index]


def active_positions(study: Study) -> pd.DataFrame:
    """Return a row for each asset that differs from the benchmark, the largest difference first."""
    columns = {}
    for prefix, held in (("", study.recommended), ("current_", study.current)):
        if held and held.tracking:
            columns[f"{prefix}active"] = held.tracking.active_weights
            columns[f"{prefix}part"] = held.tracking.contributions
    table = pd.DataFrame(columns)
    size = table.filter(like="active").abs().max(axis=1)
    return table.loc[size[size >= SMALLEST_WEIGHT].sort_values(ascending=False, kind="stable").index]


def budgeted_positions(study: Study) -> pd.DataFrame:
    """Return each asset's weight, risk budget and part of CVaR, the largest budget first."""
    held = study.recommended
    modelled = held.weights.drop(held.unmodelled.index, errors="ignore")
    budgets = study.strategy.portfolio.restricted_to(modelled.index).risk_shares(list(modelled.index))
    table = pd.DataFrame({"weight": modelled, "budget": budgets, "part": held.contributions[modelled.index]})
    return table.sort_values("budget", ascending=False, kind="stable")
