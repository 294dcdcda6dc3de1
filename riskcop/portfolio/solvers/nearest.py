"""The allowed weights that take the least trading to reach from given ones."""

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.solvers.engine import Engine

# Of two ways with the same trading, the one that opens no position is better.
_OPENING = 1e-6


def nearest_within(programme: Programme, engine: Engine) -> Floats | None:
    """Return the variables nearest to the programme's target; None if its limits conflict."""
    target = programme.target
    assert target is not None
    distance, _ = programme.segments.distance(
        target, programme.is_asset * np.where(target == 0, 1 + _OPENING, 1)
    )
    return engine.solver(programme).minimise(distance, 0.0)
