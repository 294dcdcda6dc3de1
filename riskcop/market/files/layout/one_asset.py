"""Telling by the numbers that columns are one asset's fields, such as open, high and volume, and no assets.

Assets can be constant too, or of any size, or move together. So those signs count only under labels that
are not spelt as tickers, and only where no second asset is in sight.
"""

import re
from collections.abc import Sequence
from itertools import combinations, permutations
from statistics import median

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.errors import some_of
from riskcop.market.files.layout.parts import Column
from riskcop.market.files.layout.samples import sample_numbers
from riskcop.tables import Sheet
from riskcop.tables.dates import Days

_FEWEST_ROWS, _MANY_ROWS, _ROWS_USED = 8, 40, 120
_MOST_FIELDS, _MOST_PRICE_FIELDS = 16, 8
_CASH = re.compile(r"cash|money|bill|deposit|risk.?free|liquid|geld|kasse", re.IGNORECASE)


class _Series:
    """A column's latest numbers, oldest first. Its logs are NaN where a number is not positive."""

    def __init__(self, column: Column, values: Floats) -> None:
        self.column, self.values = column, values
        self.known = values[~np.isnan(values)]
        self.logs = np.log(np.where(values > 0, values, np.nan))
        self.moves = np.diff(self.logs)
        self.usual_move = _typical(self.moves)
        self.size = _typical(values)
        self.is_whole = bool((self.known % 1 == 0).all())
        self.is_constant = bool(np.ptp(self.known) == 0)


class FieldTest:
    """The numbers of a sheet's columns, judged as fields of one asset."""

    def __init__(self, sheet: Sheet, rows: Integers, days: Days, columns: Sequence[Column]) -> None:
        # A wide table is judged by its first columns, among which the fields of its first asset would be.
        columns = columns[:_MOST_FIELDS]
        latest = np.argsort(days, kind="stable")[-_ROWS_USED:]
        values = sample_numbers(sheet, rows[latest], columns)
        # Negative numbers are returns or changes, of which the checks of values have more to say.
        usable = ((~np.isnan(values)).sum(axis=0) >= _FEWEST_ROWS) & ~(values < 0).any(axis=0)
        self._has_returns = bool((values < 0).any())
        self._series = [_Series(columns[at], values[:, at]) for at in np.flatnonzero(usable).tolist()]
        self._all_judged = len(self._series) == len(columns)
        days_apart = _typical(np.diff(days[latest]).astype(float))
        self._volumes = self._find_volumes(days_apart)
        self._prices = [each for each in self._series if each.usual_move > 0 and each not in self._volumes]

    def sign(self, trust_labels: bool) -> str | None:
        """Return what shows the columns to be fields, if anything does."""
        if not self._prices:
            return None
        if bars := self._find_bars(trust_labels):
            return f"{_labels(bars)} bracket one another as open, high, low and close do"
        smallest = min(each.size for each in self._prices)
        for each in () if self._has_returns else self._volumes:
            if not trust_labels or each.is_whole or each.size > 10 * smallest:
                return f"{each.column.label} jumps about as a volume does"
        return self._sign_among_one_price(trust_labels) if self._all_judged else None

    def likeliest_close(self) -> Column | None:
        """Return the column that is most like a closing price."""
        if not self._prices:
            return self._series[0].column if self._series else None
        price = next((each for each in self._prices if not each.is_whole), self._prices[0])
        alike = [each for each in self._prices if _typical(each.logs - price.logs) < 10 * price.usual_move]
        if bars := self._find_bars(trust_labels=False):
            alike = bars[1:-1]
        # Each open follows the close before it. Where that does not show, the close is usually written last.
        closes = [close for close, other in permutations(alike, 2) if _opens_at(other, close)]
        return (closes or alike or [price])[-1].column

    def _find_volumes(self, days_apart: float) -> list[_Series]:
        """Return the series that jump far more than a price, and forget the day before."""
        calmest = min((each.usual_move for each in self._series if each.usual_move > 0), default=0)
        beyond_prices = max(0.1, 0.04 * days_apart**0.5, 4 * calmest)
        return [each for each in self._series if each.usual_move > beyond_prices and _forgets(each.logs)]

    def _find_bars(self, trust_labels: bool) -> list[_Series]:
        """Return a high, the series that wander between it and a low, and that low; or nothing."""
        prices = self._prices
        # Among many assets, some bracket others for a few rows by chance.
        if len(prices) < 3 or (len(prices) > _MOST_PRICE_FIELDS and len(prices[0].values) < _MANY_ROWS):
            return []
        values = np.column_stack([each.values for each in prices])
        below = (values[:, :, None] < values[:, None, :]).mean(axis=0)
        never_below = (below < 0.02) & ~np.eye(len(prices), dtype=bool)
        needed = 2 if trust_labels or len(values) < _MANY_ROWS else 1
        for high, low in zip(*np.nonzero(never_below), strict=True):
            between = np.flatnonzero(never_below[high] & never_below[:, low])
            if len(between) >= needed and _is_daily_range(prices[high], prices[low]):
                inside = [prices[at] for at in between if _wanders(prices[at], prices[high], prices[low])]
                if len(inside) >= needed:
                    return [prices[high], *inside, prices[low]]
        return []

    def _sign_among_one_price(self, trust_labels: bool) -> str | None:
        smallest = min(each.size for each in self._prices)
        counts = [each for each in self._prices if each.is_whole and each.size > 1000 * smallest]
        prices = [each for each in self._prices if each not in counts]
        if not _are_one_asset(prices):
            return None
        for each in self._series:
            if _is_code(each):
                return f"{each.column.label} is always {each.size:.0f}, as a code is"
        if trust_labels:
            return None
        if counts:
            return f"{_labels(counts)} holds whole numbers of another order of size"
        for each in self._series:
            is_flat = each.is_constant or each.size == 0 or (each.is_whole and each.usual_move == 0)
            if is_flat and not _CASH.search(each.column.label):
                return f"{each.column.label} hardly ever changes"
        return f"{_labels(prices)} move as one" if len(prices) > 1 else None


def _labels(series: list[_Series]) -> str:
    return some_of(each.column.label for each in sorted(series, key=lambda each: each.column.position))


def _typical(values: Floats) -> float:
    """Return the median size of the known values, or NaN if there are none."""
    sizes = np.abs(values[~np.isnan(values)]).tolist()
    return median(sizes) if sizes else np.nan


def _forgets(values: Floats, least: float = 0.8) -> bool:
    """Return whether values scatter about a level, where a price would carry on from its last.

    The ratio of the spread of changes to that of values is 1.4 for pure noise, and tends to 0 for a price.
    """
    known = values[~np.isnan(values)]
    return len(known) >= _FEWEST_ROWS and bool(np.diff(known).std() > least * known.std())


def _is_code(series: _Series) -> bool:
    return series.is_constant and series.is_whole and series.size > 1000 and series.size % 1000 != 0


def _is_daily_range(high: _Series, low: _Series) -> bool:
    """The gap between two assets drifts, where that from low to high is new every day."""
    gap = high.logs - low.logs
    is_steady = _typical(np.diff(gap)) < high.usual_move / 10
    return _typical(gap) < 20 * high.usual_move and (is_steady or _forgets(gap, least=0.55))


def _wanders(series: _Series, high: _Series, low: _Series) -> bool:
    """Open and close move over the whole range from day to day, as no asset does between two others."""
    place = (series.logs - low.logs) / np.maximum(high.logs - low.logs, 1e-12)
    return _typical(np.diff(place)) > 0.15


def _are_one_asset(prices: list[_Series]) -> bool:
    """Return whether every series follows another, so that all are linked."""
    groups = [{at} for at in range(len(prices))]
    for one, other in combinations(range(len(prices)), 2):
        if one == 1 and len(groups[0]) == 1:
            return False
        if groups[one] is not groups[other] and _follows(prices[one], prices[other]):
            merged = groups[one] | groups[other]
            for at in merged:
                groups[at] = merged
    return len(groups[0]) == len(prices)


def _follows(one: _Series, other: _Series) -> bool:
    move, gap = min(one.usual_move, other.usual_move), one.logs - other.logs
    # A market value moves with the price, and a yield against it.
    in_proportion = min(_typical(one.moves - other.moves), _typical(one.moves + other.moves)) < move / 10
    side_by_side = _typical(gap) < 0.7 * move and _forgets(gap, least=1)
    # Series rebased to 100 start level, and may then keep their order for a while by chance.
    in_order = gap[0] != 0 and not ((gap > 0).any() and (gap < 0).any())
    held_together = in_order and _typical(gap) < 4 * move and _forgets(gap, least=0.9)
    return in_proportion or side_by_side or held_together or _opens_at(one, other) or _opens_at(other, one)


def _opens_at(opening: _Series, close: _Series) -> bool:
    overnight = _typical(opening.logs[1:] - close.logs[:-1])
    return overnight < 0.6 * min(close.usual_move, _typical(opening.logs - close.logs))
