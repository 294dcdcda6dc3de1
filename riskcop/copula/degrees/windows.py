"""Find the range of degrees that holds each column's posterior, on a coarse ladder."""

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula.degrees import two_columns
from riskcop.copula.degrees.gibbs import Chains
from riskcop.copula.degrees.likelihood import Likelihood, Rows
from riskcop.copula.degrees.prior import log_prior

_DEPTH = 14.0  # a window ends where the log posterior is this far below its peak
_TWO_COLUMN_DEPTH = 10.5  # their grid costs the square of the windows' width
_REACH = 4.0  # the factor in the degree over which a slope is trusted
_ROUGH_TOLERANCE = 0.5
_MOST_ROUNDS = 30


def locate(rows: Rows, equal: bool) -> tuple[Integers, Integers]:
    """Return the least and the greatest plausible degree of each column, or of all together if ``equal``."""
    dimension = len(rows.intervals)
    sharing = dimension if equal else 1
    # The posterior's spread grows as the root of the degree, so the squares are evenly spaced rungs.
    ladder = np.arange(1, int(np.sqrt(highest_degree(rows.observations, sharing))) + 2) ** 2
    degrees = np.arange(1, ladder[-1] + 1)
    prior = log_prior(degrees, rows.observations)
    # The search starts where each point counts alone, and works down: pairs are fewest at high degrees.
    alone = prior + sharing * rows.observations / 2 * np.log(degrees)
    curves = np.tile(alone, (1 if equal else dimension, 1))
    starts, stops = _covering_rungs(curves)
    for _ in range(_MOST_ROUNDS):
        rungs = _on_rungs(rows, ladder, starts, stops, curves.argmax(axis=1) + 1)
        columns = zip(starts, stops, rungs, strict=True)
        curves = prior + [_extend(ladder[start:stop], values, degrees) for start, stop, values in columns]
        used_starts, used_stops = starts, stops
        starts, stops = _covering_rungs(curves)
        if (starts >= used_starts - 1).all() and (stops <= used_stops + 1).all():
            break
    return _bounds(curves, _TWO_COLUMN_DEPTH if len(curves) == 2 else _DEPTH)


def _covering_rungs(curves: Floats) -> tuple[Integers, Integers]:
    """Return slices of the ladder, of two rungs or more, that span each column's plausible degrees."""
    least, most = _bounds(curves, _DEPTH)
    stops = np.maximum(np.ceil(np.sqrt(most)).astype(np.int64), 2)
    return np.minimum(np.sqrt(least).astype(np.int64) - 1, stops - 2), stops


def _bounds(curves: Floats, depth: float) -> tuple[Integers, Integers]:
    """Return the least and the greatest degree that each log posterior leaves plausible."""
    plausible = curves > curves.max(axis=1, keepdims=True) - depth
    return plausible.argmax(axis=1) + 1, curves.shape[1] - plausible[:, ::-1].argmax(axis=1)


def highest_degree(observations: int, sharing: int) -> int:
    """Return a degree far above the posterior, where ``sharing`` columns have that one degree.

    The likelihood rises fastest when each point counts alone, as m^(n / 2) for each column. Against the
    prior's Poisson tail that peaks where m ln(m / n^(2/3)) = n / 2, with a spread under the root of m.
    """
    scale = observations ** (2 / 3)
    mode = scale * np.exp(special.lambertw(sharing * observations / 2 / scale).real)
    return int(mode + 5 * np.sqrt(mode) + 10)


def _on_rungs(
    rows: Rows, ladder: Integers, starts: Integers, stops: Integers, modes: Integers
) -> list[Floats]:
    """Return each column's log likelihood on its rungs, with the other columns near their modes."""
    windows = [
        slice(start - starts.min(), stop - starts.min()) for start, stop in zip(starts, stops, strict=True)
    ]
    used = ladder[starts.min() : stops.max()]
    if len(windows) == 1:
        return [Likelihood(rows, used, windows * len(rows.intervals), _ROUGH_TOLERANCE).along_diagonal()[1]]
    rungs = [used[window] for window in windows]
    near = [np.abs(each - mode).argmin() for each, mode in zip(rungs, modes, strict=True)]
    if len(windows) == 2 and two_columns.has_few_ties(rows, [each[-1] for each in rungs]):
        grid = two_columns.on_rungs(rows, rungs, _ROUGH_TOLERANCE)
        return [grid[:, near[1]], grid[near[0]]]
    likelihood = Likelihood(rows, used, windows, _ROUGH_TOLERANCE)
    chains = Chains(likelihood, [np.zeros(len(each)) for each in rungs], np.array(near)[:, None])
    return [chains.log_conditional(column)[0] for column in range(len(windows))]


def _extend(rungs: Integers, values: Floats, degrees: Integers) -> Floats:
    """Interpolate in the log of the degree, and carry the end slopes on for some way."""
    knots = np.log(rungs)
    slopes, reach = np.diff(values) / np.diff(knots), np.log(_REACH)
    knots = np.concatenate([[knots[0] - reach], knots, [knots[-1] + reach]])
    values = np.concatenate([[values[0] - reach * slopes[0]], values, [values[-1] + reach * slopes[-1]]])
    return np.interp(np.log(degrees), knots, values, left=-np.inf, right=-np.inf)
