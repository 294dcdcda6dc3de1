"""A price table as it was known on each date: which assets take part, and their common returns."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.display import counted
from riskcop.errors import InputError, some_of
from riskcop.market.frequency import spacing_notes
from riskcop.notes import Note

FEWEST_RETURNS = 20
# The longest exchange holidays close a market for about seven sessions. A longer silence is a halt.
LONGEST_HOLIDAY = 10


@dataclass(frozen=True)
class Window:
    """All that a decision on ``date`` may know: simple returns on the dates common to its assets."""

    date: pd.Timestamp
    assets: tuple[str, ...]
    start: pd.Timestamp
    dates: pd.DatetimeIndex
    returns: Floats
    notes: tuple[Note, ...]


class History:
    """A checked table of prices or returns, with its gaps. No answer for a row depends on a later row."""

    def __init__(self, table: pd.DataFrame) -> None:
        if table.shape[1] < 2:
            raise InputError(f"A portfolio needs at least two assets; the data has only {some_of(table)}.")
        self.table = table.dropna(how="all")
        self.tickers: tuple[str, ...] = tuple(table.columns)
        self.dates = pd.DatetimeIndex(self.table.index)
        self._holds_prices = table.attrs["holds"] == "prices"
        self._values = np.ascontiguousarray(self.table.to_numpy())
        self._seen: Booleans = ~np.isnan(self._values)

    def sha256(self) -> str:
        """Return a digest of the tickers, dates and values, whatever file format they came in."""
        labels = "\n".join([*self.tickers, *self.dates.strftime("%Y-%m-%d")]).encode()
        values = np.where(self._seen, self._values, np.inf).astype("<f8")
        return hashlib.sha256(labels + values.tobytes()).hexdigest()

    def row_after(self, returns: int) -> int:
        """Return the first row at which the table spans so many returns."""
        return returns if self._holds_prices else returns - 1

    def columns(self, assets: tuple[str, ...]) -> Integers:
        return self.table.columns.get_indexer(assets)

    @cached_property
    def period_returns(self) -> Floats:
        """What a holder earned in each row: nothing in a gap, and the whole move when it ends."""
        if not self._holds_prices:
            return np.nan_to_num(self._values)
        last_price = self.table.ffill()
        return (last_price / last_price.shift() - 1).fillna(0.0).to_numpy()

    @cached_property
    def silence(self) -> Integers:
        """Rows since each asset's latest value; 0 before its first."""
        rows = np.arange(len(self.dates))[:, None]
        latest = np.maximum.accumulate(np.where(self._seen, rows, -1), axis=0)
        return np.where(latest < 0, 0, rows - latest)

    def return_counts(self, row: int) -> Integers:
        return np.maximum(self._seen[: row + 1].sum(axis=0) - self._holds_prices, 0)

    def window(self, row: int, size: int | None, min_history: int | None) -> Window:
        """Return the latest ``size`` returns up to ``row``. Without ``min_history`` every asset stays."""
        columns, left_out = self._eligible(row, min_history)
        seen = self._seen[: row + 1, columns]
        common = np.flatnonzero(seen.all(axis=1))
        ends = common[1:] if self._holds_prices else common
        begins = common[:-1] if self._holds_prices else np.r_[common[:1] - 1, common[:-1]]
        # The move across a halt is not one period's return.
        kept = np.flatnonzero(ends - begins <= LONGEST_HOLIDAY + 1)[-(size or 0) :]
        ends, begins = ends[kept], begins[kept]
        first = begins[0] + (not self._holds_prices) if len(ends) == size else 0
        losses = self._lost_dates(columns, first, row)
        if len(ends) < FEWEST_RETURNS:
            raise InputError(
                f"Too few rows: the assets have {counted(len(ends), 'return')} in common, and a fit needs at least "
                f"{FEWEST_RETURNS}. " + (" ".join(map(str, losses)) or "Give a longer history.")
            )
        assets = tuple(self.tickers[column] for column in columns)
        start, dates = self.dates[begins[0] + (not self._holds_prices)], self.dates[ends]
        notes = (*left_out, *losses, *spacing_notes(self.dates[max(begins[0], 0) : ends[-1] + 1]))
        return Window(self.dates[row], assets, start, dates, self._returns(begins, ends, columns), notes)

    def _returns(self, begins: Integers, ends: Integers, columns: Integers) -> Floats:
        latest = self._values[np.ix_(ends, columns)]
        if self._holds_prices:
            return latest / self._values[np.ix_(begins, columns)] - 1
        # An asset's return after its holiday spans the holiday, so the others' must too.
        for at in np.flatnonzero(ends - begins > 1):
            latest[at] = (1 + self.period_returns[begins[at] + 1 : ends[at] + 1, columns]).prod(axis=0) - 1
        return latest

    def _eligible(self, row: int, min_history: int | None) -> tuple[Integers, list[Note]]:
        if min_history is None:
            return np.arange(len(self.tickers)), []
        counts = self.return_counts(row)
        short = counts < min_history
        stopped = self._stopped(row) & ~short
        notes = self._notes(
            f"Left out for having fewer than {min_history:,} returns (model.min_history): {{}}.",
            {column: f"{counts[column]:,}" for column in np.flatnonzero(short)},
        ) + self._notes(
            "Left out for having stopped trading, with the last date: {}.",
            {column: self._last_date(column, row) for column in np.flatnonzero(stopped).tolist()},
        )
        columns = np.flatnonzero(~short & ~stopped)
        if len(columns) < 2:
            raise InputError("Fewer than two assets can take part. " + " ".join(map(str, notes)))
        return columns, notes

    def _stopped(self, row: int) -> Booleans:
        """Tell a delisting from a holiday by the past alone: it outlasts every gap that the asset has had."""
        stopped = self.silence[row] > 1
        for column in np.flatnonzero(stopped):
            silence = self.silence[row, column]
            longest = self.silence[: row - silence + 1, column].max()
            stopped[column] = silence > min(longest, LONGEST_HOLIDAY)
        return stopped

    def _last_date(self, column: int, row: int) -> str:
        return f"{self.dates[row - self.silence[row, column]]:%Y-%m-%d}"

    def _lost_dates(self, columns: Integers, first: int, row: int) -> list[Note]:
        """Name the assets that cost the others dates from ``first`` to ``row``, the costliest first."""
        rows = first + np.flatnonzero(self._seen[first : row + 1, columns].any(axis=1))
        absences = (~self._seen[np.ix_(rows, columns)]).sum(axis=0)
        late, ended, gaps = {}, {}, {}
        for column in columns[np.argsort(-absences, kind="stable")[: np.count_nonzero(absences)]]:
            seen = np.flatnonzero(self._seen[rows, column])
            before, after = (seen[0], len(rows) - 1 - seen[-1]) if len(seen) else (0, 0)
            if before:
                late[column] = f"from {self.dates[rows[before]]:%Y-%m-%d}, costing {counted(before, 'date')}"
            if after:
                ended[column] = f"to {self._last_date(column, row)}, costing {counted(after, 'date')}"
            if missing := len(rows) - len(seen) - before - after:
                gaps[column] = f"{missing:,} missing"
        cure = " model.min_history leaves out the assets that are too young or have stopped trading."
        bridge = f" A return spans a gap of up to {LONGEST_HOLIDAY} dates; none is taken across a longer one."
        return [
            *self._notes("The history of all assets is shortened by a late start: {}." + cure, late),
            *self._notes("The latest dates of all assets are lost to an early end: {}." + cure, ended),
            *self._notes("Dates are dropped for all assets for gaps in {}." + bridge, gaps),
        ]

    def _notes(self, sentence: str, details: dict[Any, str]) -> list[Note]:
        subjects = {
            self.tickers[column]: f"{self.tickers[column]} ({text})" for column, text in details.items()
        }
        return [Note(sentence, subjects)] if subjects else []
