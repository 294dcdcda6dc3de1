"""HiGHS, set up for many small dense programmes on one thread."""

from collections.abc import Mapping

import highspy
import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.errors import SolverError
from riskcop.portfolio.programme import Rows, Segments

TOLERANCES = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
_OPTIONS = {"output_flag": False, "threads": 1, "presolve": "off", **TOLERANCES}
# These programmes are already scaled and seldom stall, so HiGHS's guards are kept for a second attempt.
_QUICK = {
    "simplex_scale_strategy": 0,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "simplex_iteration_limit": 5_000,
}
_GUARDED = {
    "simplex_scale_strategy": 2,
    "dual_simplex_cost_perturbation_multiplier": 1.0,
    "simplex_iteration_limit": 10**7,
}
_Status = highspy.HighsModelStatus
_NO_OPTIMUM = (_Status.kInfeasible, _Status.kUnbounded, _Status.kUnboundedOrInfeasible)


class DenseProgramme:
    """A linear programme that grows by dense rows and columns, and is solved again from its last basis."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._set(_OPTIONS | _QUICK)

    @property
    def columns(self) -> int:
        return self._highs.getNumCol()

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Floats) -> None:
        """Add a column for each row of ``entries``."""
        self._check(self._highs.addCols(len(cost), cost, lower, upper, *_compressed(entries)))

    def add_slacks(self, cost: Floats, rows: Integers, sign: float) -> None:
        """Add non-negative columns of one entry each."""
        count = len(cost)
        bounds = np.zeros(count), np.full(count, np.inf)
        self._check(
            self._highs.addCols(
                count, cost, *bounds, count, np.arange(count), rows, np.full(count, float(sign))
            )
        )

    def add_rows(self, lower: Floats, upper: Floats, entries: Floats) -> None:
        self._check(self._highs.addRows(len(lower), lower, upper, *_compressed(entries)))

    def solve(self) -> bool:
        """Return whether there is an optimum."""
        status = self._run()
        if status == _Status.kNotset:
            # Other code has already started HiGHS's threads, whose number cannot change. Simplex uses one.
            self._set({"threads": 0})
            status = self._run()
        if status != _Status.kOptimal and status not in _NO_OPTIMUM:
            self._highs.clearSolver()
            self._set(_GUARDED)
            status = self._run()
        if status != _Status.kOptimal and status not in _NO_OPTIMUM:
            raise numerical_failure(
                f"HiGHS ended with the status {self._highs.modelStatusToString(status)!r}"
            )
        return bool(status == _Status.kOptimal)

    def solution(self) -> tuple[Floats, Floats]:
        """Return the values of the columns and the duals of the rows."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def _set(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _run(self) -> highspy.HighsModelStatus:
        self._highs.run()
        return self._highs.getModelStatus()

    @staticmethod
    def _check(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise numerical_failure("HiGHS refused a coefficient")


def _compressed(entries: Floats) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    count, length = entries.shape
    indices = np.empty(entries.shape, dtype=np.int32)
    indices[:] = np.arange(length, dtype=np.int32)
    return entries.size, np.arange(count, dtype=np.int32) * length, indices.ravel(), entries.ravel()


def numerical_failure(what: str) -> SolverError:
    return SolverError(
        f"The solver failed numerically: {what}. Look for returns or limits of wildly different sizes, "
        "or try the other solver."
    )


def best_vertex(segments: Segments, rows: Rows, cost: Floats) -> Floats | None:
    """Return the variables of least cost under the linear limits alone, or None if those conflict."""
    model = DenseProgramme()
    model.add_rows(rows.floor, rows.cap, rows.matrix[:, :0])
    model.add_columns(cost / (np.abs(cost).max() or 1.0), segments.lower, segments.upper, rows.matrix.T)
    return model.solution()[0] if model.solve() else None
