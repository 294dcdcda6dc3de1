"""Solving the mean-CVaR programme on many simulations."""

from collections.abc import Sequence
from dataclasses import dataclass

from riskcop.arrays import Floats
from riskcop.decision.limits import caps_risk
from riskcop.decision.problems import LevelProblem, Outcome
from riskcop.errors import InfeasibleError
from riskcop.forecast import Forecaster
from riskcop.notes import Note
from riskcop.parallel import Runner
from riskcop.portfolio import Portfolio


@dataclass(frozen=True)
class _Job:
    forecaster: Forecaster
    problems: Sequence[LevelProblem]
    starts: Sequence[Floats | None]


def solve_replicates(
    forecaster: Forecaster, problems: Sequence[LevelProblem], runner: Runner, stage: str | None = None
) -> list[tuple[Outcome, ...]]:
    """Solve each problem on the same replicates, and return the outcomes of each. ``stage`` names the progress."""
    count = forecaster.strategy.simulation.replicates
    on_progress = runner.stage(stage, count, before=1) if stage else None
    # The rest all start from the first one's answer, so that none depends on which worker solves it.
    first = _solve_replicate(_Job(forecaster, problems, [None] * len(problems)), 0)
    if isinstance(first[0], InfeasibleError) and not caps_risk(problems[0].problem.mandate):
        raise first[0]
    starts = [outcome.weights if isinstance(outcome, Portfolio) else None for outcome in first]

    def draw_fresh_scenarios() -> object:
        # A stage is named where the risk of the weights will be reported next.
        return forecaster.fresh_scenarios if stage else None

    rest = runner.map(
        _solve_replicate,
        _Job(forecaster, problems, starts),
        range(1, count),
        on_progress,
        forecaster.workload.task_bytes,
        draw_fresh_scenarios,
    )
    return list(zip(first, *rest, strict=True))


def feasible(outcomes: Sequence[Outcome]) -> tuple[Portfolio, ...]:
    """Return the outcomes that are optima."""
    return tuple(outcome for outcome in outcomes if isinstance(outcome, Portfolio))


def infeasible_notes(outcomes: Sequence[object], what: str) -> list[Note]:
    """Return a note that counts the infeasible outcomes, if there are any."""
    errors = [outcome for outcome in outcomes if isinstance(outcome, InfeasibleError)]
    if not errors:
        return []
    count = f"{len(errors)} of {len(outcomes)}. The first says: {errors[0]}"
    return [Note(f"Some {what} are infeasible and left out: {{}}", {"count": count})]


def _solve_replicate(job: _Job, index: int) -> list[Outcome]:
    scenarios = job.forecaster.replicate_scenarios(index)
    return [problem.solve(scenarios, start) for problem, start in zip(job.problems, job.starts, strict=True)]
