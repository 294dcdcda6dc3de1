"""Making one portfolio of the replicates' answers, within the mandate as it is reported."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskcop.arrays import Floats
from riskcop.decision.limits import ReportedLimits, caps_risk, mean_weights
from riskcop.decision.problems import LevelProblem, Outcome
from riskcop.decision.replicates import feasible, infeasible_notes, solve_replicates
from riskcop.display import percent
from riskcop.errors import InfeasibleError
from riskcop.forecast import Forecaster, Scenarios
from riskcop.notes import Note
from riskcop.parallel import Runner
from riskcop.portfolio import Portfolio, Problem

_MOST_RESCALINGS = 5
_SETTLED = 0.01
_NOTHING = 1e-9


@dataclass(frozen=True)
class Allocation:
    """The optimum at one level. Weights cover the modelled assets."""

    stated: LevelProblem
    solved: LevelProblem
    """What the replicates solved: the stated problem, with its CVaR caps on the scale of their scenarios."""
    weights: Floats
    optima: tuple[Portfolio, ...]
    """Each feasible replicate's answer, with its risk on its own scenarios."""
    notes: tuple[Note, ...]


def allocate(
    forecaster: Forecaster, problems: Sequence[LevelProblem], runner: Runner, stage: str | None = None
) -> list[Allocation]:
    """Solve each problem on the same replicates. Raise InfeasibleError if no portfolio meets one of them."""
    if caps_risk(problems[0].problem.mandate) and not forecaster.chooses_on_reported_scale:
        solved, outcomes = _solve_to_reported_caps(forecaster, problems, runner, stage)
    else:
        solved, outcomes = list(problems), solve_replicates(forecaster, problems, runner, stage)
    return [_combine(forecaster, *level) for level in zip(problems, solved, outcomes, strict=True)]


def _solve_to_reported_caps(
    forecaster: Forecaster, problems: Sequence[LevelProblem], runner: Runner, stage: str | None
) -> tuple[list[LevelProblem], list[tuple[Outcome, ...]]]:
    """Move the caps to the scale of the replicates' scenarios. That scale depends on the weights, so repeat."""
    limits = ReportedLimits(forecaster, problems[0].problem)
    rescaled = limits.rescaled([_first_guess(forecaster, problems[0])])
    for _ in range(_MOST_RESCALINGS):
        solved = [
            replace(one, problem=rescaled) if caps_risk(one.problem.mandate) else one for one in problems
        ]
        outcomes = solve_replicates(forecaster, solved, runner, stage)
        if not (optima := feasible(outcomes[0])):
            return _safest_within_caps(limits, problems, runner) or (solved, outcomes)
        used, rescaled = rescaled, limits.rescaled(optima)
        is_settled = _same_scale(used, rescaled) or not _caps_bind(used, optima)
        if is_settled and not limits.violations(mean_weights(optima)):
            break
    return solved, outcomes


def _safest_within_caps(
    limits: ReportedLimits, problems: Sequence[LevelProblem], runner: Runner
) -> tuple[list[LevelProblem], list[tuple[Outcome, ...]]] | None:
    """Solve for the least risk, if that keeps the caps. Rescaled caps leave a margin, which can shut it out."""
    safest = [one.least_risk() if caps_risk(one.problem.mandate) else one for one in problems]
    outcomes = solve_replicates(limits.forecaster, safest, runner)
    return None if limits.violations(mean_weights(feasible(outcomes[0]))) else (safest, outcomes)


def _first_guess(forecaster: Forecaster, stated: LevelProblem) -> Portfolio:
    """Return the safest portfolio, which meets the caps if any does; with little cash, so that it has a risk."""
    scenarios = forecaster.replicate_scenarios(0)
    safest = stated.least_risk().invested().solve(scenarios)
    if isinstance(safest, InfeasibleError):
        safest = stated.least_risk().solve(scenarios)
    if isinstance(safest, InfeasibleError):
        raise safest
    return safest


def _same_scale(one: Problem, other: Problem) -> bool:
    pairs = (one.risk_factor, other.risk_factor), (one.tracking_factor, other.tracking_factor)
    return all(math.isclose(*pair, rel_tol=_SETTLED) for pair in pairs)


def _caps_bind(problem: Problem, optima: Sequence[Portfolio]) -> bool:
    cvar = max(optimum.cvar for optimum in optima) * problem.risk_factor
    tracking = max(optimum.tracking_cvar or 0.0 for optimum in optima) * problem.tracking_factor
    pairs = (cvar, problem.mandate.max_cvar), (tracking, problem.mandate.max_tracking_cvar)
    return any(cap is not None and risk >= cap * (1 - _SETTLED) for risk, cap in pairs)


def _combine(
    forecaster: Forecaster, stated: LevelProblem, solved: LevelProblem, outcomes: Sequence[Outcome]
) -> Allocation:
    optima, limits = feasible(outcomes), ReportedLimits(forecaster, stated.problem)
    level = percent(stated.confidence)
    notes = infeasible_notes(outcomes, f"replicates at {level}") if optima else []
    if not optima:
        if solved is stated and isinstance(outcomes[0], InfeasibleError):
            raise outcomes[0]
        # The model that measures risk may find a portfolio within the caps where the one that chooses does not.
        optima = (_solve_on_measuring_scenarios(limits, stated, None),)
        notes.append(Note(f"At {level} no replicate keeps the cap on CVaR, so the weights are {_MEASURING}."))
    weights = mean_weights(optima)
    if limits.violations(weights):
        weights, which = _best_within_mandate(limits, stated, optima)
        notes.append(
            Note(f"At {level} the mean of the replicates breaks the mandate, so the weights are {which}.")
        )
    if np.abs(weights).max() < _NOTHING and not stated.problem.outside:
        notes.append(Note(f"At {level} the optimum is all cash: {_why_all_cash(stated.problem)}"))
    return Allocation(stated, solved, weights, optima, tuple(notes))


_MEASURING = "optimised on the scenarios that measure their risk"


def _best_within_mandate(
    limits: ReportedLimits, stated: LevelProblem, optima: Sequence[Portfolio]
) -> tuple[Floats, str]:
    if allowed := [optimum.weights for optimum in optima if not limits.violations(optimum.weights)]:
        return min(allowed, key=limits.score), "the best replicate's"
    best = _solve_on_measuring_scenarios(limits, stated, optima[0].weights)
    return best.weights, f"{_MEASURING}, as no replicate keeps the cap on CVaR there"


def _solve_on_measuring_scenarios(
    limits: ReportedLimits, stated: LevelProblem, start: Floats | None
) -> Portfolio:
    """The reported risk may be more than those scenarios' own, so the caps are rescaled here too."""
    scenarios, level = (
        Scenarios(limits.forecaster.fresh_scenarios),
        replace(stated, confidence=stated.problem.confidence),
    )
    best = level.solve(scenarios, start)
    if isinstance(best, InfeasibleError) and not limits.forecaster.chooses_on_reported_scale:
        best = level.least_risk().solve(scenarios, start)
    for _ in range(2 * _MOST_RESCALINGS):
        if isinstance(best, InfeasibleError):
            raise best
        if not (broken := limits.violations(best.weights)):
            return best
        best = replace(level, problem=limits.rescaled([best])).solve(scenarios, best.weights)
    raise InfeasibleError(f"No portfolio was found that meets the mandate: {broken[0]}")


def _why_all_cash(problem: Problem) -> str:
    mandate = problem.mandate
    if mandate.objective in ("min_cvar", "risk_parity"):
        return (
            "cash has the least CVaR, and the mandate asks for no return. Set min_annual_return, or "
            'objective = "max_return" with max_cvar, or lower max_cash.'
        )
    if mandate.objective == "min_tracking_cvar":
        return "no asset moves with the benchmark."
    if (problem.expected_returns <= mandate.cash_return(problem.periods, problem.periods_per_year)).all():
        return (
            f"no asset is expected to earn more than cash_rate = {mandate.cash_rate:g}. See expected_returns."
        )
    return "no portfolio is expected to earn enough above cash_rate to pay for its risk and its costs."
