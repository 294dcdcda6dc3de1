"""What happened on a walk that its reader must be told."""

from functools import reduce

import numpy as np

from riskcop.backtest.walk import Walk
from riskcop.errors import some_of
from riskcop.notes import Note


def walk_warnings(walk: Walk) -> list[str]:
    return [*_failures(walk), *_account_events(walk), *_unpriced(walk), *_notes(walk)]


def _failures(walk: Walk) -> list[str]:
    sentences = []
    for name in walk.accounts:
        decisions = [one for one in walk.decisions if one.portfolio == name]
        if failed := [one for one in decisions if one.error]:
            sentences.append(
                f"The {name} portfolio kept its holdings at {len(failed)} of {len(decisions)} decisions that were "
                f"infeasible or failed. The first, on {walk.history.dates[failed[0].row]:%Y-%m-%d}: {failed[0].error}"
            )
    return sentences


def _account_events(walk: Walk) -> list[str]:
    history = walk.history
    sentences = [
        f"The {name} portfolio lost all its value on {history.dates[account.ruined_at]:%Y-%m-%d}."
        for name, account in walk.accounts.items()
        if account.ruined_at is not None
    ]
    sales = {
        f"{history.tickers[column]} ({history.dates[row - history.silence[row, column]]:%Y-%m-%d})"
        for account in walk.accounts.values()
        for row, column in account.forced_sales
    }
    if sales:
        sentences.append(
            f"Sold at the last price, having stopped trading: {some_of(sorted(sales), most=100)}."
        )
    return sentences


def _unpriced(walk: Walk) -> list[str]:
    held = np.any([account.held != 0 for account in walk.accounts.values()], axis=0)
    counts = (held & (walk.history.silence > 0)).sum(axis=0)
    gaps = [
        f"{ticker} ({count:,} missing)"
        for ticker, count in zip(walk.history.tickers, counts, strict=True)
        if count
    ]
    sentence = "Some holdings had no price on some dates, and were valued and traded at their last one: {}."
    return [sentence.format(some_of(gaps, most=100))] if gaps else []


def _notes(walk: Walk) -> list[str]:
    """Give each kind of note once, with every subject as the first decision to name it had it."""
    kinds: dict[str, dict[int, Note]] = {}
    for row, note in walk.notes:
        kinds.setdefault(note.sentence, {})[row] = note
    sentences = []
    for by_row in kinds.values():
        when = f"At {len(by_row)} decisions, the first on" if len(by_row) > 1 else "On"
        sentences.append(
            f"{when} {walk.history.dates[min(by_row)]:%Y-%m-%d}: {reduce(Note.merged, by_row.values())}"
        )
    return sentences
