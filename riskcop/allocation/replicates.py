"""Solving the mean-CVaR programme on many simulations, and making one portfolio of the answers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskcop.allocation.fit import Fit
from riskcop.allocation.goal import Goal, Outcome
from riskcop.arrays import Floats
from riskcop.display import percent
from riskcop.errors import InfeasibleError
from riskcop.notes import Note
from riskcop.parallel import Runner
from riskcop.portfolio import Portfolio, Problem, tail_risk


@dataclass(frozen=True)
class Allocation:
    """``optima`` has each feasible replicate's answer, with its risk on its own scenarios."""

    goal: Goal
    weights: Floats
    optima: tuple[Portfolio, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class _Job:
    fit: Fit
    goals: Sequence[Goal]
    starts: Sequence[Floats | None]


def allocate(fit: Fit, goals: Sequence[Goal], runner: Runner, stage: str | None = None) -> list[Allocation]:
    """Solve each goal on the same replicates. Raise InfeasibleError if one has no feasible replicate."""
    count = fit.strategy.simulation.replicates
    on_progress = runner.stage(stage, count, before=1) if stage else None
    # The rest all start from the first one's answer, so that none depends on which worker solves it.
    first = _solve_replicate(_Job(fit, goals, [None] * len(goals)), 0)
    if isinstance(first[0], InfeasibleError) and goals[0].problem.mandate.max_cvar is None:
        raise first[0]
    job = _Job(fit, goals, [outcome.weights if isinstance(outcome, Portfolio) else None for outcome in first])
    rest = runner.map(
        _solve_replicate,
        job,
        range(1, count),
        on_progress,
        fit.workload.task_bytes,
        lambda: stage and fit.fresh_scenarios,
    )
    by_goal = zip(first, *rest, strict=True)
    return [_combine(fit, goal, outcomes) for goal, outcomes in zip(goals, by_goal, strict=True)]


def infeasible_notes(outcomes: Sequence[object], what: str) -> list[Note]:
    errors = [outcome for outcome in outcomes if isinstance(outcome, InfeasibleError)]
    if not errors:
        return []
    count = f"{len(errors)} of {len(outcomes)}. The first says: {errors[0]}"
    return [Note(f"Some {what} are infeasible and left out: {{}}", {"count": count})]


def _solve_replicate(job: _Job, index: int) -> list[Outcome]:
    scenarios = job.fit.replicate_scenarios(index)
    return [goal.solve(scenarios, start) for goal, start in zip(job.goals, job.starts, strict=True)]


def _combine(fit: Fit, goal: Goal, outcomes: Sequence[Outcome]) -> Allocation:
    optima = tuple(outcome for outcome in outcomes if isinstance(outcome, Portfolio))
    if isinstance(outcomes[0], InfeasibleError) and not optima:
        raise outcomes[0]
    level, problem = percent(goal.confidence), goal.problem
    notes = infeasible_notes(outcomes, f"replicates at {level}")
    candidates = np.array([optimum.weights for optimum in optima])
    weights = candidates.mean(axis=0)
    capped = problem.mandate.max_cvar is not None
    if problem.violations(weights, _fresh_cvar(fit, problem, weights) if capped else None):
        weights, which = _best_within_mandate(fit, problem, candidates)
        notes.append(
            Note(f"At {level} the mean of the replicates breaks the mandate, so the weights are {which}.")
        )
    return Allocation(goal, weights, optima, tuple(notes))


def _best_within_mandate(fit: Fit, problem: Problem, candidates: Floats) -> tuple[Floats, str]:
    scored = [(weights, _fresh_cvar(fit, problem, weights)) for weights in candidates]
    allowed = [(weights, cvar) for weights, cvar in scored if not problem.violations(weights, cvar)]
    if allowed:
        return min(allowed, key=lambda candidate: problem.score(*candidate))[0], "the best replicate's"
    weights = problem.solve(fit.fresh_scenarios, start=candidates[0]).weights
    return weights, "optimised on the scenarios that measure their risk, as no replicate keeps max_cvar there"


def _fresh_cvar(fit: Fit, problem: Problem, weights: Floats) -> float:
    return tail_risk(fit.fresh_scenarios @ -weights, problem.confidence)[1]
