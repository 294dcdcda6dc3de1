"""Cash, costs and benchmarks in a backtest."""

import numpy as np
import pytest

from tests.backtest.test_run import backtest, rows_of
from tests.markets import market, tail_mean


def test_cash_earns_its_rate_and_the_ratios_are_measured_against_it():
    prices, daily = market(), 0.05 / 252
    changes = {"portfolio.max_cash": 1, "portfolio.cash_rate": 0.05}
    result = backtest(prices, changes, rule=lambda past: {"A": 0.25})
    held, returns = result.held_weights["A"].shift().dropna(), result.returns["strategy"]
    expected = held * prices["A"].pct_change()[held.index] + (1 - held) * daily
    assert returns.tolist() == pytest.approx(expected.tolist())
    assert rows_of(result)["realised_return"].tolist() == pytest.approx(expected.tolist())
    sharpe = (returns.mean() - daily) / returns.std() * 252**0.5
    assert result.performance.at["strategy", "sharpe"] == pytest.approx(sharpe)


def test_borrowing_costs_the_rate():
    prices = market()
    result = backtest(
        prices, {"portfolio.min_cash": -0.5, "portfolio.cash_rate": 0.1}, rule=lambda past: {"A": 1.5}
    )
    expected = 1.5 * prices["A"].pct_change()["2020-04-03"] - 0.5 * 0.1 / 252
    assert result.returns.at["2020-04-03", "strategy"] == pytest.approx(expected)


def test_a_cap_with_cash_holds_cash_in_a_storm():
    returns = market().pct_change().dropna() + 0.004
    returns["2020-07-10":] *= 5
    changes = {
        "data.holds": "returns",
        "model.volatility": "ewma",
        "portfolio.objective": "max_return",
        "portfolio.max_cvar": 0.02,
        "portfolio.max_cash": 1,
    }
    result = backtest(returns, changes)
    invested = result.weights.sum(axis=1)
    assert invested["2020-07-01"] == pytest.approx(1)
    assert invested["2020-09-01"] < 0.7
    assert result.returns["historical"].std() > 0


def test_each_ticker_pays_its_own_cost():
    prices = market()
    changes = {"portfolio.cost_bps": {"A": 100, "B": 10}}
    result = backtest(prices, changes, rule=lambda past: {"A": 0.5, "B": 0.3, "C": 0.2})
    gross = prices.pct_change().loc["2020-04-03"] @ [0.5, 0.3, 0.2]
    assert result.growth.at["2020-04-03", "strategy"] == pytest.approx((1 - 0.005 - 0.0003) * (1 + gross))


@pytest.mark.parametrize("benchmark", ["D", {"A": 0.6, "D": 0.4}], ids=["column", "table"])
def test_the_benchmark_is_a_line_with_tracking_figures(benchmark):
    prices = market(200, 4)
    result = backtest(prices, {"portfolio.benchmark": benchmark, "portfolio.objective": "min_tracking_cvar"})
    weights = [0, 0, 0, 1] if benchmark == "D" else [0.6, 0, 0, 0.4]
    index = prices.pct_change().loc[result.returns.index] @ weights
    active = result.returns["equal_weight"] - index
    assert result.returns["benchmark"].tolist() == pytest.approx(index.tolist())
    figures = result.performance.loc["equal_weight"]
    assert figures["tracking_error"] == pytest.approx(active.std() * 252**0.5)
    assert figures["information_ratio"] == pytest.approx(active.mean() / active.std() * 252**0.5)
    assert figures["realised_tracking_cvar"] == pytest.approx(tail_mean(-active, 0.9))
    if benchmark == "D":
        assert not result.held_weights["D"].any()
    else:
        assert result.weights.to_numpy() == pytest.approx(np.tile(weights, (7, 1)), abs=1e-7)


def test_a_benchmark_column_need_not_be_listed_among_the_tickers():
    result = backtest(market(100, 4), {"data.tickers": ["A", "B"], "portfolio.benchmark": "D"})
    assert result.assets == ("A", "B", "D")
