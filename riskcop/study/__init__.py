"""All about one date: the allocation with its bootstrap, calibration, historical comparison and stress."""

from riskcop.forecast import Forecast
from riskcop.study.result import Assessment, Calibration, Level, Study, Tracking
from riskcop.study.run import run_study
from riskcop.study.snapshot import Snapshot, take_snapshot

__all__ = [
    "Assessment",
    "Calibration",
    "Forecast",
    "Level",
    "Snapshot",
    "Study",
    "Tracking",
    "run_study",
    "take_snapshot",
]
