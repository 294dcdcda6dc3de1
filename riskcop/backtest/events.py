"""What happened on a walk that its reader must be told."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from riskcop.backtest.policies import STRATEGY
from riskcop.backtest.walk import Walk
from riskcop.errors import some_of
from riskcop.market.history import LONGEST_HOLIDAY
from riskcop.notes import Note


def walk_warnings(walk: Walk) -> list[str]:
    """Return each kind of event once, however often it happened."""
    return [*_failures(walk), *_ruins(walk), *_endings(walk), *_halts(walk), *_notes(walk)]


def _failures(walk: Walk) -> Iterator[str]:
    for name in walk.accounts:
        steps = [step for step in walk.steps if step.portfolio == name]
        if failed := [step for step in steps if step.error]:
            yield (
                f"The {name} portfolio kept its holdings at {len(failed)} of {len(steps)} decisions that were "
                f"infeasible or failed. The first, on {walk.history.dates[failed[0].row]:%Y-%m-%d}: {failed[0].error}"
            )


def _ruins(walk: Walk) -> Iterator[str]:
    for name, account in walk.accounts.items():
        if account.ruined_at is not None:
            yield f"The {name} portfolio lost all its value on {walk.history.dates[account.ruined_at]:%Y-%m-%d}."


def _endings(walk: Walk) -> Iterator[str]:
    """Say what was assumed for each asset that was held when its prices ended, and how large it was."""
    history, assumed, stated = walk.history, [], []
    for column in np.flatnonzero(history.delisted[-1] | (history.silence[-1] > 1)):
        is_delisted = history.delisted[-1, column]
        end = int(history.delisted[:, column].argmax()) if is_delisted else -int(history.silence[-1, column])
        if not any(account.held[end - 1, column] for account in walk.accounts.values()):
            continue
        share = f"{walk.accounts[STRATEGY].held[end - 1, column]:.1%} of the strategy's portfolio"
        ticker = history.tickers[column]
        if is_delisted:
            earned = history.period_returns[end, column]
            stated.append(f"{ticker} ({earned:+.0%} on {history.dates[end]:%Y-%m-%d}, {share})")
        else:
            assumed.append(f"{ticker} (last priced on {history.dates[end - 1]:%Y-%m-%d}, {share})")
    if stated:
        yield f"These assets ended, earned their delisting return, and became cash: {some_of(stated, most=100)}."
    if assumed:
        yield (
            f"The prices of these assets end: {some_of(assumed, most=100)}. Each is assumed to keep its last price, "
            "cannot be sold, and becomes cash after a year. A real delisting is often a large loss: state it with "
            "data.delisting_return, where 0 is a sale at the last price."
        )


def _halts(walk: Walk) -> Iterator[str]:
    history = walk.history
    held = np.any([account.held != 0 for account in walk.accounts.values()], axis=0)
    reopens = held[:-1] & history.priced[1:] & (history.silence[:-1] > LONGEST_HOLIDAY)
    halts = [
        f"{history.tickers[column]} ({history.silence[row, column]:,} dates, reopening at "
        f"{history.period_returns[row + 1, column]:+.1%} on {history.dates[row + 1]:%Y-%m-%d})"
        for row, column in np.argwhere(reopens)
    ]
    if halts:
        yield f"Held through a halt, with the other assets rebalanced around it: {some_of(halts, most=100)}."
    counts = (held & (history.silence > 0)).sum(axis=0)
    gaps = [f"{history.tickers[column]} ({counts[column]:,} missing)" for column in np.flatnonzero(counts)]
    if gaps:
        yield (
            "Some holdings had no price on some dates. They kept their last one, and were not traded until they "
            f"had a price again: {some_of(gaps, most=100)}."
        )


def _notes(walk: Walk) -> Iterator[str]:
    """Give each kind of note once, with every subject as the first decision to name it had it."""
    kinds: dict[str, dict[int, Note]] = {}
    for row, note in walk.notes:
        kinds.setdefault(note.sentence, {})[row] = note
    for by_row in kinds.values():
        when = f"At {len(by_row)} decisions, the first on" if len(by_row) > 1 else "On"
        yield f"{when} {walk.history.dates[min(by_row)]:%Y-%m-%d}: {reduce(Note.merged, by_row.values())}"
