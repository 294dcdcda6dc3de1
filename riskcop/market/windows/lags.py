"""Dependence that one period's returns hide: prices filled forward, and markets that close at different hours."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats
from riskcop.notes import Note

_FEWEST_CHANGES = 5
_SMALLEST_LAG = 0.15
_FALSE_ALARM_CHANCE = 1e-4
_REMEDY = "Risk over one period is understated; a model.horizon of several periods allows for it. "


def lag_notes(assets: Sequence[str], dates: pd.DatetimeIndex, returns: Floats, still: Booleans) -> list[Note]:
    """Name the assets whose moves come late. ``still`` marks a quote that repeats the one before."""
    notes = []
    filled = _filled(dates, still)
    if filled:
        sentence = (
            "Prices look filled forward, as they stand still at regular intervals: {}. That hides their "
            f'dependence on the other assets. {_REMEDY}Set data.frequency to "weekly" or "monthly", as often '
            "as they are really priced."
        )
        notes.append(Note(sentence, {assets[at]: f"{assets[at]} ({how})" for at, how in filled.items()}))
    late = {at: how for at, how in _out_of_step(returns).items() if at not in filled}
    if late and not (filled and all(how.startswith("leads") for how in late.values())):
        sentence = (
            "Returns are correlated with a lag of one period, as when markets close at different hours: {}. "
            f'{_REMEDY}A longer period, such as data.frequency = "weekly" for daily prices, hides less.'
        )
        notes.append(Note(sentence, {assets[at]: f"{assets[at]} ({how})" for at, how in late.items()}))
    return notes


def _filled(dates: pd.DatetimeIndex, still: Booleans) -> dict[int, str]:
    """Describe the columns that stand still by the calendar. A coarse tick stands still by chance."""
    found = {}
    for column in np.flatnonzero(still.mean(axis=0) > 0.25).tolist():
        changes = np.flatnonzero(~still[:, column])
        if len(changes) < _FEWEST_CHANGES:
            continue
        steps = np.diff(changes)
        usual = np.median(steps)
        if usual >= 2 and np.mean(np.abs(steps - usual) <= 0.25 * usual) >= 0.8:
            found[column] = f"changes every {usual:.0f} rows"
        elif _rests_on_a_weekday(dates, still[:, column]):
            found[column] = "never changes on some days of the week"
    return found


def _rests_on_a_weekday(dates: pd.DatetimeIndex, still: Booleans) -> bool:
    rows = np.bincount(dates.day_of_week)
    changes = np.bincount(dates.day_of_week, ~still)
    shares = changes[rows >= 10] / rows[rows >= 10]
    return len(shares) > 1 and shares.min() < 0.02 and shares.max() > 0.8


def _out_of_step(returns: Floats) -> dict[int, str]:
    """Describe the columns that follow the average of the others a period later, or lead it."""
    assets = returns.shape[1]
    if assets < 2:
        return {}
    own = _tamed(returns)
    others = _tamed(own.sum(axis=1, keepdims=True) - own)
    follows, follows_score = _lagged_correlation(others, own)
    leads, leads_score = _lagged_correlation(own, others)
    beyond_chance = np.sqrt(2 * np.log(assets / _FALSE_ALARM_CHANCE))
    # A whole market that trends or rebounds has the same lagged correlation in both directions.
    is_late = (follows_score > beyond_chance) & (follows - np.maximum(leads, 0) > _SMALLEST_LAG)
    is_early = (leads_score > beyond_chance) & (leads - np.maximum(follows, 0) > _SMALLEST_LAG)
    if is_late.any():
        return {at: f"follows the others by {follows[at]:.2f}" for at in np.flatnonzero(is_late).tolist()}
    return {at: f"leads the others by {leads[at]:.2f}" for at in np.flatnonzero(is_early).tolist()}


def _tamed(returns: Floats) -> Floats:
    """Return each column centred, with a variance of 1, and clipped so that no few days decide."""
    centred = returns - returns.mean(axis=0)
    reach = 2 * np.abs(centred).mean(axis=0)
    clipped = np.clip(centred, -reach, reach)
    clipped -= clipped.mean(axis=0)
    deviations = clipped.std(axis=0)
    return clipped / np.where(deviations > 1e-12, deviations, np.inf)


def _lagged_correlation(earlier: Floats, later: Floats) -> tuple[Floats, Floats]:
    """Return each column's correlation at a lag of one row, and the same in its own standard errors."""
    products = earlier[:-1] * later[1:]
    totals = products.sum(axis=0)
    return totals / len(products), totals / np.maximum(np.linalg.norm(products, axis=0), 1e-12)
