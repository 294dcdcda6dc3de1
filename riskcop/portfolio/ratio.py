"""The best ratio of return to CVaR, as a short sequence of utility problems (Dinkelbach's method)."""

from riskcop.arrays import Floats
from riskcop.errors import InfeasibleError
from riskcop.portfolio.engine import Solver
from riskcop.portfolio.highs import numerical_failure
from riskcop.portfolio.programme import Segments
from riskcop.portfolio.risk import Distribution

_STEPS = 100


def best_ratio(
    solver: Solver, segments: Segments, distribution: Distribution, net_return: tuple[Floats, float]
) -> Floats | None:
    """Return the variables of the best ratio. ``net_return`` is slopes in them and a constant."""
    slopes, constant = net_return
    negligible = 1e-11 * distribution.magnitude
    best = solver.minimise(-slopes, 0.0)
    if best is None:
        return None
    gain, cvar = float(slopes @ best) + constant, distribution.cvar(segments.weights(best))
    if gain <= negligible:
        raise InfeasibleError(
            'No portfolio meets the mandate: objective = "max_ratio" needs a positive expected return, '
            f"and the highest within the limits, after any costs, is {gain:.3g} over one scenario. "
            "Choose another objective, or supply expected_returns."
        )
    for _ in range(_STEPS):
        if cvar <= negligible:
            raise unbounded("max_ratio", "the ratio of return to CVaR")
        ratio = gain / cvar
        x = solver.minimise(-slopes, ratio)
        if x is None:
            break
        gain, cvar = float(slopes @ x) + constant, distribution.cvar(segments.weights(x))
        if gain / ratio - cvar <= negligible:
            return best
        best = x
    raise numerical_failure("the search for the best ratio did not converge")


def unbounded(objective: str, what: str) -> InfeasibleError:
    return InfeasibleError(
        "The problem is unbounded: the limits allow a portfolio whose CVaR is zero or less, so "
        f'{what} that objective = "{objective}" asks for has no optimum. '
        "Remove or cap the riskless assets, use more scenarios, or choose another objective."
    )
