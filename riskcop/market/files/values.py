"""Checks that numbers are what ``data.holds`` says they are.

Returns arrive here as fractions; "percent_returns" says that they have just been divided by 100.
Log returns are still logarithms.
"""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats
from riskcop.errors import InputError, some_of
from riskcop.market.frequency import detect_frequency

# The annual volatility of a table's assets, beyond which the unit is wrong by a factor of 100.
_QUIETEST, _WILDEST = 0.012, 3.0
_LARGEST_LOG_RETURN = 10
_ENOUGH_ROWS = 8
_MANY_ROWS = 30
# Returns are negative about half the time, and a mistyped price is negative once.
_NEGATIVE_SHARE = 0.2


def check_values(values: Floats, holds: str, where: Callable[[int, int], str]) -> None:
    """Refuse the first impossible price or return. ``where`` names a row and column."""
    lowest = {"prices": 0, "log_returns": -np.finfo(float).max}.get(holds, -1)
    impossible = (values < lowest) | (values == np.inf)
    if not impossible.any():
        return
    row, column = np.unravel_index(np.argmax(impossible), impossible.shape)
    value, place = values[row, column], where(int(row), int(column))
    if np.isinf(value):
        raise InputError(f"{place}: the value is {value}. Correct it, or leave the cell empty for a gap.")
    finite = values[np.isfinite(values)]
    if holds == "prices":
        advice = "Correct it, or leave the cell empty for a gap."
        if np.mean(finite < 0) > _NEGATIVE_SHARE:
            advice = f'These look like returns; if so, set data.holds = "{_kind_of_returns(finite)}".'
        raise InputError(f"{place}: the price is {value:g}, but prices must be positive. {advice}")
    advice = "Correct it."
    if holds == "returns" and _kind_of_returns(finite) == "percent_returns":
        advice = 'If the returns are in percent, set data.holds = "percent_returns".'
    raise InputError(f"{place}: the return is {100 * value:g}%, but no loss can exceed 100%. {advice}")


def _kind_of_returns(returns: Floats) -> str:
    """Return the ``holds`` that fits the size of these numbers, whatever one wrong cell says."""
    is_percent = np.quantile(np.abs(returns), 0.9, method="lower") > 0.3 or np.sum(returns < -1) > 1
    return "percent_returns" if is_percent else "returns"


def refuse_prices_beside_returns(written: Floats, tickers: Sequence[str], holds: str, name: str) -> None:
    """Refuse a table of both kinds, which no value of ``holds`` can read. Its numbers are as written."""
    negative = written < 0
    if not negative.any():
        return
    finite = np.isfinite(written)
    counts = finite.sum(axis=0)
    are_returns = negative.sum(axis=0) > np.maximum(_NEGATIVE_SHARE * counts, 1)
    are_prices = ~(written <= 0).any(axis=0) & (counts >= _ENOUGH_ROWS)
    if not are_returns.any() or not are_prices.any():
        return
    kind = _kind_of_returns(written[finite & are_returns]) if holds == "prices" else holds
    # Interest on cash is always positive too, but small.
    most_interest = 20 if kind == "percent_returns" else 0.5
    are_prices[are_prices] = np.nanmedian(written[:, are_prices], axis=0) > most_interest
    if not are_prices.any():
        return
    prices, returns = _named(tickers, are_prices), _named(tickers, are_returns)
    wanted, kept = ("prices", prices) if holds == "prices" else ("returns", returns)
    listed = some_of(f'"{ticker}"' for ticker in kept)
    raise InputError(
        f"{name} has prices in {some_of(prices)} and returns in {some_of(returns)}, and one table cannot hold "
        f"both. To read the {wanted} alone, set data.tickers = [{listed}]."
    )


def _named(tickers: Sequence[str], chosen: Booleans) -> list[str]:
    return [tickers[at] for at in np.flatnonzero(chosen).tolist()]


def check_total_losses(table: pd.DataFrame, holds: str, where: Callable[[date, str], str]) -> list[str]:
    """Refuse a total loss that does not end its series, and return a warning that names those that do.

    A total loss is a price of 0 or a simple return of -100%. ``where`` names a date and ticker.
    """
    values = table.to_numpy()
    lost = values == (0 if holds == "prices" else -1)
    loss = "the price is 0" if holds == "prices" else "the return is -100%"
    ended = []
    for column in np.flatnonzero(lost.any(axis=0)):
        row = int(np.argmax(lost[:, column]))
        day, ticker = table.index[row].date(), table.columns[column]
        alive = ~np.isnan(values[:, column]) & ~lost[:, column] & (values[:, column] != 0)
        if alive[row:].any():
            raise InputError(
                f"{where(day, ticker)}: {loss}, and later ones show that the asset went on. That is a total "
                "loss, which can only end a series. Put in what the asset was really worth on that date."
            )
        if holds == "prices" and not alive.any():
            raise InputError(
                f"{where(day, ticker)}: {loss}, and no price comes before it. That is a total loss, which must "
                "follow a positive price. Put in the asset's real prices, or choose others with data.tickers."
            )
        ended.append(f"{ticker} on {day}")
    return [f"Taken as a total loss, as {loss}: {some_of(ended)}."] if ended else []


def check_units(table: pd.DataFrame, holds: str, name: str) -> None:
    """Refuse a table whose every value is possible, but which as a whole is not what ``holds`` says."""
    if holds == "prices":
        _refuse_gross_returns(table, name)
        return
    table = table.loc[:, table.count() > 1]
    if table.empty:
        return
    _refuse_prices(table, holds, name)
    if len(table) >= _ENOUGH_ROWS:
        _check_volatility(table, holds, name)


def as_simple_returns(table: pd.DataFrame, holds: str, where: Callable[[date, str], str]) -> pd.DataFrame:
    """Return a checked table with any log returns turned into simple ones. ``where`` names a date and ticker."""
    if holds != "log_returns":
        return table
    rows, columns = np.nonzero(table.to_numpy() > _LARGEST_LOG_RETURN)
    if len(rows):
        place = where(table.index[rows[0]].date(), table.columns[columns[0]])
        raise InputError(
            f"{place}: the log return is {table.iloc[rows[0], columns[0]]:g}, a gain of more than 20,000 times. "
            "Correct it; a log return of 1% is written 0.01."
        )
    return np.expm1(table)


def _refuse_prices(table: pd.DataFrame, holds: str, name: str) -> None:
    written = table * 100 if holds == "percent_returns" else table
    positive = written.min() > 0
    if not positive.any():
        return
    # Interest on cash is always positive too, but it is small and seldom the only asset.
    yearly = table.median() * detect_frequency(table.index).periods_per_year
    like_prices = positive & ((table.median() > 0.5) | ((yearly > 2) & (table.count() >= _MANY_ROWS)))
    if len(table) >= _ENOUGH_ROWS and positive.all():
        like_prices = written.median() > 0.5
    if not like_prices.any():
        return
    ticker = like_prices.idxmax()
    first = written[ticker].dropna().iloc[:1]
    advice = 'If these are prices, set data.holds = "prices"; if they are gross returns, subtract 1.'
    if (written.min() < 0).any():
        advice = "Other columns do hold returns; choose those with data.tickers."
    raise InputError(
        f"{name}, {ticker}: every value is positive, such as {first.iloc[0]:g} on {first.index[0].date()}, "
        f'but data.holds is "{holds}". {advice}'
    )


def _check_volatility(table: pd.DataFrame, holds: str, name: str) -> None:
    # The mean absolute deviation, scaled to a normal's standard deviation: one wrong cell hardly moves it.
    deviation = 1.25 * (table - table.median()).abs().mean()
    volatility = deviation * detect_frequency(table.index).periods_per_year ** 0.5
    if holds == "percent_returns" and volatility.quantile(0.75) < _QUIETEST:
        raise InputError(
            f"{name}: read as percent, these returns have a volatility of only {volatility.median():.2%} a year, so "
            'they look like fractions already. Set data.holds = "returns"; '
            "if they are percent, divide them by 100 first."
        )
    if holds != "percent_returns" and volatility.median() > _WILDEST:
        remedy = 'set data.holds = "percent_returns"' if holds == "returns" else "divide them by 100"
        raise InputError(
            f"{name}: read as fractions, these returns have a volatility of {volatility.median():.0%} a year. "
            f"If they are in percent, {remedy}."
        )


def _refuse_gross_returns(table: pd.DataFrame, name: str) -> None:
    """Refuse gross returns, which stay near 1 and, unlike prices, forget the day before."""
    head = table.iloc[:250]
    if len(head) < _MANY_ROWS or not (np.abs(head.to_numpy()[-1] - 1) < 0.5).any():
        return
    head = head.loc[:, head.count() >= _MANY_ROWS]
    spread = head.std()
    near_one = (head.median() - 1).abs() < 0.05
    forgetful = (spread > 0.002) & (head.diff().std() > 1.15 * spread)
    if not head.empty and (near_one & forgetful).all():
        raise InputError(
            f"{name}, {head.columns[0]}: from {head.index[0].date()} the values scatter around 1, so they look like "
            'gross returns and not prices. Subtract 1 and set data.holds = "returns".'
        )
