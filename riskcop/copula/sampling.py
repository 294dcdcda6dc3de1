"""Exact draws from the ECBC, whole or conditional on a box."""

from collections import Counter

import numpy as np
from scipy import special

from riskcop.arrays import Floats, Integers
from riskcop.copula import beta
from riskcop.copula.cells import Mixtures, cell_probabilities
from riskcop.copula.distribution import bounded_columns, column_probabilities
from riskcop.copula.ranks import Ranks
from riskcop.errors import InputError

# Below this, the probabilities of the cells that matter would lose digits to underflow.
_LEAST_PROBABILITY = 1e-280
_BLOCK = 12_000
_LEAST_FOR_STRIPS = 2_000


def sample(
    ranks: Ranks, degrees: Integers, size: int, box: tuple[Floats, Floats], rng: np.random.Generator
) -> Floats:
    """Pick an observation for each draw, and draw from its part of the mixture."""
    if len(bounded_columns(*box)):
        rows = rng.choice(ranks.observations, size, p=_row_weights(ranks, degrees, *box))
    else:
        rows = rng.integers(ranks.observations, size=size)
    return from_rows(ranks, degrees, rows, rng, box)


def from_rows(
    ranks: Ranks,
    degrees: Integers,
    rows: Integers,
    rng: np.random.Generator,
    box: tuple[Floats, Floats] | None = None,
) -> Floats:
    """For each of these observations pick, in each column, one of its cells, and then that cell's Beta."""
    size, count = len(rows), ranks.observations
    lower, upper = box or (np.zeros(ranks.dimension), np.ones(ranks.dimension))
    bounded = set(bounded_columns(lower, upper))
    draws = np.empty((ranks.dimension, size))
    tabulated = _tabulated_degrees(degrees) if size >= _LEAST_FOR_STRIPS else set()
    for column, degree in enumerate(degrees.tolist()):
        if column in bounded:
            mixtures = Mixtures.of(ranks, column, degree)
            cells = _cells_within(mixtures, rows, lower[column], upper[column], rng)
            draws[column] = _truncated_beta(cells + 1, degree - cells, lower[column], upper[column], rng)
            continue
        start, width = ranks.below[column] * (degree / count), ranks.tied[column] * (degree / count)
        for first in range(0, size, _BLOCK):
            block, out = rows[first : first + _BLOCK], draws[column, first : first + _BLOCK]
            position = rng.random(len(block))
            position *= width.take(block)
            position += start.take(block)
            cells = np.minimum(position.astype(np.int64), degree - 1)
            if degree in tabulated:
                beta.strips(degree).draw(cells, rng, out)
            else:
                out[:] = rng.beta(cells + 1, degree - cells)
    return draws.T


def _tabulated_degrees(degrees: Integers) -> set[int]:
    """Choose the commonest degrees, no more than the cache holds, so that no table is built twice."""
    eligible = Counter(degree for degree in degrees.tolist() if 1 < degree <= beta.HIGHEST_DEGREE)
    return {degree for degree, _ in eligible.most_common(beta.KEPT_DEGREES)}


def _row_weights(ranks: Ranks, degrees: Integers, lower: Floats, upper: Floats) -> Floats:
    weights = column_probabilities(ranks, degrees, lower, upper).prod(axis=0)
    if weights.mean() < _LEAST_PROBABILITY:
        raise InputError(
            f"The copula gives the box between lower and upper no probability (under {_LEAST_PROBABILITY:g}), "
            "so nothing can be drawn from it. Widen the bounds, or bound fewer columns."
        )
    return weights / weights.sum()


def _cells_within(
    mixtures: Mixtures, rows: Integers, lower: float, upper: float, rng: np.random.Generator
) -> Integers:
    """Draw a cell of each row's interval, given that the cell's Beta falls within the bounds."""
    weights = mixtures.share * cell_probabilities(mixtures.degree, lower, upper)[mixtures.cell]
    # Normalising within each interval keeps an improbable one from vanishing in the running sum.
    totals = np.add.reduceat(weights, mixtures.starts[:-1])[mixtures.owner]
    possible = np.flatnonzero(weights)
    running = np.concatenate([[0], np.cumsum(weights[possible] / totals[possible])])
    starts = np.searchsorted(possible, mixtures.starts)
    first, end = starts[mixtures.interval[rows]], starts[mixtures.interval[rows] + 1]
    entry = np.searchsorted(running, running[first] + rng.random(len(rows)), side="right") - 1
    return mixtures.cell[possible[np.minimum(entry, end - 1)]]


def _truncated_beta(a: Integers, b: Integers, lower: float, upper: float, rng: np.random.Generator) -> Floats:
    """Keep the plain draws that fall within the bounds, and invert the CDF for the others."""
    draws = rng.beta(a, b)
    missed = np.flatnonzero((draws < lower) | (draws > upper))
    shapes, first, index = np.unique(a[missed], return_index=True, return_inverse=True)
    others = b[missed][first]
    # An upper tail is inverted as the lower tail of 1 - U, where small probabilities keep their digits.
    mirrored = special.betainc(shapes, others, lower) > 0.5
    p, q = np.where(mirrored, others, shapes), np.where(mirrored, shapes, others)
    start = special.betainc(p, q, np.where(mirrored, 1 - upper, lower))[index]
    end = special.betainc(p, q, np.where(mirrored, 1 - lower, upper))[index]
    inverse = special.betaincinv(p[index], q[index], end - (end - start) * rng.random(len(missed)))
    draws[missed] = np.clip(np.where(mirrored[index], 1 - inverse, inverse), lower, upper)
    return draws
