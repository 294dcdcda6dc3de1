"""The best ratio of return to CVaR, as a short sequence of utility problems (Dinkelbach's method)."""

from riskcop.arrays import Floats
from riskcop.errors import InfeasibleError
from riskcop.portfolio.programme import Programme
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.engine import Solver
from riskcop.portfolio.solvers.highs import numerical_failure

_STEPS = 100


class NoGain(Exception):
    """No allowed portfolio has a positive excess return, so no ratio is worth having."""

    def __init__(self, highest: float) -> None:
        self.highest = highest


def best_ratio(
    solver: Solver, programme: Programme, distribution: Distribution, excess_return: tuple[Floats, float]
) -> Floats | None:
    """Return the variables of the best ratio. ``excess_return`` is slopes in them and a constant.

    The CVaR is that of the assets alone, without the interest on cash. So holding more cash leaves the
    ratio as it is, and of the portfolios that differ only in that, the one most invested is returned.
    """
    slopes, constant = excess_return
    segments = programme.segments
    interest, _ = segments.total(programme.expected_returns * (1 - programme.is_asset))
    negligible = 1e-11 * distribution.magnitude
    best = solver.minimise(-slopes, 0.0)
    if best is None:
        return None
    gain, cvar = (
        float(slopes @ best) + constant,
        distribution.cvar(segments.weights(best) * programme.is_asset),
    )
    if gain <= negligible:
        raise NoGain(gain)
    for _ in range(_STEPS):
        if cvar <= negligible:
            raise unbounded("max_ratio", "the ratio of return to CVaR")
        ratio = gain / cvar
        x = solver.minimise(ratio * interest - slopes, ratio)
        if x is None:
            break
        gain, cvar = float(slopes @ x) + constant, distribution.cvar(segments.weights(x) * programme.is_asset)
        if gain / ratio - cvar <= negligible:
            return best
        best = x
    raise numerical_failure("the search for the best ratio did not converge")


def unbounded(objective: str, what: str) -> InfeasibleError:
    """Return the error for an objective that a riskless gain leaves without an optimum."""
    return InfeasibleError(
        "The problem is unbounded: the limits allow a portfolio whose CVaR is zero or less, so "
        f'{what} that objective = "{objective}" asks for has no optimum. '
        "Remove or cap the riskless assets, use more scenarios, or choose another objective."
    )
