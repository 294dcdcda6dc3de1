"""Prices that are probably wrong: unadjusted splits, changes of unit, and quotes that stopped moving."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.errors import some_of
from riskcop.market.market import Market

Kind = Literal["split", "flip", "frozen"]

# New shares for old. Smaller splits than 3-for-2 cannot be told from an ordinary bad day.
_SPLITS = ((3, 2), (5, 2), *((new, 1) for new in (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)))
_SPLIT_MOVES = np.log([new / old for new, old in _SPLITS])
_SMALLEST_JUMP = np.log(1.4)
_NEIGHBOURS = 20
_FROZEN_PERIODS = 5
_FROZEN_CHANCE = 1e-7

_SUMMARIES = {
    "split": "Likely unadjusted splits: {}. Each counts as a real gain or loss; use adjusted prices.",
    "flip": "Prices change about 100-fold, as between pence and pounds: {}. Put each series in one unit.",
    "frozen": "Frozen prices, which understate risk: {}. Check for a halt, a delisting or a filled gap.",
}


@dataclass(frozen=True)
class Suspect:
    ticker: str
    date: datetime.date
    """The day of the jump, or the last day of a frozen stretch."""
    kind: Kind
    message: str


def find_suspects(table: pd.DataFrame, holds: str = "prices") -> list[Suspect]:
    """Return the doubtful prices or returns of a clean table, by ticker and then date."""
    values = table.to_numpy(dtype=float).T
    days = table.index.date
    holds_returns = holds == "returns"
    suspects: list[Suspect] = []
    for ticker, series in zip(table.columns, values, strict=True):
        present = series > (-1 if holds_returns else 0)
        if holds_returns:
            moves, dates = np.log1p(series[present]), days[present]
        else:
            moves, dates = np.diff(np.log(series[present])), days[present][1:]
        found = [*_jumps(ticker, moves, dates), *_frozen(ticker, moves, dates)]
        suspects += sorted(found, key=lambda suspect: suspect.date)
    return suspects


def market_suspects(market: Market) -> list[Suspect]:
    """Return the doubtful prices, each in its own currency, and the doubtful exchange rates."""
    # A pegged rate never moves, and is not stale for that.
    floating = market.rates.loc[:, market.rates.max() > 1.02 * market.rates.min()]
    rates = floating.loc[market.table.index[0] :].add_suffix(f"/{market.currency}") if floating.size else None
    return find_suspects(market.as_read, market.holds) + ([] if rates is None else find_suspects(rates))


def suspect_warnings(table: pd.DataFrame, holds: str = "prices") -> list[str]:
    """Return the warnings for all the doubtful values of a table."""
    return summarise_suspects(find_suspects(table, holds))


def summarise_suspects(suspects: list[Suspect]) -> list[str]:
    """Return the suspects' own messages, or one sentence for a kind that has more than three."""
    warnings = []
    for kind, summary in _SUMMARIES.items():
        alike = [suspect for suspect in suspects if suspect.kind == kind]
        if len(alike) > 3:
            warnings.append(summary.format(some_of((f"{each.ticker} on {each.date}" for each in alike), 20)))
        else:
            warnings += [suspect.message for suspect in alike]
    return warnings


def _jumps(ticker: str, moves: Floats, dates: np.ndarray) -> Iterator[Suspect]:
    for at in np.flatnonzero(np.abs(moves) > _SMALLEST_JUMP).tolist():
        size, day = abs(moves[at]), dates[at]
        verb = "falls" if moves[at] < 0 else "rises"
        factor = f"{ticker}, {day}: the price {verb} by a factor of {np.exp(size):.3g}"
        if abs(size - np.log(100)) < 0.3:
            yield Suspect(
                ticker, day, "flip", f"{factor}, as between pence and pounds. Put the series in one unit."
            )
        elif split := _likely_split(moves, at):
            yield Suspect(
                ticker,
                day,
                "split",
                f"{factor}, likely an unadjusted {split}. Unless the move was real, use adjusted prices.",
            )


def _likely_split(moves: Floats, at: int) -> str | None:
    """Name the split that would leave an ordinary move, where the move as it stands is extraordinary."""
    around = np.abs(np.concatenate([moves[max(at - _NEIGHBOURS, 0) : at], moves[at + 1 : at + _NEIGHBOURS]]))
    usual = max(1.48 * float(np.median(around)), 0.01) if len(around) else 0.02
    size, falls = abs(moves[at]), moves[at] < 0
    nearest = int(np.argmin(np.abs(_SPLIT_MOVES - size)))
    new, old = _SPLITS[nearest]
    if size > np.log(3.5) and size > 8 * usual and abs(size - _SPLIT_MOVES[nearest]) > 0.15:
        return "split or a wrong price"
    # Real falls of a third are not rare, so 3-for-2 must fit closely; nobody merges three shares into two.
    if old == 2:
        fits = falls and size > 12 * usual and abs(size - _SPLIT_MOVES[nearest]) < min(1.5 * usual, 0.025)
    else:
        fits = size > 5 * usual and abs(size - _SPLIT_MOVES[nearest]) < (
            0.15 if new > 2 else min(0.05 + 2 * usual, 0.15)
        )
    if not fits:
        return None
    return f"{new}-for-{old} split" if falls else f"{old}-for-{new} reverse split"


def _frozen(ticker: str, moves: Floats, dates: np.ndarray) -> Iterator[Suspect]:
    still = moves == 0
    edges = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    for first, after in edges[edges[:, 1] - edges[:, 0] >= _FROZEN_PERIODS]:
        # A cheap stock on a coarse tick often stands still, and needs a longer stretch to be remarkable.
        around = np.concatenate([still[max(first - 250, 0) : first], still[after : after + 250]])
        chance = around.mean() if len(around) else 0.0
        if after - first >= 4 * _FROZEN_PERIODS or chance ** (after - first) < _FROZEN_CHANCE:
            message = (
                f"{ticker}: the price is frozen for {after - first} periods, from {dates[first]} to "
                f"{dates[after - 1]}, which understates its risk. "
                "Check for a halt, a delisting or a filled gap."
            )
            yield Suspect(ticker, dates[after - 1], "frozen", message)
