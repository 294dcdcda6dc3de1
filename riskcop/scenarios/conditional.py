"""Draws from a joint distribution, given that some assets do badly."""

from dataclasses import dataclass

import numpy as np

from riskcop.arrays import Floats, Integers, Seed
from riskcop.copula import ECBC
from riskcop.scenarios.decorrelation import Decorrelation
from riskcop.scenarios.joint import Joint
from riskcop.scenarios.margins import Margins, fit_margins

_FEWEST_KEPT = 2_000


@dataclass(frozen=True)
class Conditional:
    """The probability of a condition, and draws that meet it. There are none if it is impossible."""

    probability: float
    draws: Floats


def asset_margins(joint: Joint) -> Margins:
    """Return the margins of the sample's own columns, in whose quantiles a condition is stated."""
    return joint.margins if joint.decorrelation is None else fit_margins(joint.sample, joint.settings.pareto)


def draw_given(joint: Joint, upper: Floats, size: int, seed: Seed) -> Conditional:
    """Draw at most ``size`` rows in which each column is at or below its quantile in ``upper``.

    A copula of components cannot be sampled in a box of assets. So the asset with the rarest event is left as it
    is, the others are decorrelated around it, and the draws that also meet the other events are kept. While those
    are too few, the next rarest is left as it is too.
    """
    if joint.decorrelation is None:
        return _within(joint.copula, joint.margins, upper, size, seed)
    named = np.argsort(upper, kind="stable")[: max(np.count_nonzero(upper < 1), 1)]
    limits = asset_margins(joint).quantiles(upper[None].copy())[0]
    for count in range(1, len(named)):
        given, others = _given_columns(joint, named[:count], upper, size, seed), named[count:]
        met = (given.draws[:, others] <= limits[others]).all(axis=1)
        if met.sum() >= _FEWEST_KEPT:
            return Conditional(given.probability * float(met.mean()), given.draws[met])
    return _given_columns(joint, named, upper, size, seed)


def _given_columns(joint: Joint, kept: Integers, upper: Floats, size: int, seed: Seed) -> Conditional:
    decorrelation = Decorrelation.around(joint.sample, kept)
    components, box = decorrelation.components(joint.sample), np.ones_like(upper)
    box[kept] = upper[kept]
    # The fitted degrees suit components. Assets that move together need degrees that follow the data closely.
    degrees = np.array(joint.copula.degrees)
    degrees[kept] = np.maximum(degrees[kept], len(components) // 2)
    margins = fit_margins(components, joint.settings.pareto)
    given = _within(ECBC(components, degrees), margins, box, size, seed)
    return Conditional(given.probability, decorrelation.restored(given.draws))


def _within(copula: ECBC, margins: Margins, upper: Floats, size: int, seed: Seed) -> Conditional:
    probability = float(copula.probability(upper=upper))
    if probability == 0:
        return Conditional(0.0, np.empty((0, len(upper))))
    return Conditional(probability, margins.quantiles(copula.sample(size, seed=seed, upper=upper)))
