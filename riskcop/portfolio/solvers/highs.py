"""HiGHS, set up for many small dense programmes on one thread."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import highspy
import numpy as np

from riskcop.arrays import Floats, Integers
from riskcop.errors import SolverError
from riskcop.portfolio.solvers.deadline import Deadline
from riskcop.portfolio.variables import Optimum, Rows, Segments

TOLERANCES = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
PROVED = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-10, "mip_feasibility_tolerance": 1e-9}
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
        self.borrows_threads = False

    @property
    def columns(self) -> int:
        """The number of columns so far."""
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
        """Add a row for each row of ``entries``."""
        self._check(self._highs.addRows(len(lower), lower, upper, *_compressed(entries)))

    def solve(self) -> bool:
        """Return whether there is an optimum."""
        status = self._run()
        if status != _Status.kOptimal and status not in (*_NO_OPTIMUM, _Status.kTimeLimit):
            self._highs.clearSolver()
            self._set(_GUARDED)
            status = self._run()
        if status != _Status.kOptimal and status not in _NO_OPTIMUM:
            raise numerical_failure(
                f"HiGHS ended with the status {self._highs.modelStatusToString(status)!r}"
            )
        return bool(status == _Status.kOptimal)

    def solve_with_integers(self, columns: Integers, deadline: Deadline) -> bool:
        """Return whether there is an optimum in which these columns are whole numbers."""
        self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        self._set(_GUARDED | PROVED | {"time_limit": deadline.remaining()})
        try:
            return self.solve()
        except SolverError:
            if self._highs.getModelStatus() == _Status.kTimeLimit:
                raise deadline.error() from None
            raise

    def solution(self) -> tuple[Floats, Floats]:
        """Return the values of the columns and the duals of the rows."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def _set(self, options: Mapping[str, object]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _run(self) -> highspy.HighsModelStatus:
        """Run, and leave HiGHS's threads as they were found.

        The first run in a thread fixes their number for all later ones, which fail if they ask for another.
        """
        if not self.borrows_threads:
            self._highs.run()
            if self._highs.getModelStatus() != _Status.kNotset:
                highspy.Highs.resetGlobalScheduler(True)
                return self._highs.getModelStatus()
            self.borrows_threads = True
            self._set({"threads": 0})
        self._highs.run()
        return self._highs.getModelStatus()

    @staticmethod
    def _check(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise numerical_failure("HiGHS refused a coefficient")


@contextmanager
def threads_for_cvxpy() -> Iterator[int]:
    """Yield the value for HiGHS's option ``threads``, and leave its threads as they were found."""
    probe = DenseProgramme()
    probe.add_columns(np.zeros(1), np.zeros(1), np.ones(1), np.empty((1, 0)))
    probe.solve()
    try:
        yield 0 if probe.borrows_threads else 1
    finally:
        if not probe.borrows_threads:
            highspy.Highs.resetGlobalScheduler(True)


def _compressed(entries: Floats) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    count, length = entries.shape
    indices = np.empty(entries.shape, dtype=np.int32)
    indices[:] = np.arange(length, dtype=np.int32)
    return entries.size, np.arange(count, dtype=np.int32) * length, indices.ravel(), entries.ravel()


def numerical_failure(what: str) -> SolverError:
    """Return the error for a solve that went wrong in this way."""
    return SolverError(
        f"The solver failed numerically: {what}. Look for returns or limits of wildly different sizes, "
        "or try the other solver."
    )


def linear_optimum(segments: Segments, rows: Rows, cost: Floats) -> Optimum | None:
    """Return the optimum of a cost under the linear limits alone, or None if those conflict."""
    model, size = DenseProgramme(), np.abs(cost).max() or 1.0
    model.add_rows(rows.floor, rows.cap, rows.matrix[:, :0])
    model.add_columns(cost / size, segments.lower, segments.upper, rows.matrix.T)
    if not model.solve():
        return None
    x, prices = model.solution()
    return Optimum(x, prices * size)


def best_vertex(segments: Segments, rows: Rows, cost: Floats) -> Floats | None:
    """Return the variables of least cost under the linear limits alone, or None if those conflict."""
    optimum = linear_optimum(segments, rows, cost)
    return None if optimum is None else optimum.x
