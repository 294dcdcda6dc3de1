"""The dual of the Rockafellar–Uryasev programme, restricted to what matters near a guess.

The dual has a column for each scenario, its share of the tail, and a row for each variable. Scenarios
far beyond the guess's VaR are fixed in the tail and those far short of it outside; variables at a bound
stay there. HiGHS sees only the rest. Whatever its answer shows to be wrongly fixed is released, and it
goes on from its basis. An answer with nothing wrongly fixed is optimal for the whole programme.
"""

import math

import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.portfolio.risk import Distribution
from riskcop.portfolio.solvers.guess import Guess
from riskcop.portfolio.solvers.highs import DenseProgramme
from riskcop.portfolio.variables import Optimum, Rows, Segments

# In units of a typical return.
_TOLERANCE = 1e-11
# Up to this many variables, holding some back costs more rounds than it saves.
_FEW_VARIABLES = 24
_NONE = np.empty(0, dtype=np.int64)


class Band:
    """Minimises ``cost @ x + CVaR``.

    Everything is measured from the guess, so HiGHS's first basis is the guess. The dual's first row
    completes the tail and prices VaR; its first columns price the rows of the limits.
    """

    def __init__(
        self, segments: Segments, rows: Rows, distribution: Distribution, cost: Floats, guess: Guess
    ) -> None:
        self._segments, self._rows, self._distribution = segments, rows, distribution
        self._guess, self._tail, self._width = guess.x, guess.tail, guess.doubtful
        self._scale = 1 / distribution.magnitude
        self._gradient = (cost - guess.tail.return_beyond[segments.asset]) * self._scale
        self._at_lower = guess.x <= segments.lower
        self._at_upper = ~self._at_lower & (guess.x >= segments.upper)
        # +1 for a scenario fixed outside the tail, -1 for one fixed in it, 0 once it is released.
        self._side = 1 - 2 * (guess.tail.excess > 0).view(np.int8)
        self._is_held = np.ones(len(cost), dtype=bool)
        self._scenarios = self._scenario_columns = self._variables = _NONE

        self._model = DenseProgramme()
        unfilled = np.array([guess.tail.unfilled])
        self._model.add_rows(unfilled, unfilled, np.empty((1, 0)))
        self._add_prices()
        self._release_scenarios(self._first_band())
        is_free = segments.is_inside(guess.x) | (len(cost) <= _FEW_VARIABLES)
        self._release_variables(is_free.nonzero()[0])

    def solve(self) -> Optimum | None:
        """Return the optimum, or None if the rows conflict."""
        while True:
            if not self._model.solve():
                if not self._is_held.any():
                    return None
                self._release_variables(self._is_held.nonzero()[0])
                continue
            columns, moves = self._model.solution()
            prices = columns[: len(self._rows.cap)]
            x = self._guess.copy()
            x[self._variables] -= moves[1:]
            variables = self._misheld_variables(prices, columns[self._scenario_columns])
            scenarios = self._misplaced_scenarios(x, self._tail.var - moves[0] / self._scale)
            if not len(variables) and not len(scenarios):
                return Optimum(x, prices / self._scale)
            self._release_variables(variables)
            self._release_scenarios(scenarios)

    def _first_band(self) -> Integers:
        """Return the scenarios nearest to VaR, with room enough among them to complete the tail."""
        count = self._width
        while True:
            band = self._tail.nearest(count)
            room = self._distribution.tail_capacity[band] @ (self._side[band] > 0)
            if room >= self._tail.unfilled or len(band) == len(self._side):
                return band
            count *= 2

    def _misplaced_scenarios(self, x: Floats, var: float) -> Integers:
        overshoot = self._distribution.losses(self._segments.weights(x))
        overshoot -= var
        overshoot *= self._side
        wrong = (overshoot > _TOLERANCE / self._scale).nonzero()[0]
        if len(wrong) <= self._width:
            return wrong
        # The answer has strayed. The scenarios that crossed first on the way from the guess hold it back.
        crossing = np.abs(self._tail.excess[wrong]) / overshoot[wrong]
        first = wrong[np.argpartition(crossing, self._width)[: self._width]]
        self._width += self._width // 2
        return first

    def _misheld_variables(self, prices: Floats, shares: Floats) -> Integers:
        if not self._is_held.any():
            return _NONE
        moved = shares.nonzero()[0]
        returns = shares[moved] @ self._distribution.returns[self._scenarios[moved]] * self._scale
        gain = returns[self._segments.asset] + prices @ self._rows.matrix - self._gradient
        gain[self._at_upper] *= -1
        wrong = (self._is_held & (gain > _TOLERANCE)).nonzero()[0]
        return wrong[np.argsort(-gain[wrong], kind="stable")[: max(_FEW_VARIABLES, len(self._variables))]]

    def _add_prices(self) -> None:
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
        columns = self._model.columns + np.arange(len(scenarios))
        cost = self._tail.excess[scenarios] * -self._scale
        self._model.add_columns(cost, np.minimum(room, 0), np.maximum(room, 0), entries)
        self._side[scenarios] = 0
        self._scenarios = np.concatenate([self._scenarios, scenarios])
        self._scenario_columns = np.concatenate([self._scenario_columns, columns])

    def _release_variables(self, variables: Integers) -> None:
        """Add each variable's row, and a column to price each bound that it is away from."""
        if not len(variables):
            return
        entries = np.zeros((len(variables), self._model.columns))
        entries[:, : len(self._rows.cap)] = self._rows.matrix[:, variables].T
        entries[:, self._scenario_columns] = self._returns(self._scenarios, variables).T
        at_lower, at_upper = self._at_lower[variables], self._at_upper[variables]
        level = self._gradient[variables]
        self._model.add_rows(
            np.where(at_lower, -math.inf, level), np.where(at_upper, math.inf, level), entries
        )
        rows = 1 + len(self._variables) + np.arange(len(variables))
        for away, bound, sign in (
            (~at_lower, self._segments.lower, 1),
            (~at_upper, self._segments.upper, -1),
        ):
            self._model.add_slacks(np.abs(bound - self._guess)[variables[away]], rows[away], sign)
        self._is_held[variables] = False
        self._variables = np.concatenate([self._variables, variables])

    def _returns(self, scenarios: Integers, variables: Integers) -> Floats:
        return self._distribution.returns[scenarios[:, None], self._segments.asset[variables]] * self._scale
