"""Small active-set methods for the quadratic models behind a guess. Nothing exact rests on them."""

import numpy as np

from riskcop.arrays import Booleans, Floats
from riskcop.portfolio.variables import Rows, Segments

# Rows are steep penalties, so the start need not meet them and they may be dependent.
_SOFTNESS = 1e-10
_RIDGE = 1e-7
_NEGLIGIBLE = 1e-8
_RELEASED_AT_ONCE = 12
_STIFFNESS = 1e6
_ROUGH_STEPS = 6


def minimise_quadratic(
    hessian: Floats, gradient: Floats, start: Floats, segments: Segments, rows: Rows
) -> Floats:
    """Return variables near the optimum. ``hessian`` is by asset; ``gradient`` is by variable, at ``start``."""
    x, gradient = start.copy(), gradient.copy()
    is_free = segments.is_inside(x)
    is_equality = rows.floor == rows.cap
    # Every row becomes a cap, or an equality.
    sign = np.where(np.isfinite(rows.cap), 1.0, -1.0)
    matrix = rows.matrix * sign[:, None]
    slack = np.where(sign > 0, rows.cap, -rows.floor) - matrix @ x
    binds = is_equality | (slack < _NEGLIGIBLE)
    for _ in range(20 + 2 * len(x)):
        free = is_free.nonzero()[0]
        curvature, slopes = hessian[segments.asset[free]], matrix[:, free]
        step, prices = _newton_step(
            curvature[:, segments.asset[free]], gradient[free], slopes[binds], slack[binds]
        )
        ends = np.where(step > 0, segments.upper[free], segments.lower[free])
        use = slopes @ step
        closing = use * (~binds & (use > 0))
        reach = _reach(np.concatenate([ends - x[free], slack]), np.concatenate([step, closing]))
        length = min(1.0, reach.min())
        x[free] += length * step
        slack -= length * use
        gradient += (length * step @ curvature)[segments.asset]
        if length < 1:
            blocked = reach <= length
            stopped = blocked[: len(free)]
            x[free[stopped]], is_free[free[stopped]] = ends[stopped], False
            binds |= blocked[len(free) :]
        elif (idle := (prices < -_NEGLIGIBLE) & ~is_equality[binds]).any():
            binds[binds.nonzero()[0][np.argmin(prices * idle)]] = False
        elif not _release(is_free, x >= segments.upper, gradient + prices @ matrix[binds]):
            break
    return x


def minimise_roughly(
    hessian: Floats, gradient: Floats, start: Floats, segments: Segments, rows: Rows, is_held: Booleans | None
) -> Floats:
    """Do as ``minimise_quadratic`` in a few steps, each of which holds every limit that the last one broke.

    ``is_held`` says which variables to keep at their start in the first step.
    """
    if len(start) > len(hessian):
        # Segments of one asset have no curvature between them, and such steps would swing.
        return minimise_quadratic(hessian, gradient, start, segments, rows)
    curvature = hessian[segments.asset][:, segments.asset]
    ridge = _RIDGE * 100 * (1 + curvature.diagonal())
    lower, upper, room = segments.lower - start, segments.upper - start, rows.bound - rows.matrix @ start
    binds, step = room * rows.sense <= _NEGLIGIBLE, np.zeros(len(start))
    is_held = lower == upper if is_held is None else is_held
    for _ in range(_ROUGH_STEPS):
        pressed, springs = rows.matrix.T * (binds * _STIFFNESS), is_held * _STIFFNESS
        system = curvature + pressed @ rows.matrix
        system.flat[:: len(start) + 1] += springs + ridge
        free_step = np.linalg.solve(system, pressed @ room + springs * step - gradient)
        step = np.minimum(np.maximum(free_step, lower), upper)
        was_held, is_held = is_held, step != free_step
        did_bind, binds = binds, (room - rows.matrix @ free_step) * rows.sense <= 0
        if (is_held == was_held).all() and (binds == did_bind).all():
            break
    return start + step


def _newton_step(hessian: Floats, gradient: Floats, matrix: Floats, slack: Floats) -> tuple[Floats, Floats]:
    """Return the step that uses up the slack of these rows at least cost, and the rows' prices."""
    count, size = len(gradient), len(gradient) + len(slack)
    system = np.zeros((size, size))
    system[:count, :count], system[count:, :count], system[:count, count:] = hessian, matrix, matrix.T
    diagonal = system.reshape(-1)[:: size + 1]
    diagonal[:count] += _RIDGE * (1 + diagonal[:count])
    diagonal[count:] = -_SOFTNESS
    wanted = np.concatenate([-gradient, slack])
    try:
        solution = np.linalg.solve(system, wanted)
    except np.linalg.LinAlgError:
        solution = np.linalg.lstsq(system, wanted)[0]
    return solution[:count], solution[count:]


def _reach(room: Floats, step: Floats) -> Floats:
    """Return the share of each step that its room allows."""
    shares = np.divide(room, step, out=np.full(len(room), np.inf), where=np.abs(step) > _NEGLIGIBLE)
    return np.maximum(shares, 0)


def _release(is_free: Booleans, at_upper: Booleans, gradient: Floats) -> bool:
    """Free the variables that gain most by leaving their bound, and return whether there were any."""
    gain = np.where(at_upper, gradient, -gradient) * ~is_free
    best = (gain > 1e-6).nonzero()[0]
    is_free[best[(-gain[best]).argsort(kind="stable")[:_RELEASED_AT_ONCE]]] = True
    return len(best) > 0
