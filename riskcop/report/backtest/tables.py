"""A backtest's CSV files."""

from riskcop.backtest import Backtest
from riskcop.report.shared.tables import csv_files, labelled


def backtest_csvs(backtest: Backtest) -> dict[str, bytes]:
    """Return the CSV files, by name."""
    return csv_files(
        {
            "weights.csv": labelled(backtest.weights, "date"),
            "forecasts.csv": backtest.forecasts,
            "portfolio_returns.csv": labelled(backtest.returns, "date"),
        }
    )
