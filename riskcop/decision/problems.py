"""The programme that a strategy states for one date and one level."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from riskcop.arrays import Floats
from riskcop.decision.universe import Universe
from riskcop.errors import InfeasibleError, some_of
from riskcop.forecast import Forecaster, Scenarios
from riskcop.portfolio import Portfolio, Problem, tail_risk

Outcome = Portfolio | InfeasibleError


@dataclass(frozen=True)
class LevelProblem:
    """``problem`` covers the modelled assets, and its optimum's risk is given at ``confidence``."""

    confidence: float
    problem: Problem
    absent: tuple[str, ...]
    """The tickers that the mandate names and this date's model leaves out."""

    @classmethod
    def at(
        cls,
        confidence: float,
        forecaster: Forecaster,
        universe: Universe,
        held: Floats | None = None,
        risk_factor: float = 1.0,
        outside: Mapping[str, float] | None = None,
    ) -> Self:
        """State the problem for these holdings, which cover every ticker. Without any, it starts from cash.

        The CVaR caps bind at the first level alone, so ``max_return`` has one programme for all levels.
        ``outside`` has the weights in tickers that are not modelled, if not those that the strategy would fix.
        """
        settings, horizon = forecaster.strategy.portfolio, forecaster.strategy.model.horizon
        is_traded = confidence == settings.confidence[0] or settings.objective == "max_return"
        mandate = settings.mandate() if is_traded else settings.mandate(max_cvar=None, max_tracking_cvar=None)
        if outside is None:
            outside = universe.by_ticker(universe.fixed_weights(forecaster.strategy, held))
        current = None if held is None or not held.any() else held[universe.modelled]
        problem = Problem(
            assets=forecaster.assets,
            mandate=mandate.restricted_to([*forecaster.assets, *outside]),
            confidence=settings.confidence[0] if is_traded else confidence,
            # Not compounded, so that a target for each period means the same at every horizon.
            expected_returns=forecaster.period_means * horizon,
            current_weights=current,
            outside=outside,
            periods=horizon,
            periods_per_year=forecaster.frequency.periods_per_year,
            risk_factor=risk_factor,
            solver=settings.solver,
            time_limit=settings.time_limit,
        )
        return cls(confidence, problem, tuple(sorted(mandate.tickers().difference(forecaster.assets))))

    def solve(self, scenarios: Scenarios, start: Floats | None = None) -> Outcome:
        """Return the optimum with its risk on these scenarios, or the reason why there is none."""
        try:
            best = self.problem.solve(scenarios.returns, scenarios.probabilities, start)
        except InfeasibleError as error:
            cause = (
                f" Not trading, or with too little history: {some_of(self.absent)}." if self.absent else ""
            )
            # A copy, because the traceback would keep the scenarios alive.
            return InfeasibleError(f"{error}{cause}")
        if self.confidence == self.problem.confidence:
            return best
        interest = best.cash * self.problem.mandate.cash_return(
            self.problem.periods, self.problem.periods_per_year
        )
        losses = scenarios.returns @ -best.weights - interest
        var, cvar = tail_risk(losses, self.confidence, scenarios.probabilities)
        return replace(best, var=var, cvar=cvar, confidence=self.confidence)

    def changed(self, **keys: Any) -> Self:
        """Return a copy with these keys of the mandate changed."""
        return replace(
            self, problem=replace(self.problem, mandate=self.problem.mandate.model_copy(update=keys))
        )

    def least_risk(self) -> Self:
        """Return the problem of least CVaR, or least tracking CVaR if that is the aim, without the CVaR caps."""
        tracks = self.problem.mandate.objective == "min_tracking_cvar"
        return self.changed(
            objective="min_tracking_cvar" if tracks else "min_cvar",
            risk_aversion=None,
            risk_budgets=None,
            max_cvar=None,
            max_tracking_cvar=None,
        )

    def invested(self) -> Self:
        """Return the problem with its cash fixed as near to none as the mandate allows."""
        low, high = self.problem.mandate.cash_range
        if low == high:
            return self
        cash = min(max(low, 0.0), high)
        return self.changed(min_cash=cash, max_cash=cash)
