"""A whole backtest: the walk, and its records turned into tables."""

from typing import Any

import pandas as pd

from riskcop.backtest.events import walk_warnings
from riskcop.backtest.performance import performance
from riskcop.backtest.policies import PORTFOLIOS, STRATEGY, Rule
from riskcop.backtest.result import Backtest
from riskcop.backtest.schedule import decision_rows
from riskcop.backtest.scores import score_forecasts, verdicts
from riskcop.backtest.walk import Decision, Walk
from riskcop.errors import InfeasibleError, InputError
from riskcop.market.history import History
from riskcop.market.inputs import prepare_inputs
from riskcop.parallel import Progress, Runner
from riskcop.strategy import Strategy, check_tickers, warmup


def run_backtest(
    prices: Any,
    strategy: Strategy | None = None,
    *,
    rule: Rule | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: Progress | bool | None = None,
) -> Backtest:
    """Walk the strategy through history, beside equal weights and the historical least-CVaR portfolio.

    ``rule``, a function from a DataFrame of past returns to weights, replaces the optimiser. The other
    keywords are those of ``run_study``.
    """
    strategy = strategy or Strategy()
    inputs = prepare_inputs(prices, strategy.data)
    history = inputs.history
    check_tickers(strategy, history.tickers)
    _check_length(history, strategy)
    with Runner.open(executor, workers, progress) as runner:
        walk = Walk(history, strategy, runner, PORTFOLIOS, rule)
    own = [decision for decision in walk.decisions if decision.portfolio == STRATEGY]
    if (last := own[-1].error) and all(decision.error for decision in own):
        raise type(last)(f"None of the {len(own)} decisions succeeded. The last: {last}") from last.__cause__
    if not len(walk.closes):
        raise InputError("The first decision that succeeds leaves no period to score. Give a longer history.")
    first, dates = int(walk.closes[0]), history.dates
    growth = _growth(walk, first)
    returns = (growth / growth.shift() - 1).iloc[1:].fillna(0.0)
    forecasts = forecast_table(walk)
    scores = score_forecasts(forecasts)
    return Backtest(
        strategy=strategy,
        rule=None if rule is None else getattr(rule, "__name__", type(rule).__name__),
        data=inputs.provenance,
        frequency=walk.frequency,
        assets=history.tickers,
        weights=pd.DataFrame([one.weights for one in own], dates[[one.row for one in own]], history.tickers),
        held_weights=pd.DataFrame(walk.accounts[STRATEGY].held[first:], dates[first:], history.tickers),
        decisions=_decision_table(walk),
        returns=returns,
        growth=growth,
        performance=_performance(walk, returns),
        forecasts=forecasts,
        scores=scores,
        verdicts=verdicts(scores),
        warnings=(*inputs.warnings, *walk_warnings(walk)),
    )


def forecast_table(walk: Walk) -> pd.DataFrame:
    """Return the rows of forecasts.csv. With calibration, each factor knows only the periods already ended."""
    levels, horizon = walk.strategy.portfolio.confidence, walk.strategy.model.horizon
    tables = []
    for portfolio in walk.accounts:
        risks, realised = walk.risks(portfolio), walk.realised(portfolio)
        factors = walk.factors(portfolio, walk.closes)
        for index, level in enumerate(levels):
            var, cvar, baseline_var, baseline_cvar, _ = risks[:, index].T
            columns = {
                "date": walk.history.dates[walk.closes + horizon],
                "confidence": level,
                "portfolio": portfolio,
                "value_at_risk": var * factors[:, index],
                "cvar": cvar * factors[:, index],
                "baseline_value_at_risk": baseline_var,
                "baseline_cvar": baseline_cvar,
                "realised_return": realised,
                "calibration_factor": factors[:, index],
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables).sort_values("date", kind="stable", ignore_index=True)


def _check_length(history: History, strategy: Strategy) -> None:
    rows = decision_rows(history, strategy)
    if not rows or rows[0] + strategy.backtest.delay + strategy.model.horizon >= len(history.dates):
        raise InputError(
            f"Too few rows for a backtest: {len(history.dates):,} dates leave no period to score after a warm-up "
            f"of {warmup(strategy):,} returns. Give a longer history, or lower backtest.warmup or model.window."
        )


def _growth(walk: Walk, first: int) -> pd.DataFrame:
    net = {name: account.net_returns[first:] for name, account in walk.accounts.items()}
    growth = (1 + pd.DataFrame(net, walk.history.dates[first:])).cumprod()
    # The opening purchase is paid for in the first period.
    growth.iloc[0] = 1.0
    return growth


def _performance(walk: Walk, returns: pd.DataFrame) -> pd.DataFrame:
    level = walk.strategy.portfolio.confidence[0]
    rows = {}
    for name, account in walk.accounts.items():
        after_opening = account.turnover[account.turnover > 0][1:].sum()
        rows[name] = performance(
            returns[name].to_numpy(),
            after_opening,
            account.costs.sum(),
            walk.frequency.periods_per_year,
            level,
        )
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("portfolio")


def _decision_table(walk: Walk) -> pd.DataFrame:
    rows = [
        (walk.history.dates[one.row], one.portfolio, _status(one), one.assets, str(one.error or ""))
        for one in walk.decisions
    ]
    return pd.DataFrame(rows, columns=["date", "portfolio", "status", "assets", "reason"])


def _status(decision: Decision) -> str:
    if decision.error:
        return "infeasible" if isinstance(decision.error, InfeasibleError) else "failed"
    return "traded" if decision.traded else "within_drift"
