"""Checks that numbers are what ``data.holds`` says they are."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.errors import InputError
from riskcop.market.frequency import detect_frequency

# The annual volatility of a table's assets, beyond which the unit is wrong by a factor of 100.
_QUIETEST, _WILDEST = 0.012, 3.0
_ENOUGH_ROWS = 8


def check_values(values: Floats, holds: str, where: Callable[[int, int], str]) -> None:
    """Refuse the first impossible price, or return as a fraction. ``where`` names a row and column."""
    bad = (values <= (0 if holds == "prices" else -1)) | np.isinf(values)
    if not bad.any():
        return
    row, column = np.unravel_index(np.argmax(bad), bad.shape)
    value, place = values[row, column], where(int(row), int(column))
    if np.isinf(value):
        raise InputError(f"{place}: the value is {value}. Correct it, or leave the cell empty for a gap.")
    if holds != "prices":
        unit = (
            'If the returns are in percent, set data.holds = "percent_returns".' if holds == "returns" else ""
        )
        raise InputError(
            f"{place}: the return is {100 * value:g}%. A return must be above -100%. {unit}".strip()
        )
    if (values < 0).sum() > 0.2 * np.isfinite(values).sum():
        meant = (
            "percent_returns"
            if np.nanmin(values) <= -1 or np.nanquantile(np.abs(values), 0.9) > 0.3
            else "returns"
        )
        advice = f'These look like returns; if so, set data.holds = "{meant}".'
    else:
        advice = 'Leave the cell empty for a gap; if the table holds returns, set data.holds = "returns".'
    raise InputError(f"{place}: the price is {value:g}, but prices must be positive. {advice}")


def check_units(table: pd.DataFrame, holds: str, name: str) -> None:
    """Refuse a table whose every value is possible, but which as a whole is not what ``holds`` says.

    Returns arrive here as fractions; "percent_returns" says that they have just been divided by 100.
    """
    if holds == "prices":
        return _check_prices(table, name)
    table = table.loc[:, table.count() > 1]
    written = table * 100 if holds == "percent_returns" else table
    # Interest on cash is always positive too, but it is small and seldom the only asset.
    positive = written.min() > 0
    like_prices = positive & (table.median() > 0.5)
    if len(table) >= _ENOUGH_ROWS and positive.all():
        like_prices = written.median() > 0.5
    if like_prices.any():
        ticker = like_prices.idxmax()
        raise InputError(
            f"{name}, {ticker}: every value is positive, such as {written[ticker].dropna().iloc[0]:g} on "
            f'{written[ticker].first_valid_index().date()}, but data.holds is "{holds}". '
            'If these are prices, set data.holds = "prices"; if they are gross returns, subtract 1.'
        )
    if len(table) >= _ENOUGH_ROWS and not table.empty:
        _check_volatility(table, holds, name)


def _check_volatility(table: pd.DataFrame, holds: str, name: str) -> None:
    # The mean absolute deviation, scaled to a normal's standard deviation: one wrong cell hardly moves it.
    volatility = (
        1.25 * (table - table.median()).abs().mean() * detect_frequency(table.index).periods_per_year ** 0.5
    )
    if holds == "percent_returns" and volatility.quantile(0.75) < _QUIETEST:
        raise InputError(
            f"{name}: read as percent, these returns have a volatility of only {volatility.median():.2%} a year, so "
            'they look like fractions already. Set data.holds = "returns"; '
            "if they are percent, divide them by 100 first."
        )
    if holds == "returns" and volatility.median() > _WILDEST:
        raise InputError(
            f"{name}: read as fractions, these returns have a volatility of {volatility.median():.0%} a year. "
            'If they are in percent, set data.holds = "percent_returns".'
        )


def _check_prices(table: pd.DataFrame, name: str) -> None:
    """Refuse gross returns, which stay near 1 and, unlike prices, forget the day before."""
    head = table.iloc[:250]
    if len(head) < 30 or not (np.abs(head.to_numpy()[-1] - 1) < 0.5).any():
        return
    head = head.loc[:, head.count() >= 30]
    spread = head.std()
    if (
        not head.empty
        and (
            ((head.median() - 1).abs() < 0.05) & (spread > 0.002) & (head.diff().std() > 1.15 * spread)
        ).all()
    ):
        raise InputError(
            f"{name}, {head.columns[0]}: from {head.index[0].date()} the values scatter around 1, so they look like "
            'gross returns and not prices. Subtract 1 and set data.holds = "returns".'
        )
