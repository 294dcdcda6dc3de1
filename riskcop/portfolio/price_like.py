"""Notices prices that were passed where returns belong."""

import warnings
from collections.abc import Sequence

import numpy as np

from riskcop.arrays import Floats
from riskcop.errors import InputError, RiskcopWarning, some_of

# A typical return is far under the first. A series over the second is no gross return either.
_LEVEL, _HIGH_LEVEL = 0.2, 2.0
_ENOUGH_ROWS = 20
_REMEDY = "Pass returns, such as prices.pct_change().dropna(), in which 0.01 is a gain of 1%."


def refuse_prices(returns: Floats, assets: Sequence[str]) -> None:
    """Raise InputError for a table that is plainly prices, and warn of columns that may be."""
    lowest = returns[:_ENOUGH_ROWS].min(axis=0)
    if lowest.max() < 0 or (len(returns) < _ENOUGH_ROWS and lowest.min() < 0):
        return
    plain, doubtful = [], []
    for column in np.flatnonzero(lowest >= 0).tolist():
        series = returns[:, column]
        if series.min() < 0 or series.min() == series.max():
            continue
        level, step = np.median(series), np.median(np.abs(np.diff(series)))
        # A price stays near its last value, and wanders far from its first.
        wanders = len(series) >= _ENOUGH_ROWS and step < 0.25 * series.std()
        if (wanders and level >= _LEVEL) or (level >= _HIGH_LEVEL and step < 0.25 * level):
            plain.append(column)
        elif level >= 2.5 * _LEVEL or (wanders and len(series) >= 5 * _ENOUGH_ROWS and lowest.min() > 0):
            doubtful.append(column)
    # One such column among returns could be a rate of interest in percent.
    if plain and 2 * (len(plain) + len(doubtful)) > len(assets):
        raise InputError(f"The scenarios look like prices: {_evidence(returns, assets, plain)}. {_REMEDY}")
    if plain or doubtful:
        evidence = _evidence(returns, assets, plain + doubtful)
        message = f"The scenarios look like prices or gross returns: {evidence}. {_REMEDY}"
        warnings.warn(message, RiskcopWarning, stacklevel=4)


def _evidence(returns: Floats, assets: Sequence[str], columns: Sequence[int]) -> str:
    first = returns[:, columns[0]]
    return (
        f"no value is negative in {some_of(assets[column] for column in columns)}, "
        f"and {assets[columns[0]]} runs from {first.min():.6g} to {first.max():.6g}"
    )
