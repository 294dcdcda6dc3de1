"""The efficient frontier under the mandate's limits, on the first few replicates."""

import numpy as np
import pandas as pd

from riskcop.decision import LevelProblem
from riskcop.errors import InfeasibleError
from riskcop.forecast import Forecaster
from riskcop.parallel import Runner
from riskcop.portfolio import Portfolio, Problem

_POINTS = 9
_REPLICATES = 10
_COLUMNS = ["replicate", "point", "annual_return", "cvar"]


def frontier_table(
    forecaster: Forecaster, stated: LevelProblem, runner: Runner
) -> tuple[pd.DataFrame, list[str]]:
    """Trace the frontier without the return target and the CVaR caps, which only choose a point on it.

    ``max_assets`` and ``min_position`` are left out too: it would take ninety searches to draw one figure.
    """
    if len(forecaster.assets) == 1 and not stated.problem.mandate.limits_cash:
        return pd.DataFrame(columns=_COLUMNS), []
    unset = dict.fromkeys(("min_return", "min_annual_return", "max_assets", "min_position"))
    problem = stated.least_risk().changed(objective="min_cvar", **unset).problem
    count = min(forecaster.strategy.simulation.replicates, _REPLICATES)
    on_progress, task_bytes = runner.stage("Frontier", count), forecaster.workload.task_bytes
    try:
        curves = runner.map(_trace, (forecaster, problem), range(count), on_progress, task_bytes)
    except InfeasibleError as error:
        return pd.DataFrame(columns=_COLUMNS), [f"There is no frontier to draw. {error}"]
    rows = [
        (replicate, point, forecaster.annual_return(best.weights), problem.risk_factor * cvar)
        for replicate, curve in enumerate(curves)
        for point, (best, cvar) in enumerate(zip(curve, _raw_cvars(forecaster, curve), strict=True))
    ]
    return pd.DataFrame(rows, columns=_COLUMNS), []


def _raw_cvars(forecaster: Forecaster, curve: list[Portfolio]) -> list[float]:
    """Return each portfolio's CVaR on the scale of the reported risk, before calibration."""
    if forecaster.chooses_on_reported_scale:
        return [best.cvar for best in curve]
    return forecaster.cvars(np.array([best.weights for best in curve]), curve[0].confidence).tolist()


def _trace(job: tuple[Forecaster, Problem], index: int) -> list[Portfolio]:
    forecaster, problem = job
    scenarios = forecaster.replicate_scenarios(index)
    return problem.frontier(scenarios.returns, _POINTS, scenarios.probabilities)
