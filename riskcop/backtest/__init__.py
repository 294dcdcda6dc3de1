"""The allocation repeated through history, with its returns and its risk forecasts scored."""

from riskcop.backtest.result import Backtest
from riskcop.backtest.run import run_backtest

__all__ = ["Backtest", "run_backtest"]
