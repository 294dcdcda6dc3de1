"""Assets that cannot be traded: holidays, halts and ends."""

import numpy as np
import pytest

from tests.backtest.test_run import backtest, rows_of
from tests.markets import market

HALVES = {"A": 0.5, "B": 0.25, "C": 0.25}


def in_proportion(past):
    weights = {ticker: HALVES[ticker] for ticker in past}
    return {ticker: weight / sum(weights.values()) for ticker, weight in weights.items()}


def growth(result, start, end):
    return result.growth.at[end, "strategy"] / result.growth.at[start, "strategy"]


def test_a_halted_stock_is_held_and_earns_what_it_reopens_at():
    prices = market()
    prices.loc["2020-06-10":, "A"] *= 0.3
    prices.loc["2020-05-20":"2020-06-09", "A"] = np.nan
    result = backtest(prices, rule=in_proportion)
    shares = (result.held_weights["A"] * result.growth["strategy"] / prices["A"].ffill())[
        "2020-05-04":"2020-07-01"
    ]
    assert shares.tolist() == pytest.approx([shares.iloc[0]] * len(shares))
    during = result.held_weights.loc["2020-06-02"]
    assert [during["B"], during["C"]] == pytest.approx([(1 - during["A"]) / 2] * 2)
    assert result.returns.at["2020-06-10", "strategy"] < -0.3
    assert "Held through a halt" in " ".join(result.warnings)


def test_the_optimiser_keeps_the_mandate_around_a_halted_holding():
    prices = market(200, 4)
    prices.loc["2020-05-20":"2020-06-09", "A"] = np.nan
    changes = {"portfolio.groups.g": {"tickers": ["A", "B"], "max_weight": 0.6}, "backtest.delay": 0}
    result = backtest(prices, changes | {"portfolio.min_weight": {"A": 0.5}})
    target = result.weights.loc["2020-06-01"]
    assert target["A"] > 0.45
    assert target["A"] + target["B"] <= 0.6 + 1e-9
    assert target.sum() == pytest.approx(1)


def test_an_order_waits_for_a_closed_market():
    prices = market()
    prices.loc["2020-04-02", "A"] = np.nan
    held = backtest(prices, rule=in_proportion).held_weights
    assert held.loc["2020-04-02"].tolist() == [0, 0.25, 0.25]
    assert held.loc["2020-04-03"].tolist() == [0.5, 0.25, 0.25]


def test_a_sale_that_must_wait_is_not_spent():
    prices = market()
    prices.loc["2020-05-04", "A"] = np.nan
    held = backtest(prices, rule=lambda past: {"A" if past.index[-1].month == 4 else "B": 1.0}).held_weights
    assert held.loc["2020-05-04"].tolist() == pytest.approx([1, 0, 0])
    assert held.loc["2020-05-05"].tolist() == pytest.approx([0, 1, 0])


@pytest.mark.parametrize("stated", [-1, -0.3, 0])
def test_a_delisting_earns_its_return_on_the_next_date_and_becomes_cash(stated):
    prices = market()
    prices.loc["2020-05-20":, "A"] = np.nan
    result = backtest(prices, {"data.delisting_return": stated}, rule=in_proportion)
    earned = prices.pct_change().loc["2020-05-20"].fillna(stated)
    assert result.returns.at["2020-05-20", "strategy"] == pytest.approx(
        result.held_weights.loc["2020-05-19"] @ earned
    )
    assert result.held_weights.at["2020-05-20", "A"] == 0
    assert result.held_weights.loc["2020-06-02"].tolist() == [0, 0.5, 0.5]


def test_a_last_price_of_zero_is_a_total_loss():
    prices = market()
    prices.loc["2020-05-20":, "A"] = np.nan
    stated = backtest(prices, {"data.delisting_return": -1}, rule=in_proportion)
    prices.loc["2020-05-20", "A"] = 0
    assert backtest(prices, rule=in_proportion).growth.to_numpy() == pytest.approx(stated.growth.to_numpy())


def test_without_a_stated_return_an_end_is_held_for_a_year_and_the_assumption_is_said():
    prices = market(400)
    prices.loc["2020-05-20":, "A"] = np.nan
    result = backtest(prices, {"backtest.every": "quarter"}, rule=in_proportion)
    assert result.held_weights.at["2021-05-19", "A"] > 0.3
    assert result.held_weights.at["2021-05-20", "A"] == 0
    share = result.held_weights.at["2020-05-19", "A"]
    assert f"A (last priced on 2020-05-19, {share:.1%} of the strategy's" in " ".join(result.warnings)


def test_a_reopening_after_more_than_a_year_is_still_earned():
    prices = market(400).assign(B=100.0 + 1e-6 * (np.arange(400) % 2))[["A", "B"]]
    prices.loc["2020-04-03":"2021-06-09", "A"] = np.nan
    prices.loc["2021-06-10":, "A"] *= 0.2 * prices.at["2020-04-02", "A"] / prices.at["2021-06-10", "A"]
    result = backtest(prices, {"backtest.every": "quarter"}, rule=lambda past: dict.fromkeys(past, 0.5))
    assert growth(result, "2020-04-02", "2021-06-10") == pytest.approx(0.6)


@pytest.mark.parametrize("ticker", ["A", "C"], ids=["held", "not held"])
def test_a_gap_on_a_decision_day_does_not_hide_its_crash(ticker):
    prices = market()
    prices.loc["2020-06-01":] *= 0.88
    changes, rule = {"model.volatility": "ewma"}, lambda past: {"A": 0.5, "B": 0.5}
    whole = rows_of(backtest(prices, changes, rule=rule))["cvar"]
    prices.loc["2020-06-01", ticker] = np.nan
    gapped = rows_of(backtest(prices, changes, rule=rule))["cvar"]
    assert whole["2020-06-02"] > 3 * whole["2020-06-01"]
    if ticker == "A":
        # Its own fall is not known yet, but the other half of the portfolio's is.
        assert gapped["2020-06-02"] > whole["2020-06-02"] / 2
    else:
        assert gapped["2020-06-02"] == pytest.approx(whole["2020-06-02"], rel=0.05)


def test_ending_the_table_within_a_halt_changes_no_earlier_decision():
    prices = market()
    prices.loc["2020-05-12":"2020-07-09", "A"] = np.nan
    whole, cut = backtest(prices), backtest(prices[:"2020-07-06"])
    assert cut.weights.equals(whole.weights[:"2020-07-06"])
    assert cut.growth.equals(whole.growth[:"2020-07-06"])
