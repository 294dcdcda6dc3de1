"""A backtest's page."""

import pandas as pd

from riskcop.backtest import Backtest
from riskcop.backtest.policies import STRATEGY
from riskcop.report.backtest import figures
from riskcop.report.shared.page import page_files
from riskcop.report.shared.tables import level_name
from riskcop.strategy import warmup

_FEWEST_BREACHES = 5


def backtest_page(backtest: Backtest) -> dict[str, bytes]:
    """Return report.html and its figures, by path."""
    drawn = {
        "growth": figures.growth(backtest.growth),
        "drawdown": figures.drawdown(backtest.drawdown),
        "weights": figures.weights(backtest.held_weights),
    }
    for confidence, record in _own(backtest.forecasts).groupby("confidence"):
        drawn[f"breaches-{level_name(confidence)}"] = figures.breaches(record, confidence)
    return page_files(
        "backtest/page.html",
        drawn,
        backtest=backtest,
        strategy=backtest.strategy,
        names={portfolio: figures.NAMES[portfolio] for portfolio in backtest.performance.index},
        fewest_breaches=_FEWEST_BREACHES,
        level_name=level_name,
        warmup=warmup(backtest.strategy),
        verdicts=_own(backtest.verdicts),
        scores=_own(backtest.scores.reset_index()).set_index("confidence"),
        statuses=pd.crosstab(backtest.decisions["portfolio"], backtest.decisions["status"]),
        setbacks=_own(backtest.decisions).query("status in ('infeasible', 'failed')"),
    )


def _own(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["portfolio"] == STRATEGY]
