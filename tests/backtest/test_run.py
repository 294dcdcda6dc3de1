import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import riskcop
from tests.markets import market, quick, tail_mean

SHORT = {"model.window": 60}
EVERY_OPTION = {
    "model.volatility": "garch",
    "model.tails": "pareto",
    "model.horizon": 2,
    "model.calibrate": True,
    "model.degrees": "posterior",
    "model.returns": "log",
    "simulation.scenarios": None,
    "simulation.bootstrap": 2,
    "stress.s.worst.A": 0.1,
    "rebalance.drift": 0.01,
    "portfolio.cost_bps": 10,
    "portfolio.objective": "max_return",
    "portfolio.max_cvar": 0.03,
    "portfolio.max_turnover": 0.5,
}


def backtest(prices, changes=None, **keywords):
    return riskcop.run_backtest(prices, quick(SHORT | (changes or {})), workers=1, **keywords)


def rows_of(result, portfolio="strategy"):
    return result.forecasts[result.forecasts["portfolio"] == portfolio].set_index("date")


@pytest.fixture(scope="module", params=[{}, EVERY_OPTION], ids=["plain", "every option"])
def untouched(request):
    return request.param, backtest(market(135), request.param)


@settings(max_examples=4)
@given(row=st.integers(66, 125), seed=st.integers(1, 99), delist=st.booleans())
def test_later_prices_change_no_earlier_weight_or_forecast(untouched, row, seed, delist):
    changes, before = untouched
    prices = market(135)
    prices.iloc[row + 1 :] = market(135, seed=seed).iloc[row + 1 :]
    if delist:
        prices.iloc[row + 1 :, 0] = np.nan
    after, date = backtest(prices, changes), prices.index[row]
    assert after.weights[:date].equals(before.weights[:date])
    assert after.growth[:date].equals(before.growth[:date])
    made = before.forecasts["date"] <= prices.index[row + changes.get("model.horizon", 1)]
    columns = before.forecasts.columns.drop("realised_return")
    assert after.forecasts.loc[made, columns].equals(before.forecasts.loc[made, columns])
    assert not after.forecasts.equals(before.forecasts)


def test_two_assets_to_the_cent():
    prices = market(25, 2)
    prices.iloc[20:] = [[100, 50], [100, 50], [110, 45], [121, 45], [121, 54]]
    changes = {"model.window": 20, "backtest.every": 2, "portfolio.cost_bps": 100}
    result = backtest(prices, changes, rule=lambda past: {"A": 0.6, "B": 0.4})
    # Row 21: a million buys for 1% in costs, leaving 594,000 and 396,000.
    # Row 22: they drift to 653,400 and 356,400, which is 1,009,800.
    # Row 23: 718,740 and 356,400 are 1,075,140. Back to 60:40 moves 73,656 each way and costs 1,473.12.
    # Row 24: of 1,073,666.88, the 429,466.752 in B gain 20%.
    expected = [1_000_000, 1_009_800, 1_073_666.88, 1_159_560.23]
    assert (1e6 * result.growth["strategy"]).tolist() == pytest.approx(expected, abs=0.005)
    assert rows_of(result)["realised_return"].tolist() == pytest.approx([0.02, 65_340 / 1_009_800, 0.08])
    assert result.performance.at["strategy", "annual_turnover"] == pytest.approx(
        147_312 / 1_075_140 * 252 / 3
    )


def test_a_decision_is_the_reports_for_that_date_whatever_the_schedule():
    monthly, weekly = (
        backtest(market()),
        backtest(market(), {"backtest.every": "week", "backtest.warmup": 100}),
    )
    assert monthly.weights.index.strftime("%m-%d").tolist() == [
        "04-01",
        "05-01",
        "06-01",
        "07-01",
        "08-03",
        "09-01",
        "10-01",
    ]
    study = riskcop.run_study(market()[:"2020-06-01"], quick(SHORT))
    assert monthly.weights.loc["2020-06-01"].tolist() == study.recommended.weights.tolist()
    assert weekly.weights.loc["2020-06-01"].tolist() == study.recommended.weights.tolist()


def test_forecasts_are_for_the_drifted_weights():
    prices = market()
    result, returns = backtest(prices, {"backtest.delay": 2}), prices.pct_change()
    shares = result.weights.loc["2020-06-01"] / prices.loc["2020-06-03"]
    held = shares * prices.loc["2020-06-16"] / (shares @ prices.loc["2020-06-16"])
    row = rows_of(result).loc["2020-06-17"]
    assert row["realised_return"] == pytest.approx(held @ returns.loc["2020-06-17"])
    assert row["baseline_cvar"] == pytest.approx(tail_mean(returns[:"2020-06-01"].tail(60) @ -held, 0.9))
    assert row["cvar"] == pytest.approx(row["baseline_cvar"], rel=0.15)


def test_the_comparisons_are_equal_weight_and_the_historical_optimum():
    prices = market()
    result, returns = (
        backtest(prices, {"backtest.delay": 0, "portfolio.max_weight": 0.5}),
        prices.pct_change(),
    )
    best = riskcop.optimize(returns[:"2020-06-01"].tail(60), riskcop.Mandate(max_weight=0.5), confidence=0.9)
    assert result.returns.at["2020-06-02", "historical"] == pytest.approx(
        best.weights @ returns.loc["2020-06-02"]
    )
    assert result.returns.at["2020-06-02", "equal_weight"] == pytest.approx(returns.loc["2020-06-02"].mean())


def test_volatility_is_updated_between_decisions():
    prices = market()
    prices.loc["2020-06-15":] *= 0.85
    cvar = rows_of(backtest(prices, {"model.volatility": "ewma"}))["cvar"]
    assert cvar["2020-06-16"] > 3 * cvar["2020-06-15"]


def test_periods_of_a_horizon_do_not_overlap():
    prices = market()
    result = backtest(prices, {"model.horizon": 5}, rule=lambda past: {"B": 1.0})
    realised = rows_of(result)["realised_return"]
    assert (np.diff(prices.index.get_indexer(realised.index)) == 5).all()
    assert realised.tolist() == pytest.approx(prices["B"].pct_change(5)[realised.index].tolist())


def test_assets_join_and_leave():
    prices = market(260, 4)
    prices.iloc[:70, 0] = prices.loc["2020-09-10":, "B"] = np.nan
    result = backtest(
        prices,
        {"backtest.every": "quarter", "data.delisting_return": 0},
        rule=lambda past: np.ones(past.shape[1]) / past.shape[1],
    )
    assert (result.weights > 0).to_numpy().tolist() == [[0, 1, 1, 1], [1, 1, 1, 1], [1, 0, 1, 1]]
    bought = prices.ffill().loc["2020-10-02"] / prices.loc["2020-07-02"]
    assert result.growth.at["2020-10-02", "strategy"] / result.growth.at[
        "2020-07-02", "strategy"
    ] == pytest.approx(bought.mean())
    assert result.held_weights.at["2020-09-30", "B"] == 0
    assert "became cash: B (+0% on 2020-09-10" in " ".join(result.warnings)


def test_turnover_and_the_drift_band_count_from_the_drifted_weights():
    prices = market()
    result = backtest(prices, {"portfolio.max_turnover": 0.02})
    moves = (result.weights - result.held_weights).dropna().abs().sum(axis=1)
    assert moves.max() == pytest.approx(0.02, abs=1e-8)
    banded = backtest(prices, {"rebalance.drift": 0.9})
    assert (
        banded.decisions.query("portfolio == 'strategy'")["status"].tolist()
        == ["traded"] + ["within_drift"] * 6
    )
    assert banded.performance["annual_turnover"].max() == 0


def test_an_infeasible_decision_keeps_the_holdings_and_the_run_goes_on():
    prices = market()
    best = prices.pct_change().rolling(60).mean().max(axis=1)[backtest(prices).weights.index]
    target = float(best.min() + 1e-6)
    result = backtest(prices, {"portfolio.min_return": target})
    decisions = result.decisions.query("portfolio == 'strategy'").set_index("date")
    assert decisions.index[decisions["status"] == "infeasible"].tolist() == [best.idxmin()]
    assert "min_return" in decisions.at[best.idxmin(), "reason"]
    assert result.weights.loc[best.idxmin()].tolist() == result.held_weights.loc[best.idxmin()].tolist()
    with pytest.raises(riskcop.InfeasibleError, match="None of the 7 decisions"):
        backtest(prices, {"portfolio.min_return": 0.5})


def test_a_rule_sees_only_its_window_and_its_failures_are_recorded(tmp_path):
    prices, seen = market(), []

    def rule(past):
        seen.append(past)
        return {1: {"Z": 1}, 2: [60, 30, 10], 3: [np.nan, 0, 1]}.get(
            len(seen) - 1, pd.Series({"C": 0.7, "A": 0.3})
        )

    result = backtest(prices, rule=rule)
    assert seen[0].to_numpy() == pytest.approx(prices.pct_change()[:"2020-04-01"].tail(60).to_numpy())
    assert result.weights.iloc[0].tolist() == [0.3, 0, 0.7]
    assert "own function, <code>rule</code>" in riskcop.write_report(result, tmp_path).read_text("utf-8")
    reasons = result.decisions.query("status == 'failed'")["reason"]
    assert [word in reason for word, reason in zip(["Z", "sum to 100", "finite"], reasons, strict=True)] == [
        True
    ] * 3


def test_performance_matches_pandas():
    result = backtest(market(), {"portfolio.cost_bps": 20})
    returns, growth = result.returns["strategy"], result.growth["strategy"]
    expected = {
        "annual_return": growth.iloc[-1] ** (252 / len(returns)) - 1,
        "annual_volatility": returns.std() * 252**0.5,
        "sharpe": returns.mean() / returns.std() * 252**0.5,
        "sortino": returns.mean() / (returns.clip(upper=0) ** 2).mean() ** 0.5 * 252**0.5,
        "max_drawdown": max(1 - growth.iloc[k:].min() / growth.iloc[k] for k in range(len(growth))),
        "realised_cvar": tail_mean(-returns, 0.9),
    }
    assert result.performance.loc["strategy", list(expected)].to_dict() == pytest.approx(expected)


def test_each_forecast_and_its_two_rivals_are_scored():
    result = backtest(market())
    record, scores = rows_of(result), result.scores.loc[("strategy", 0.9)]
    for prefix in ("", "baseline_", "filter_"):
        # Patton, Ziegel and Chen's equation 6, in their signs.
        y, v, e = record["realised_return"], -record[f"{prefix}value_at_risk"], -record[f"{prefix}cvar"]
        expected = -((y <= v) * (v - y)) / (0.1 * e) + v / e + np.log(-e) - 1
        assert scores[f"{prefix}fz0"] == pytest.approx(expected.mean())


def test_a_failing_model_is_said_to_fail_and_calibration_mends_it():
    returns = market(900).pct_change().dropna()
    # Volatility grows steadily, so a window of the past always understates it by the same share.
    returns = returns.mul(np.geomspace(0.1, 3, len(returns)), axis=0)
    changes = {"data.holds": "returns", "model.window": 250, "backtest.every": 40}
    plain, calibrated = (backtest(returns, changes | {"model.calibrate": on}) for on in (False, True))
    assert "The VaR was too low" in repr(plain)
    assert plain.scores.at[("strategy", 0.9), "traffic_light"] == "red"
    learnt = rows_of(calibrated).tail(400)
    breaches = (-learnt["realised_return"] > learnt["value_at_risk"]).sum()
    assert stats.binomtest(breaches, 400, 0.1).pvalue > 0.05


def test_cash_has_no_sharpe_ratio():
    result = backtest(market().assign(D=100 * 1.0001 ** np.arange(200)), rule=lambda past: {"D": 1.0})
    assert result.performance.loc["strategy", ["sharpe", "sortino"]].isna().all()


def test_too_short_a_history_is_refused():
    with pytest.raises(riskcop.InputError, match="warm-up of 500"):
        riskcop.run_backtest(market(), quick())
