"""The efficient frontier under the mandate's limits, on the first few replicates."""

import pandas as pd

from riskcop.allocation import Allocation, Fit
from riskcop.errors import InfeasibleError
from riskcop.parallel import Runner
from riskcop.portfolio import Problem

_POINTS = 9
_REPLICATES = 10
_COLUMNS = ["replicate", "point", "annual_return", "cvar"]


def frontier_table(fit: Fit, allocation: Allocation, runner: Runner) -> tuple[pd.DataFrame, list[str]]:
    """Trace the frontier without the return target and the CVaR cap, which only choose a point on it.

    ``max_assets`` is left out too: it would take ninety mixed-integer solves to draw one figure.
    """
    problem = allocation.goal.least_cvar(min_return=None, min_annual_return=None, max_assets=None)
    count = min(fit.strategy.simulation.replicates, _REPLICATES)
    try:
        curves = runner.map(
            _trace, (fit, problem), range(count), runner.stage("Frontier", count), fit.workload.task_bytes
        )
    except InfeasibleError as error:
        return pd.DataFrame(columns=_COLUMNS), [f"There is no frontier to draw. {error}"]
    return pd.DataFrame([point for curve in curves for point in curve], columns=_COLUMNS), []


def _trace(job: tuple[Fit, Problem], index: int) -> list[tuple[int, int, float, float]]:
    fit, problem = job
    scenarios = fit.replicate_scenarios(index)
    return [
        (index, point, float(fit.annual_returns @ best.weights), best.cvar * problem.risk_factor)
        for point, best in enumerate(problem.frontier(scenarios, _POINTS))
    ]
