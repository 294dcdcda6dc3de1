"""Checking Yahoo's prices against the splits and dividends that it lists, and does not always apply."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from riskcop.market.yahoo.bars import Bars

# A split can be listed a few bars away from the day on which the price shows it.
_MISDATED_BARS = 3
_BARS_OF_CONTEXT = 40
# From this ratio on, no ordinary day's move can be mistaken for the split.
_UNMISTAKABLE = math.log(1.4)
# A smaller split is judged only if it is this many times the typical move.
_TYPICAL_MOVES = 6
# Below this yield, Yahoo's rounding can hide a dividend.
_SMALLEST_YIELD = 2e-4


@dataclass(frozen=True)
class Restated:
    """Prices with every split applied once, and the closes that traded."""

    prices: pd.DataFrame
    traded_closes: pd.Series
    repaired: tuple[date, ...]
    """The splits that Yahoo had not applied, or not to every earlier price."""
    unconfirmed: tuple[date, ...]
    """The splits that the prices neither show nor rule out. Traded closes before them cannot be trusted."""


@dataclass(frozen=True)
class _Repair:
    """The bars from ``first`` to before ``end`` are to be divided by ``divisor``."""

    first: int
    end: int
    divisor: float


def restate(bars: Bars) -> Restated:
    """Apply each listed split where the prices show that Yahoo has not, and undo them all for the closes."""
    prices = bars.prices.copy()
    if bars.unfinished_close:
        prices.loc[pd.Timestamp(bars.through + timedelta(days=1))] = bars.unfinished_close
    later_splits = pd.Series(1.0, prices.index)
    repaired, unconfirmed = [], []
    for day, ratio in sorted(bars.splits.items()):
        effective = pd.Timestamp(day)
        for column in ("adjusted", "close"):
            series = prices[column][prices[column] > 0]
            if repair := _needed_repair(series, day, ratio):
                prices.loc[series.index[repair.first : repair.end], column] /= repair.divisor
                repaired.append(day)
                if column == "close" and repair.divisor == ratio:
                    effective = series.index[repair.end]
            elif column == "close" and not _is_applied(series, day, ratio):
                unconfirmed.append(day)
        later_splits[later_splits.index < effective] *= ratio
    traded_closes = (prices["close"] * later_splits).loc[bars.prices.index]
    return Restated(
        prices.loc[bars.prices.index], traded_closes, tuple(dict.fromkeys(repaired)), tuple(unconfirmed)
    )


def missing_dividends(bars: Bars) -> dict[date, float]:
    """Return the yield of each listed dividend that the adjusted prices lack, by ex-dividend date.

    An applied dividend lowers all earlier adjusted prices, against the closes, by its yield.
    """
    prices = bars.prices[(bars.prices > 0).all(axis=1)]
    closes, adjustments = prices["close"].to_numpy(), (prices["adjusted"] / prices["close"]).to_numpy()
    missing = {}
    for day, amount in bars.dividends.items():
        after = prices.index.searchsorted(pd.Timestamp(day))
        if 0 < after < len(prices):
            listed = amount / closes[after - 1]
            applied = 1 - adjustments[after - 1] / adjustments[after]
            if listed > _SMALLEST_YIELD and abs(applied) < listed / 10:
                missing[day] = float(listed)
    return missing


def _needed_repair(series: pd.Series, day: date, ratio: float) -> _Repair | None:
    """An unapplied split shows as a fall by its ratio, and one that was applied twice as a rise."""
    listed_at, size = int(series.index.searchsorted(pd.Timestamp(day))), math.log(ratio)
    moves = np.diff(np.log(series.to_numpy()), prepend=np.nan)
    if listed_at in (0, len(series)) or not _stands_out(size, moves, listed_at):
        return None
    reach = _MISDATED_BARS if abs(size) > _UNMISTAKABLE else 0
    # On another day than the listed one a fall could be a real crash, so there it must fit more closely.
    is_listed_day = np.arange(len(moves)) == listed_at
    falls = np.flatnonzero(
        np.where(is_listed_day, _is_near(moves, -size, size), _is_near(moves, -size, size / 4))
    )
    nearby = falls[np.abs(falls - listed_at) <= reach]
    if not len(nearby):
        is_doubled = reach and _is_near(moves[listed_at], size, size)
        return _Repair(0, listed_at, 1 / ratio) if is_doubled else None
    end = int(nearby[np.abs(nearby - listed_at).argmin()])
    # Where only the last bars before the split were missed, they begin with the opposite jump.
    rises = np.flatnonzero(_is_near(moves[:end], size, size / 2))
    rises = rises[rises >= end - _BARS_OF_CONTEXT]
    return _Repair(int(rises[-1]) if reach and len(rises) else 0, end, ratio)


def _is_applied(series: pd.Series, day: date, ratio: float) -> bool:
    """Return whether the price runs on through the split. A small split is taken on trust."""
    listed_at, size = int(series.index.searchsorted(pd.Timestamp(day))), math.log(ratio)
    if listed_at == len(series):
        return False
    if listed_at == 0 or abs(size) <= _UNMISTAKABLE:
        return True
    return bool(_is_near(math.log(series.iloc[listed_at] / series.iloc[listed_at - 1]), 0, size))


def _stands_out(size: float, moves: np.ndarray, at: int) -> bool:
    earlier = np.abs(moves[max(at - _BARS_OF_CONTEXT, 1) : at])
    is_judged = len(earlier) >= 5 and abs(size) > _TYPICAL_MOVES * max(np.median(earlier), 0.002)
    return abs(size) > _UNMISTAKABLE or bool(is_judged)


def _is_near(move: np.ndarray | float, expected: float, size: float) -> np.ndarray:
    """Within a third of the split's size, which leaves the middle third as neither applied nor unapplied."""
    return np.abs(move - expected) < abs(size) / 3
