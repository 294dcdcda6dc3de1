"""The time limit on the methods whose work has no useful bound."""

import time
from dataclasses import dataclass, field

from riskcop.errors import SolverError


@dataclass(frozen=True)
class Deadline:
    """One time limit over all the programmes that an answer takes."""

    seconds: float
    started: float = field(default_factory=time.monotonic)

    def remaining(self) -> float:
        """Return the seconds left, or raise SolverError if there are none."""
        left = self.seconds - (time.monotonic() - self.started)
        if left <= 0:
            raise self.error()
        return left

    def error(self) -> SolverError:
        """Return the error for having run out of time."""
        return SolverError(
            f"The solver reached its time limit of {self.seconds:g} seconds before it had proved an "
            "answer optimal. Use fewer scenarios or assets, or raise time_limit."
        )
