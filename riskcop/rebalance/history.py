"""Each recorded forecast beside what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path

import pandas as pd

from riskcop.errors import RiskcopError
from riskcop.market import DataSettings, detect_frequency, find_suspects, load_table
from riskcop.market.history import LONGEST_HOLIDAY
from riskcop.rebalance.decision import Decision, Entry
from riskcop.rebalance.ledger import Ledger

# Enough rows before a period for a split to stand out from the asset's usual moves.
_ROWS_OF_CONTEXT = 40


@dataclass(frozen=True)
class Outcome:
    """What the account after the orders earned over the horizon, from the closes that priced them."""

    end: date
    realised_return: float
    var_breached: bool
    doubts: tuple[str, ...]


@dataclass(frozen=True)
class Review:
    """``outcome`` is None until prices cover the horizon."""

    entry: Entry
    superseded_by: int | None
    outcome: Outcome | None


def review(ledger: Ledger, files: Sequence[Path] = ()) -> tuple[list[Review], list[str]]:
    """Return every decision by date, and warnings.

    Both ends of a return come from one adjusted table, so splits and dividends between them count rightly.
    That is today's table, or failing it the one stored with a later decision.
    """
    entries = ledger.entries()
    if not entries:
        return [], []
    fresh, warnings = _fresh_prices(entries[-1].decision, files)
    stored = lru_cache(maxsize=2)(lambda index: ledger.prices(entries[index]))
    successors = {entry.supersedes: entry.id for entry in entries}

    def tables(index: int) -> Iterator[pd.DataFrame]:
        yield from fresh
        yield from map(stored, range(index + 1, len(entries)))

    reviews = []
    for index, entry in enumerate(entries):
        outcome = next(filter(None, (_outcome(entry.decision, table) for table in tables(index))), None)
        reviews.append(Review(entry, successors.get(entry.id), outcome))
        warnings += [f"Decision {entry.id}: {doubt}" for doubt in (outcome.doubts if outcome else ())]
    units = {entry.decision.period for entry in entries}
    if fresh and (unit := detect_frequency(fresh[0].index).unit) not in units:
        warnings.append(f"The prices have a row for each {unit}, unlike the forecasts, so they are not used.")
    return reviews, warnings


def _fresh_prices(latest: Decision, files: Sequence[Path]) -> tuple[list[pd.DataFrame], list[str]]:
    """Read the given files, or else the source of the latest decision, as that decision read its own."""
    keys = {key: value for key, value in latest.strategy["data"].items() if key in DataSettings.model_fields}
    keys["end"] = None
    if files:
        table = load_table(DataSettings(**keys | {"files": files, "tickers": ()}))
        return [table], list(table.attrs["warnings"])
    try:
        return [load_table(DataSettings(**keys | {"tickers": list(latest.closes)}))], []
    except RiskcopError as error:
        return [], [f"Only the prices in the ledger are used; give newer ones with --prices. {error}"]


def _outcome(decision: Decision, table: pd.DataFrame) -> Outcome | None:
    weights = {ticker: weight for ticker, weight in decision.after.weights.items() if weight}
    names = {name.casefold(): name for name in table.columns} | {name: name for name in table.columns}
    columns = {ticker: names.get(ticker) or names.get(ticker.casefold()) for ticker in weights}
    if not all(columns.values()):
        return None
    # As in the model, a period runs between dates on which every asset has a price.
    held = table[list(columns.values())].dropna()
    if (day := pd.Timestamp(decision.date)) not in held.index:
        return None
    first = held.index.get_loc(day)
    last = first + decision.horizon
    if last >= len(held) or detect_frequency(held.index).unit != decision.period:
        return None
    growth, end = held.iloc[last] / held.iloc[first], held.index[last].date()
    held = held.iloc[max(first - _ROWS_OF_CONTEXT, 0) : last + 1]
    doubts = [one.message for one in find_suspects(held) if one.date > decision.date and one.kind != "frozen"]
    if (
        decision.period.endswith("day")
        and (end - decision.date).days > 1.5 * decision.horizon + LONGEST_HOLIDAY
    ):
        doubts.append(f"The prices have a gap, so the return runs to {end}, beyond the horizon.")
    earned = float((growth - 1) @ list(weights.values()))
    return Outcome(end, earned, -earned > decision.after.risk[0].var, tuple(doubts))
