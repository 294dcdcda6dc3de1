"""The decision repeated through history, with its returns and its risk forecasts scored."""

from riskcop.backtest.record import Record
from riskcop.backtest.result import Backtest
from riskcop.backtest.run import run_backtest
from riskcop.backtest.walk import Walk, walk_forward

__all__ = ["Backtest", "Record", "Walk", "run_backtest", "walk_forward"]
