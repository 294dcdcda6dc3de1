"""The result of a backtest."""

from dataclasses import dataclass

import pandas as pd

from riskcop.backtest.performance import drawdowns
from riskcop.display import Displayed, percent
from riskcop.market import Frequency
from riskcop.market.inputs import Provenance
from riskcop.strategy import Strategy


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Displayed):
    """The portfolios are ``strategy``, ``historical`` and ``equal_weight``; docs/backtests.md defines each table."""

    strategy: Strategy
    rule: str | None
    """The name of the user's function that chose the weights, if one did."""
    data: Provenance
    frequency: Frequency
    assets: tuple[str, ...]
    weights: pd.DataFrame
    """The strategy's target at each decision, or the weights that it kept; a column per ticker."""
    held_weights: pd.DataFrame
    """The strategy's weights after each close, drifted and traded."""
    decisions: pd.DataFrame
    """``date``, ``portfolio``, ``status`` (traded, within_drift, infeasible, failed), ``assets``, ``reason``."""
    returns: pd.DataFrame
    """Each period's simple return after costs; a column per portfolio."""
    growth: pd.DataFrame
    """The value of 1, from just before the first trade."""
    performance: pd.DataFrame
    """A row per portfolio."""
    forecasts: pd.DataFrame
    """The rows of forecasts.csv."""
    scores: pd.DataFrame
    """The tests of the forecasts, by portfolio and confidence."""
    verdicts: pd.DataFrame
    """``portfolio``, ``confidence``, ``test``, ``passed`` and ``verdict``."""
    warnings: tuple[str, ...]
    currency: str | None
    """The currency to which the prices were converted, if they were."""

    @property
    def drawdown(self) -> pd.DataFrame:
        """The share of value lost since each portfolio's highest value so far, as a positive number."""
        return drawdowns(self.growth)

    def _tables(self) -> dict[str, pd.DataFrame]:
        ratios = self.performance.columns.isin(["sharpe", "sortino", "information_ratio"])
        shown = pd.DataFrame(
            {
                name.replace("_", " "): column.map(
                    ("{:.2f}" if is_ratio else "{:.2%}").format, na_action="ignore"
                )
                for (name, column), is_ratio in zip(self.performance.items(), ratios, strict=True)
            }
        ).fillna("")
        own = self.verdicts[self.verdicts["portfolio"] == "strategy"]
        labels = [
            f"{percent(level)} {test}" for level, test in zip(own["confidence"], own["test"], strict=True)
        ]
        start, end = self.growth.index[[0, -1]]
        return {
            f"Performance after costs, {start:%Y-%m-%d} to {end:%Y-%m-%d}": shown.T.rename_axis(columns=None),
            "The strategy's risk forecasts": pd.DataFrame({"verdict": own["verdict"].to_numpy()}, labels),
        }
