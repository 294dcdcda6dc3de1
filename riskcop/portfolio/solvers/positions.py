"""``max_assets`` and ``min_position`` where no CVaR plays a part, as a small integer programme for HiGHS."""

import math

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.solvers.deadline import Deadline
from riskcop.portfolio.solvers.highs import DenseProgramme, best_vertex


def best_positions(programme: Programme, cost: Floats, deadline: Deadline) -> Floats | None:
    """Return the variables of least cost under every limit but the caps on CVaR; None if there are none.

    After the variables come two binary ones for each asset, which say whether it is long and whether it is
    short. They switch each of its segments, and not only their sum, which makes the relaxation much tighter.
    """
    segments, rows, assets = programme.segments, programme.rows, programme.assets
    floors, caps = programme.bounds
    least, count = programme.min_position, len(cost)
    owns = (segments.asset == np.arange(assets)[:, None]).astype(float)
    is_switched = segments.asset < assets
    zero = np.zeros(len(floors))
    at_zero = segments.locate(zero)
    each = np.eye(assets)

    model = DenseProgramme()
    lower = np.concatenate([segments.lower, floors[:assets] > 0, caps[:assets] < 0]).astype(float)
    upper = np.concatenate([segments.upper, caps[:assets] > 0, floors[:assets] < 0]).astype(float)
    scaled = np.concatenate([cost / (np.abs(cost).max() or 1.0), np.zeros(2 * assets)])
    model.add_columns(scaled, lower, upper, np.empty((len(scaled), 0)))
    model.add_rows(rows.floor, rows.cap, np.hstack([rows.matrix, np.zeros((len(rows.cap), 2 * assets))]))

    def at_most(bound: Floats, variables: Floats, long: Floats, short: Floats) -> None:
        model.add_rows(np.full(len(bound), -math.inf), bound, np.hstack([variables, long, short]))

    unit, unused = np.eye(count)[is_switched], 0 * owns.T[is_switched]
    at_most(at_zero[is_switched], unit, (owns * (at_zero - segments.upper)).T[is_switched], unused)
    at_most(-at_zero[is_switched], -unit, unused, (owns * (segments.lower - at_zero)).T[is_switched])
    anchor = segments.anchor[:assets]
    at_most(anchor, -owns, least * each, np.diag(np.minimum(floors[:assets], 0)))
    at_most(-anchor, owns, np.diag(-np.maximum(caps[:assets], 0)), least * each)
    at_most(np.ones(assets), 0 * owns, each, each)
    everything = np.ones((1, assets))
    at_most(np.array([min(programme.max_assets, assets)]), np.zeros((1, count)), everything, everything)
    if not model.solve_with_integers(np.arange(count, len(scaled)), deadline):
        return None
    is_long, is_short = model.solution()[0][count:].reshape(2, assets) > 0.5
    # An integer programme meets its rows less closely than a linear one.
    floors, caps = floors.copy(), caps.copy()
    floors[:assets] = np.where(is_long, np.maximum(floors[:assets], least), floors[:assets] * is_short)
    caps[:assets] = np.where(is_short, np.minimum(caps[:assets], -least), caps[:assets] * is_long)
    return best_vertex(segments.within(floors, caps), rows, cost)
