"""Find the range of degrees that holds each column's posterior, on a coarse ladder."""

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.gibbs import Chains
from riskcop.copula.likelihood import Likelihood, Rows
from riskcop.copula.prior import log_prior

_DEPTH = 16.0  # a window ends where the log posterior is this far below its peak
_RUNG = 1.1
_ROUGH_TOLERANCE = 0.5
_MOST_ROUNDS = 30


def locate(rows: Rows, equal: bool) -> Floats:
    """Return a rough log posterior of each column, at the degrees 1, 2, ...; one row if ``equal``."""
    dimension = len(rows.intervals)
    sharing = dimension if equal else 1
    # A point's own term grows no faster than the degree, which with the prior's decay caps the search.
    degrees = np.arange(1, _highest_degree(rows.observations, sharing) + 1)
    prior = log_prior(degrees, rows.observations)
    ladder = np.unique(np.geomspace(1, degrees[-1], int(np.log(degrees[-1]) / np.log(_RUNG)) + 2).round())
    ladder = ladder.astype(np.int64)
    # The search starts where each point counts alone, and works down: pairs are cheapest at high degrees.
    alone = prior + sharing * rows.observations / 2 * np.log(degrees)
    curves = np.tile(alone, (1 if equal else dimension, 1))
    for _ in range(_MOST_ROUNDS):
        least, most = bounds(curves)
        starts = np.maximum(np.searchsorted(ladder, least, side="right") - 1, 0)
        stops = np.minimum(np.maximum(np.searchsorted(ladder, most) + 1, starts + 2), len(ladder))
        starts = np.minimum(starts, stops - 2)
        rungs = _on_rungs(rows, ladder, starts, stops, curves.argmax(axis=1) + 1)
        curves = np.array(
            [
                prior + _extend(ladder[start:stop], values, degrees)
                for start, stop, values in zip(starts, stops, rungs, strict=True)
            ]
        )
        new_least, new_most = bounds(curves)
        if (new_least * _RUNG**0.5 >= ladder[starts]).all() and (new_most <= ladder[stops - 1] * _RUNG).all():
            break
    return curves


def bounds(curves: Floats) -> tuple[Integers, Integers]:
    """Return the least and the greatest degree that each log posterior leaves plausible."""
    plausible = curves > curves.max(axis=1, keepdims=True) - _DEPTH
    return plausible.argmax(axis=1) + 1, curves.shape[1] - plausible[:, ::-1].argmax(axis=1)


def _highest_degree(observations: int, sharing: int) -> int:
    """Solve m ln(m / n^(2/3)) = the steepest slope of the log likelihood in ln m, and add a margin."""
    scale = observations ** (2 / 3)
    mode = scale * np.exp(special.lambertw(sharing * observations / scale).real)
    return int(mode + 8 * np.sqrt(mode) + 16)


def _on_rungs(
    rows: Rows, ladder: Integers, starts: Integers, stops: Integers, modes: Integers
) -> list[Floats]:
    """Return each column's log likelihood on its rungs, with the other columns near their modes."""
    windows = [
        slice(start - starts.min(), stop - starts.min()) for start, stop in zip(starts, stops, strict=True)
    ]
    used = ladder[starts.min() : stops.max()]
    if len(windows) == 1:
        return [Likelihood(rows, used, windows * len(rows.intervals), _ROUGH_TOLERANCE).along_diagonal()]
    likelihood = Likelihood(rows, used, windows, _ROUGH_TOLERANCE)
    state = [[np.abs(rungs - mode).argmin()] for rungs, mode in zip(likelihood.degrees, modes, strict=True)]
    chains = Chains(likelihood, [np.zeros(len(rungs)) for rungs in likelihood.degrees], np.array(state))
    return [chains.log_conditional(column)[0] for column in range(len(windows))]


def _extend(rungs: Integers, values: Floats, degrees: Integers) -> Floats:
    """Interpolate in the log of the degree, and carry the end slopes on for a factor of two."""
    knots = np.log(rungs)
    slopes, reach = np.diff(values) / np.diff(knots), np.log(2)
    knots = np.concatenate([[knots[0] - reach], knots, [knots[-1] + reach]])
    values = np.concatenate([[values[0] - reach * slopes[0]], values, [values[-1] + reach * slopes[-1]]])
    return np.interp(np.log(degrees), knots, values, left=-np.inf, right=-np.inf)
