"""One decision: fit the model to a window, solve the replicates, and give weights."""

from riskcop.allocation.fit import Fit, Stream, fit_model, model_returns
from riskcop.allocation.goal import Goal
from riskcop.allocation.replicates import Allocation, allocate, infeasible_notes
from riskcop.allocation.workload import announce, size_up

__all__ = [
    "Allocation",
    "Fit",
    "Goal",
    "Stream",
    "allocate",
    "announce",
    "fit_model",
    "infeasible_notes",
    "model_returns",
    "size_up",
]
