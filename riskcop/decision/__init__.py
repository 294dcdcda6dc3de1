"""The only place where a window and holdings become target weights, and a yes or no to trading."""

from riskcop.decision.allocation import Allocation, allocate
from riskcop.decision.limits import ReportedLimits, caps_risk
from riskcop.decision.problems import LevelProblem
from riskcop.decision.replicates import infeasible_notes
from riskcop.decision.trading import Decision, around, decide, is_held_back, trade_towards
from riskcop.decision.universe import Universe, is_given_up, select_universe

__all__ = [
    "Allocation",
    "Decision",
    "LevelProblem",
    "ReportedLimits",
    "Universe",
    "allocate",
    "around",
    "caps_risk",
    "decide",
    "infeasible_notes",
    "is_given_up",
    "is_held_back",
    "select_universe",
    "trade_towards",
]
