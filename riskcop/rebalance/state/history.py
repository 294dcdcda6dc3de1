"""Each recorded forecast beside what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path

import pandas as pd

from riskcop.errors import RiskcopError, some_of
from riskcop.market import DataSettings, detect_frequency, find_suspects, load_data
from riskcop.market.history import LONGEST_HOLIDAY
from riskcop.market.tickers import match_tickers
from riskcop.rebalance.state.ledger import Ledger
from riskcop.rebalance.state.records import DecisionRecord, Entry

# Enough rows before a period for a split to stand out from the asset's usual moves.
_ROWS_OF_CONTEXT = 40
_LONG_WEEKEND = 4


@dataclass(frozen=True)
class Outcome:
    """What the account after the orders earned over the horizon, from the closes that priced them."""

    end: date
    realised_return: float
    var_breached: bool
    warnings: tuple[str, ...]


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
        """Prices that were converted to another currency would give another return."""
        base = _base_currency(entries[index])
        if _base_currency(entries[-1]) == base:
            yield from fresh
        for later in range(index + 1, len(entries)):
            if _base_currency(entries[later]) == base:
                yield stored(later)

    reviews = []
    for index, entry in enumerate(entries):
        outcome = next(filter(None, (_outcome(entry.decision, table) for table in tables(index))), None)
        reviews.append(Review(entry, successors.get(entry.id), outcome))
        if outcome:
            warnings += [f"Decision {entry.id}: {warning}" for warning in outcome.warnings]
    unit = detect_frequency(fresh[0].index).unit if fresh else None
    if unit and not any(_can_measure(unit, entry.decision.period) for entry in entries):
        warnings.append(f"The prices have a row for each {unit}, unlike the forecasts, so they are not used.")
    return reviews, warnings


def _base_currency(entry: Entry) -> str | None:
    return entry.decision.strategy["data"].get("currency")


def _fresh_prices(latest: DecisionRecord, files: Sequence[Path]) -> tuple[list[pd.DataFrame], list[str]]:
    """Read the given files, or else the source of the latest decision, as that decision read its own."""
    keys = {key: value for key, value in latest.strategy["data"].items() if key in DataSettings.model_fields}
    # A decision can fall within a week or month, so its outcome needs the days.
    keys |= {"end": None, "frequency": None}
    if files:
        market = load_data(DataSettings(**keys | {"files": files, "tickers": ()}))
        return [market.table], list(market.warnings)
    try:
        return [load_data(DataSettings(**keys | {"tickers": list(latest.closes)})).table], []
    except RiskcopError as error:
        return [], [f"Only the prices in the ledger are used; give newer ones with --prices. {error}"]


def _outcome(decision: DecisionRecord, table: pd.DataFrame) -> Outcome | None:
    weights = {ticker: weight for ticker, weight in decision.after.weights.items() if weight}
    columns = match_tickers(weights, table.columns)
    day = pd.Timestamp(decision.date)
    if len(columns) < len(weights) or not _has_day(table, day):
        return None
    prices = table[list(columns.values())]
    # An asset whose exchange was closed that day was valued at its last close.
    opening = prices.loc[:day].ffill().iloc[-1]
    complete = prices.dropna()
    if opening.isna().any() or (end := _end_of_horizon(decision, complete.index)) is None:
        return None
    earned = float((complete.loc[end] / opening - 1) @ list(weights.values()))
    suspects = find_suspects(complete.loc[:end].tail(_ROWS_OF_CONTEXT + len(complete.loc[day:end])))
    warnings = [one.message for one in suspects if one.date > decision.date and one.kind != "frozen"]
    if decision.period.endswith("day") and (end - day).days > 1.5 * decision.horizon + LONGEST_HOLIDAY:
        warnings.append(f"The prices have a gap, so the return runs to {end.date()}, beyond the horizon.")
    if decision.rates and len(closed := prices.columns[prices.reindex([day]).iloc[0].isna()]):
        warnings.append(
            f"{some_of(closed)} had no price in {decision.currency} that day, so the return takes in the move of the "
            "exchange rate since the last one."
        )
    return Outcome(end.date(), earned, -earned > decision.after.risk[0].var, tuple(warnings))


def _has_day(table: pd.DataFrame, day: pd.Timestamp) -> bool:
    """A day with closes but no exchange rate has no row, and the day before stands for it."""
    return len(table.loc[day - pd.Timedelta(days=_LONG_WEEKEND) : day]) > 0


def _end_of_horizon(decision: DecisionRecord, dates: pd.DatetimeIndex) -> pd.Timestamp | None:
    """Return the last date of the forecast's horizon, among those on which every asset held has a price."""
    day = pd.Timestamp(decision.date)
    later = dates[dates > day]
    if len(later) < decision.horizon or len(dates) < 2:
        return None
    unit = detect_frequency(dates).unit
    if unit == decision.period:
        return later[decision.horizon - 1]
    if not _can_measure(unit, decision.period):
        return None
    due = day + pd.DateOffset(**{f"{decision.period}s": decision.horizon})
    return later[later <= due].max() if later[0] <= due <= later[-1] else None


def _can_measure(unit: str, period: str) -> bool:
    """Tell whether prices with a row for each ``unit`` give returns over ``period``."""
    return unit == period or (unit.endswith("day") and period in ("week", "month"))
