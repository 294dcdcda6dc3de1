"""The programme that a strategy states for one fit and one level."""

from dataclasses import dataclass, replace
from typing import Any

from riskcop.allocation.fit import Fit
from riskcop.arrays import Floats
from riskcop.errors import InfeasibleError, some_of
from riskcop.portfolio import Portfolio, Problem, tail_risk

Outcome = Portfolio | InfeasibleError


@dataclass(frozen=True)
class Goal:
    confidence: float
    problem: Problem
    absent: tuple[str, ...]
    """The tickers that the mandate names and this date's model leaves out."""

    @classmethod
    def at(
        cls, confidence: float, fit: Fit, current_weights: Floats | None = None, risk_factor: float = 1.0
    ) -> "Goal":
        """``max_cvar`` binds at the first level alone, so ``max_return`` has one programme for all levels."""
        settings = fit.strategy.portfolio
        traded = confidence == settings.confidence[0] or settings.objective == "max_return"
        mandate = settings.mandate() if traded else settings.mandate(max_cvar=None)
        problem = Problem(
            assets=fit.window.assets,
            mandate=mandate.restricted_to(fit.window.assets),
            confidence=settings.confidence[0] if traded else confidence,
            # Not compounded, so that a target for each period means the same at every horizon.
            expected_returns=fit.period_means * fit.model.horizon,
            current_weights=current_weights,
            periods=fit.model.horizon,
            periods_per_year=fit.frequency.periods_per_year,
            risk_factor=risk_factor,
            solver=settings.solver,
            time_limit=settings.time_limit,
        )
        return cls(confidence, problem, tuple(sorted(mandate.tickers().difference(fit.window.assets))))

    def solve(self, scenarios: Floats, start: Floats | None = None) -> Outcome:
        """Return the optimum with its risk at this level, or the reason why there is none."""
        try:
            best = self.problem.solve(scenarios, start=start)
        except InfeasibleError as error:
            # A copy, because the traceback would keep the scenarios alive.
            cause = f" Not trading, or with too little history: {some_of(self.absent)}." * bool(self.absent)
            return InfeasibleError(f"{error}{cause}")
        if self.confidence == self.problem.confidence:
            return best
        var, cvar = tail_risk(scenarios @ -best.weights, self.confidence)
        return replace(best, var=var, cvar=cvar, confidence=self.confidence)

    def least_cvar(self, **changes: Any) -> Problem:
        """Return the problem of least CVaR under the same limits, which meets ``max_cvar`` if anything does."""
        plain = {"objective": "min_cvar", "risk_aversion": None, "max_cvar": None}
        return replace(self.problem, mandate=self.problem.mandate.model_copy(update=plain | changes))
