"""Which assets take part in a decision: those with enough history that still trade."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from riskcop.arrays import Integers
from riskcop.errors import InputError
from riskcop.market.calendars.endings import LONGEST_HOLIDAY, has_stopped
from riskcop.market.windows.past import Past, earned_returns
from riskcop.notes import Note

FEWEST_RETURNS = 20
# A month without a change. Shorter stretches are only warned about.
_FROZEN_ROWS = 20

_YOUNG = "Left out for having fewer than {needed:,} returns (model.min_history): {{}}."
_STOPPED = "Left out for having stopped trading, with the last date: {}."
_FROZEN = "Left out for a price that has stopped moving, with the date of its last change: {}."
_SPARSE = "Left out for having too few prices in the window: {}."


def eligible_columns(
    past: Past, size: int | None, min_history: int, companions: Collection[str]
) -> tuple[Integers, list[Note]]:
    """Return the columns that take part, and a note for each reason to leave others out."""
    counts = past.return_counts
    reasons = {
        _STOPPED: _stopped(past),
        _YOUNG.format(needed=min_history): {
            column: f"{counts[column]:,}" for column in np.flatnonzero(counts < min_history).tolist()
        },
        _FROZEN: _frozen(past),
        _SPARSE: _sparse(past, size),
    }
    left_out: set[int] = set()
    notes = []
    for sentence, details in reasons.items():
        notes += past.notes(
            sentence, {column: text for column, text in details.items() if column not in left_out}
        )
        left_out.update(details)
    columns = [column for column in range(len(past.tickers)) if column not in left_out]
    _check_companions(past, companions, notes)
    if all(past.tickers[column] in companions for column in columns):
        why = " ".join(map(str, notes)) or "The prices hold only the benchmark or the factors."
        raise InputError(f"No asset can take part. {why}")
    return np.array(columns), notes


def _stopped(past: Past) -> dict[int, str]:
    silent = np.flatnonzero(~past.priced[-1] & (past.return_counts > 0)).tolist()
    last_rows = {column: past.last_priced_row(column) for column in silent}
    # Companies end one at a time. When many fall silent together, their exchange is shut or their file is late.
    many = max(2, 0.1 * len(past.tickers))
    closures = {
        row
        for row, assets in Counter(last_rows.values()).items()
        if assets >= many and (past.dates[-1] - past.dates[row]).days <= LONGEST_HOLIDAY + 4
    }
    return {
        column: past.day(row)
        for column, row in last_rows.items()
        if past.delisted[column] or (row not in closures and has_stopped(past.priced[:, column]))
    }


def _frozen(past: Past) -> dict[int, str]:
    """Find dead assets whose last price has been filled forward.

    Cash and bills hardly move at any time, and a fund that is priced monthly has often stood still before.
    """
    frozen = {}
    for column in np.flatnonzero(past.still[-_FROZEN_ROWS:].all(axis=0)).tolist():
        earned = earned_returns(past.values[:, [column]], past.holds_prices)[:, 0]
        changes = np.flatnonzero(~past.still[:, column] & (earned != 0))
        if len(changes) < FEWEST_RETURNS or np.median(np.abs(earned[changes])) < 0.001:
            continue
        if len(earned) - 1 - changes[-1] > 4 * np.diff(changes).max():
            frozen[column] = past.day(changes[-1])
    return frozen


def _sparse(past: Past, size: int | None) -> dict[int, str]:
    """Find the assets that trade again after a halt which took nearly the whole window."""
    if size is None:
        return {}
    recent = np.count_nonzero(past.priced[-size:], axis=0)
    needed = np.minimum(past.return_counts // 2, min(size // 2, FEWEST_RETURNS))
    return {column: f"{recent[column]:,}" for column in np.flatnonzero(recent < needed).tolist()}


def _check_companions(past: Past, companions: Collection[str], left_out: list[Note]) -> None:
    for companion in companions:
        if companion not in past.tickers:
            raise InputError(f"{companion} is needed beside the assets, and is not in the prices.")
        for note in left_out:
            if companion in note.subjects:
                reason = Note(note.sentence, {companion: note.subjects[companion]})
                raise InputError(f"{companion} is needed beside the assets, but cannot take part. {reason}")
