"""The stationary bootstrap. arch gives the same numbers, but importing it takes longer than a report's resamples."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from riskcop.arrays import Floats, Integers

_QUIET_LAGS = 5


def resampled_rows(rows: int, mean_length: float, generator: np.random.Generator) -> Integers:
    """Return as many rows, in runs of random start and geometric length that wrap around the end."""
    starts, steps = generator.integers(rows, size=rows), np.arange(rows)
    opens_a_run = generator.random(rows) <= 1 / round(mean_length)
    opened_at = np.maximum.accumulate(np.where(opens_a_run, steps, 0))
    return (starts[opened_at] + steps - opened_at) % rows


def block_length(series: Floats) -> float:
    """Return Politis and White's mean length for the runs; 0 for a constant series."""
    count, centred = len(series), series - series.mean()
    lags = np.arange(math.ceil(count**0.5) + _QUIET_LAGS + 1)
    products = np.array([centred[lag:] @ centred[: count - lag] for lag in lags])
    bandwidth = _bandwidth(centred, products[:-1])
    flat_top = np.clip(2 * (1 - lags / bandwidth), 0, 1)
    long_run = 2 * flat_top @ products - products[0]
    if long_run == 0:
        return 0.0
    length = (2 * (flat_top * lags) @ products / long_run) ** 2 * count
    return min(float(np.cbrt(length)), math.ceil(min(3 * count**0.5, count / 3)))


def _bandwidth(centred: Floats, products: Floats) -> int:
    """Return twice the lag from which five autocorrelations in a row are within chance, or else the last lag."""
    count, squares, longest = len(centred), np.square(centred), len(products)
    norms = np.sqrt([squares[lag + 1 :].sum() * squares[: -lag - 1].sum() for lag in range(longest)])
    within_chance = np.abs(products) < 2 * math.sqrt(math.log10(count) / count) * norms
    quiet_from = np.flatnonzero(sliding_window_view(within_chance, _QUIET_LAGS).all(axis=1))
    return min(2 * max(int(quiet_from[0]), 1), longest) if len(quiet_from) else longest
