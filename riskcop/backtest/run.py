"""A whole backtest: the walk, and its records turned into tables."""

from typing import Any

import pandas as pd

from riskcop.backtest.events import walk_warnings
from riskcop.backtest.performance import benchmark_returns, performance, relative_performance
from riskcop.backtest.policies import BENCHMARK, PORTFOLIOS, STRATEGY, Rule
from riskcop.backtest.result import Backtest
from riskcop.backtest.schedule import decision_rows
from riskcop.backtest.scores import score_forecasts, verdicts
from riskcop.backtest.walk import Step, Walk, walk_forward
from riskcop.errors import InfeasibleError, InputError
from riskcop.market.history import History
from riskcop.market.inputs import prepare_inputs
from riskcop.parallel import Progress, Runner
from riskcop.strategy import Strategy, check_tickers, data_needed, warmup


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
    inputs = prepare_inputs(prices, data_needed(strategy))
    history = inputs.history
    check_tickers(strategy, history.tickers)
    _check_length(history, strategy)
    with Runner.open(executor, workers, progress) as runner:
        walk = walk_forward(history, strategy, runner, PORTFOLIOS, rule=rule)
    own = [step for step in walk.steps if step.portfolio == STRATEGY]
    if (last := own[-1].error) and all(step.error for step in own):
        raise type(last)(f"None of the {len(own)} decisions succeeded. The last: {last}") from last.__cause__
    if (first := walk.first_close) is None:
        raise InputError("The first decision that succeeds leaves no period to score. Give a longer history.")
    dates, growth = history.dates, _growth(walk, first)
    returns = (growth / growth.shift() - 1).iloc[1:].fillna(0.0)
    tables = [record.table() for record in walk.records.values()]
    forecasts = pd.concat(tables).sort_values("date", kind="stable", ignore_index=True)
    scores = score_forecasts(forecasts)
    return Backtest(
        strategy=strategy,
        rule=None if rule is None else getattr(rule, "__name__", type(rule).__name__),
        data=inputs.provenance,
        frequency=history.frequency,
        assets=history.tickers,
        weights=pd.DataFrame(
            [step.weights for step in own], dates[[step.row for step in own]], history.tickers
        ),
        held_weights=pd.DataFrame(walk.accounts[STRATEGY].held[first:], dates[first:], history.tickers),
        decisions=_decision_table(walk),
        returns=returns,
        growth=growth,
        performance=_performance(walk, returns),
        forecasts=forecasts,
        scores=scores,
        verdicts=verdicts(scores),
        warnings=(*inputs.warnings_since(walk.start), *walk_warnings(walk)),
        currency=inputs.currency,
    )


def _check_length(history: History, strategy: Strategy) -> None:
    rows = decision_rows(history, strategy)
    if not rows or rows[0] + strategy.backtest.delay + strategy.model.horizon >= len(history.dates):
        raise InputError(
            f"Too few rows for a backtest: {len(history.dates):,} dates leave no period to score after a warm-up "
            f"of {warmup(strategy):,} returns. Give a longer history, or lower backtest.warmup or model.window."
        )


def _growth(walk: Walk, first: int) -> pd.DataFrame:
    net = {name: account.net_returns[first:].copy() for name, account in walk.accounts.items()}
    for name, account in walk.accounts.items():
        # Of the opening close only the cost of the purchase counts, and it is paid in the first period.
        net[name][0] = -account.costs[first]
    if (benchmark := benchmark_returns(walk.history, walk.strategy.portfolio)) is not None:
        net[BENCHMARK] = benchmark[first:].copy()
        net[BENCHMARK][0] = 0.0
    growth = (1 + pd.DataFrame(net, walk.history.dates[first:])).cumprod()
    growth.iloc[0] = 1.0
    return growth


def _performance(walk: Walk, returns: pd.DataFrame) -> pd.DataFrame:
    settings, periods_per_year = walk.strategy.portfolio, walk.history.frequency.periods_per_year
    level, years = settings.confidence[0], len(returns) / periods_per_year
    rows = {}
    for name in returns:
        earned, account = returns[name].to_numpy(), walk.accounts.get(name)
        rows[name] = performance(earned, periods_per_year, level, settings.cash_rate)
        after_opening = account.turnover[account.turnover > 0][1:].sum() if account else 0.0
        rows[name]["annual_turnover"] = after_opening / years
        rows[name]["annual_costs"] = account.costs.sum() / years if account else 0.0
        if BENCHMARK in returns:
            rows[name] |= relative_performance(earned, returns[BENCHMARK].to_numpy(), periods_per_year, level)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("portfolio")


def _decision_table(walk: Walk) -> pd.DataFrame:
    rows = [
        (walk.history.dates[step.row], step.portfolio, _status(step), step.assets, str(step.error or ""))
        for step in walk.steps
    ]
    return pd.DataFrame(rows, columns=["date", "portfolio", "status", "assets", "reason"])


def _status(step: Step) -> str:
    if step.error:
        return "infeasible" if isinstance(step.error, InfeasibleError) else "failed"
    return "traded" if step.traded else "within_drift"
