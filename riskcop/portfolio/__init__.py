"""CVaR and its optimisation."""

from riskcop.portfolio.compliance import LimitUse
from riskcop.portfolio.interface import frontier, measure_risk, optimize
from riskcop.portfolio.mandate import Group, Mandate
from riskcop.portfolio.problem import TIME_LIMIT, Problem
from riskcop.portfolio.results import Portfolio, Risk
from riskcop.portfolio.risk import check_confidence, tail_risk

__all__ = [
    "TIME_LIMIT",
    "Group",
    "LimitUse",
    "Mandate",
    "Portfolio",
    "Problem",
    "Risk",
    "check_confidence",
    "frontier",
    "measure_risk",
    "optimize",
    "tail_risk",
]
