"""Bringing series to one frequency, so that a row is the same period for every asset."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Integers
from riskcop.errors import InputError, some_of
from riskcop.market.market import Market


@dataclass(frozen=True)
class Period:
    """A stretch of the calendar. ``code`` is its name in pandas."""

    adjective: str
    noun: str
    code: str
    days: float
    longest_step: float
    """A series with more days than this between its values, as a rule, is not priced in every such period."""


DAY = Period("daily", "day", "D", 1, 4.5)
WEEK = Period("weekly", "week", "W", 7, 9)
MONTH = Period("monthly", "month", "M", 30.4, 45)
PERIODS = (
    DAY,
    WEEK,
    MONTH,
    Period("quarterly", "quarter", "Q", 91.3, 135),
    Period("yearly", "year", "Y", 365, np.inf),
)
_FEWEST_STEPS = 3
_MONDAY_TO_FRIDAY = np.arange(7) < 5


def named_period(frequency: str) -> Period:
    """Return the period of a value of ``data.frequency``."""
    return next(period for period in PERIODS if period.adjective == frequency)


def usual_steps(table: pd.DataFrame) -> pd.Series:
    """Return the median number of days between each column's values; 1 where there are too few to tell."""
    days = table.index.to_numpy().astype("datetime64[D]").astype(float)
    steps = [np.diff(days[priced]) for priced in table.notna().to_numpy().T]
    return pd.Series(
        [np.median(each) if len(each) >= _FEWEST_STEPS else 1.0 for each in steps], table.columns
    )


def period_of(step: float) -> Period:
    """Return the shortest period in each of which a series with that usual step has a value."""
    return next(period for period in PERIODS if step <= period.longest_step)


def at_frequency(market: Market, frequency: str) -> Market:
    """Return each asset's last price in each period of ``data.frequency``, on the period's last date."""
    period, steps = named_period(frequency), usual_steps(market.table)
    if len(slower := steps.index[steps > period.longest_step]):
        shared = period_of(steps.max())
        raise InputError(
            f'data.frequency is "{frequency}", but the values of {some_of(slower)} are about {steps.max():.0f} '
            f"days apart. {_setting(shared)}, or leave them out with data.tickers."
        )
    if period is DAY:
        return _on_working_days(market)
    levels = market.levels()
    if period is WEEK and _week_of_the_exchanges(levels.loc[:, steps <= DAY.longest_step]) is not None:
        # The week of a coin ends when that of the exchanges does.
        weekend = (levels.index.day_of_week >= 5)[:, None] & (steps <= DAY.longest_step).to_numpy()
        levels = levels.mask(weekend & levels.bfill().shift(-1).notna().to_numpy()).dropna(how="all")
    return _regrouped(market, levels, _period_ends(levels.index, period))


def at_shared_frequency(market: Market) -> Market:
    """Return the market at the shortest frequency that all its series have, with a warning if that changes it."""
    priced = market.table.notna().to_numpy()
    alive = np.maximum.accumulate(priced) & np.maximum.accumulate(priced[::-1])[::-1]
    if (priced == alive).all():
        return market
    steps = usual_steps(market.table)
    period = period_of(steps.max())
    if period is DAY:
        return _on_working_days(market)
    slow = np.array([period_of(step) is period for step in steps])
    is_regular = abs(steps.max() / period.days - 1) < 0.25
    if not is_regular and slow.all() and priced.sum() > 0.9 * alive.sum():
        # Such as a fortnightly table with a few gaps.
        return market
    names = some_of(steps.index[slow])
    if slow.mean() < 0.1 or alive[:, slow].any(axis=1).mean() < 0.5:
        raise InputError(
            f"The values of {names} are about {steps.max():.0f} days apart, and the rest of the table is more "
            f"frequent. {_setting(period)} to measure all assets by the {period.noun}, or leave those out with "
            "data.tickers."
        )
    ends = _period_ends(market.table.index, period, anchors=priced[:, slow].any(axis=1))
    if ends.all():
        return market
    if slow.all():
        warning = (
            f"The series are dated differently within a {period.noun}, so they are matched by {period.noun}: "
            f"{len(ends):,} dates become {ends.sum():,}."
        )
    else:
        warning = (
            f"There is only one value a {period.noun} for {names}, so all assets are measured on those dates: one "
            f"period is a {period.noun}, in every figure and setting. data.frequency sets the period."
        )
    return _regrouped(market, market.levels(), ends).with_warnings([warning])


def _setting(period: Period) -> str:
    if period in (WEEK, MONTH):
        return f'Set data.frequency = "{period.adjective}"'
    return f"Without data.frequency, give a table with a row for each {period.noun}"


def _period_ends(dates: pd.DatetimeIndex, period: Period, anchors: Booleans | None = None) -> Booleans:
    """Mark the last row of each period: the last of its ``anchors`` if it has any. The final row is always one."""
    rows = pd.Series(np.arange(len(dates)))
    labels = dates.to_period(period.code).asi8
    last = rows.groupby(labels).max()
    if anchors is not None:
        last.update(rows[anchors].groupby(labels[anchors]).max())
    return np.isin(rows, [*last, len(dates) - 1])


def _on_working_days(market: Market) -> Market:
    """Count what trades at weekends towards the next day on which the exchanges are open."""
    table = market.table
    week = _week_of_the_exchanges(table)
    if week is None:
        return market
    off_week = (_weekdays_in_use(table) & ~week).any(axis=1)
    ends = week[table.index.day_of_week]
    exchanges_open = table.loc[ends, ~off_week].notna().any(axis=1)
    # Only the first day of a closure, or a halt of the only stock would take the coins' days with it.
    ends[ends] = exchanges_open | ~exchanges_open.shift(fill_value=False)
    warning = (
        f"There are prices of {some_of(table.columns[off_week])} on days when the other markets are shut, such as "
        "weekends. Those moves count towards the next trading day, so one period is a trading day."
    )
    return _regrouped(market, market.levels(), ends).with_warnings([warning])


def _week_of_the_exchanges(table: pd.DataFrame) -> Booleans | None:
    """Return the days of the week on which exchanges trade, if some series also trade on others."""
    in_use = _weekdays_in_use(table)
    five_day_weeks = in_use[in_use.sum(axis=1) == 5]
    if len(five_day_weeks) == 0:
        return None
    week = _MONDAY_TO_FRIDAY if (five_day_weeks == _MONDAY_TO_FRIDAY).all(axis=1).any() else five_day_weeks[0]
    return week if (in_use & ~week).any() else None


def _weekdays_in_use(table: pd.DataFrame) -> Booleans:
    """Return assets by days of the week. A rare special session does not count."""
    priced = table.notna().to_numpy()
    counts = np.stack([priced[table.index.day_of_week == day].sum(axis=0) for day in range(7)], axis=1)
    return counts > priced.sum(axis=0)[:, None] / 20


def _regrouped(market: Market, levels: pd.DataFrame, ends: Booleans) -> Market:
    """Return each asset's last value up to each of the ``ends``, since the one before. Later rows are dropped."""
    if ends.all() and len(levels) == len(market.table):
        return market
    groups: Integers = np.cumsum(ends) - ends
    last = levels.groupby(groups).last().iloc[: ends.sum()]
    return market.with_levels(last.set_axis(levels.index[ends]))
