"""The dual of the Rockafellar–Uryasev programme, restricted to what matters near a guess.

The dual has a column for each scenario, its share of the tail, and a row for each variable. Scenarios
far beyond the guess's VaR are fixed in the tail and those far short of it outside; variables at a bound
stay there. HiGHS sees only the rest. Whatever its answer shows to be wrongly fixed is released, and it
goes on from its basis. An answer with nothing wrongly fixed is optimal for the whole programme.
"""

import math

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.portfolio.highs import DenseProgramme
from riskcop.portfolio.programme import Rows, Segments
from riskcop.portfolio.risk import Distribution, value_at_risk

# In units of a typical return.
_TOLERANCE = 1e-11
_AT_BOUND = 1e-12


class Band:
    """Minimises ``cost @ x + CVaR``. ``width`` scenarios start free, and as many may be released a round."""

    def __init__(
        self, segments: Segments, rows: Rows, distribution: Distribution, guess: Floats, width: int
    ) -> None:
        self._segments, self._rows, self._distribution, self._width = segments, rows, distribution, width
        self._scale = 1 / distribution.magnitude
        self._at_lower = guess <= segments.lower + _AT_BOUND
        self._at_upper = ~self._at_lower & (guess >= segments.upper - _AT_BOUND)
        self._guess = np.where(
            self._at_lower, segments.lower, np.where(self._at_upper, segments.upper, guess)
        )
        self._cost = np.zeros(len(guess))

        losses = distribution.losses(segments.weights(self._guess))
        self._var = value_at_risk(losses, distribution.confidence, distribution.probabilities)
        self._excess = np.subtract(losses, self._var, out=losses)
        # +1 for a scenario fixed outside the tail, -1 for one fixed in it, 0 once it is released.
        self._side = np.where(self._excess > 0, np.int8(-1), np.int8(1))
        tail = np.flatnonzero(self._excess > 0)
        shares = distribution.tail_capacity[tail]
        self._tail_return = shares @ distribution.returns.take(tail, axis=0) * self._scale
        unfilled = np.array([1 - shares.sum()])

        self._scenarios = self._scenario_columns = self._variables = np.empty(0, dtype=np.int64)
        self._model = DenseProgramme()
        self._model.add_rows(unfilled, unfilled, np.empty((1, 0)))
        self._add_multipliers()
        self._release_scenarios(self._nearest_to_var(unfilled[0]))
        held = self._at_lower | self._at_upper
        self._is_held = np.ones(len(guess), dtype=bool)
        self._release_variables(np.flatnonzero(~held) if len(guess) > 24 else np.arange(len(guess)))

    def set_cost(self, cost: Floats) -> None:
        self._cost = cost * self._scale
        for row, bounds in enumerate(zip(*self._row_bounds(self._variables), strict=True), start=1):
            self._model.highs.changeRowBounds(row, *bounds)

    def set_last_cap(self, cap: float) -> None:
        self._model.highs.changeColCost(len(self._rows.cap) - 1, self._rows.matrix[-1] @ self._guess - cap)

    @property
    def last_price(self) -> float:
        """How fast the optimum falls as the last row's cap rises."""
        return float(-self._duals[len(self._rows.cap) - 1] / self._scale)

    def include(self, x: Floats) -> None:
        """Release the variables that it takes to reach ``x``."""
        self._release_variables(np.flatnonzero(self._is_held & (np.abs(x - self._guess) > _AT_BOUND)))

    def solve(self) -> Floats | None:
        """Return the optimal variables, or None if the rows conflict."""
        while True:
            if not self._model.solve():
                if not self._is_held.any():
                    return None
                self._release_variables(np.flatnonzero(self._is_held))
                continue
            solution = self._model.highs.getSolution()
            self._duals, moves = np.array(solution.col_value), np.array(solution.row_dual)
            x = self._guess.copy()
            x[self._variables] -= moves[1:]
            variables = self._misheld_variables()
            scenarios = self._misplaced_scenarios(x, self._var - moves[0] / self._scale)
            if not len(variables) and not len(scenarios):
                return x
            self._release_variables(variables)
            self._release_scenarios(scenarios)

    def _nearest_to_var(self, unfilled: float) -> Integers:
        """Return the first band, with room enough in it to complete the tail."""
        distance, width = np.abs(self._excess), self._width
        while width < len(distance):
            band = np.flatnonzero(distance <= np.partition(distance, width)[width])
            if len(band) > 2 * width:
                band = np.argpartition(distance, width)[:width]
            if self._distribution.tail_capacity[band[self._side[band] > 0]].sum() >= unfilled:
                return band
            width *= 2
        return np.arange(len(distance))

    def _misplaced_scenarios(self, x: Floats, var: float) -> Integers:
        overshoot = self._distribution.losses(self._segments.weights(x))
        overshoot -= var
        overshoot *= self._side
        wrong = np.flatnonzero(overshoot > _TOLERANCE / self._scale)
        if len(wrong) <= self._width:
            return wrong
        # The answer has strayed. The scenarios that crossed first on the way from the guess hold it back.
        crossing = np.abs(self._excess[wrong]) / overshoot[wrong]
        first = wrong[np.argpartition(crossing, self._width)[: self._width]]
        self._width += self._width // 2
        return first

    def _misheld_variables(self) -> Integers:
        if not self._is_held.any():
            return np.empty(0, dtype=np.int64)
        moved = self._duals[self._scenario_columns]
        used = np.flatnonzero(moved)
        tail_return = (
            self._tail_return + moved[used] @ self._distribution.returns[self._scenarios[used]] * self._scale
        )
        prices = self._duals[: len(self._rows.cap)] @ self._rows.matrix
        gain = tail_return[self._segments.asset] + prices - self._cost
        gain[self._at_upper] *= -1
        wrong = np.flatnonzero(self._is_held & (gain > _TOLERANCE))
        most = max(16, len(self._variables) // 2)
        return wrong[np.argsort(-gain[wrong], kind="stable")[:most]]

    def _add_multipliers(self) -> None:
        rows = self._rows
        has_floor, has_cap = np.isfinite(rows.floor), np.isfinite(rows.cap)
        self._model.add_columns(
            rows.matrix @ self._guess - np.where(has_floor, rows.floor, rows.cap),
            np.where(has_cap, -math.inf, 0.0),
            np.where(has_floor, math.inf, 0.0),
            np.empty((len(rows.cap), 0)),
        )

    def _release_scenarios(self, scenarios: Integers) -> None:
        """Add a column for the change in each scenario's share of the tail."""
        if not len(scenarios):
            return
        entries = np.ones((len(scenarios), 1 + len(self._variables)))
        entries[:, 1:] = self._returns(scenarios, self._variables)
        room = self._distribution.tail_capacity[scenarios] * self._side[scenarios]
        columns = self._model.highs.getNumCol() + np.arange(len(scenarios))
        cost = self._excess[scenarios] * -self._scale
        self._model.add_columns(cost, np.minimum(room, 0), np.maximum(room, 0), entries)
        self._side[scenarios] = 0
        self._scenarios = np.concatenate([self._scenarios, scenarios])
        self._scenario_columns = np.concatenate([self._scenario_columns, columns])

    def _release_variables(self, variables: Integers) -> None:
        """Add each variable's row, and a column to price each bound that it is away from."""
        if not len(variables):
            return
        entries = np.zeros((len(variables), self._model.highs.getNumCol()))
        entries[:, : len(self._rows.cap)] = self._rows.matrix[:, variables].T
        entries[:, self._scenario_columns] = self._returns(self._scenarios, variables).T
        self._model.add_rows(*self._row_bounds(variables), entries)
        rows = 1 + len(self._variables) + np.arange(len(variables))
        guess = self._guess[variables]
        room = np.concatenate(
            [guess - self._segments.lower[variables], guess - self._segments.upper[variables]]
        )
        away = np.flatnonzero(np.concatenate([~self._at_lower[variables], ~self._at_upper[variables]]))
        self._model.add_slacks(
            np.abs(room[away]), rows[away % len(rows)], np.where(away < len(rows), 1.0, -1.0)
        )
        self._is_held[variables] = False
        self._variables = np.concatenate([self._variables, variables])

    def _row_bounds(self, variables: Integers) -> tuple[Floats, Floats]:
        level = self._cost[variables] - self._tail_return[self._segments.asset[variables]]
        return (
            np.where(self._at_lower[variables], -math.inf, level),
            np.where(self._at_upper[variables], math.inf, level),
        )

    def _returns(self, scenarios: Integers, variables: Integers) -> Floats:
        return self._distribution.returns[scenarios[:, None], self._segments.asset[variables]] * self._scale
