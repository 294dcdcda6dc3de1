"""The allowed weights that take the least trading to reach from given ones."""

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.solvers.engine import Engine
from riskcop.portfolio.solvers.quadratic import minimise_quadratic

# Of two ways with the same trading, the one that opens no position is better.
_OPENING = 1e-6
_SMALL_POSITION = 1e-3


def nearest_within(programme: Programme, engine: Engine) -> Floats | None:
    """Return the variables nearest to the programme's target; None if its limits conflict."""
    target = programme.target
    assert target is not None
    distance, _ = programme.segments.distance(target, programme.is_asset * np.where(target, 1, 1 + _OPENING))
    x = engine.solver(programme).minimise(distance, 0.0)
    return None if x is None else _spread(programme, x, distance, target)


def _spread(programme: Programme, x: Floats, distance: Floats, target: Floats) -> Floats:
    """Return variables as near as these, with the changes shared among the positions by their size.

    A linear programme would put all that one asset gives up into a single other one.
    """
    weights, (floors, caps) = programme.weights(x), programme.bounds
    is_asset, least = programme.is_asset > 0, programme.min_position
    is_out = is_asset & (weights == 0) & (programme.is_discrete | (target == 0))
    if least:
        floors = np.where(is_asset & (weights > 0), np.maximum(floors, least), floors)
        caps = np.where(is_asset & (weights < 0), np.minimum(caps, -least), caps)
    segments = programme.segments.within(np.where(is_out, 0.0, floors), np.where(is_out, 0.0, caps))
    rows = programme.rows.with_caps(distance, np.array([distance @ x + 1e-12]))
    stiffness = programme.is_asset / np.maximum(np.abs(target), _SMALL_POSITION)
    slopes = (stiffness * (weights - target))[segments.asset]
    spread = segments.locate(
        segments.weights(
            minimise_quadratic(np.diag(stiffness), slopes, segments.locate(weights), segments, rows)
        )
    )
    return spread if rows.breach(spread) < 5e-10 else x
