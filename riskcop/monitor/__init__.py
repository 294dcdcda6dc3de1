"""The daily check of a book: its risk against its limits, and what past crises would do to it."""

from riskcop.monitor.result import RiskCheck
from riskcop.monitor.run import run_risk

__all__ = ["RiskCheck", "run_risk"]
