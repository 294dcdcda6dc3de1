"""All about one date: the allocation with its bootstrap, calibration, historical comparison and stress."""

from riskcop.study.basis import Basis, prepare_basis
from riskcop.study.result import Assessment, Calibration, Forecast, Level, Study
from riskcop.study.run import run_study

__all__ = ["Assessment", "Basis", "Calibration", "Forecast", "Level", "Study", "prepare_basis", "run_study"]
