import json

import numpy as np
import pandas as pd
import pytest

import riskcop
from tests.markets import market, quick, snapshot, tail_mean


def study(changes=None, prices=None, **keywords):
    return riskcop.run_study(market(400) if prices is None else prices, quick(changes), workers=1, **keywords)


def test_the_papers_application(shared):
    changes = {"model.returns": "log", "portfolio.min_weight": 0.01, "simulation.replicates": 20}
    prices = riskcop.read_prices(shared / "data/prices/nasdaq10_2018_2019_close.csv", end="2019-12-30")
    result = riskcop.run_study(prices, riskcop.Strategy().replace(changes), workers=1)
    assert result.degrees.between(204, 212).all()
    assert result.largest_eigenvalue == pytest.approx(0.00207575, abs=5e-9)
    assert (result.observations, result.scenarios) == (501, 9179)
    levels = {level.confidence: level for level in result.levels}
    for reference in json.loads((shared / "reference/nasdaq10_historical.json").read_text()):
        level = levels[reference["confidence"]]
        assert level.weights.idxmax() == "CMCSA"
        assert level.historical.weights.to_dict() == pytest.approx(reference["weights"], abs=1e-6)
        assert [level.historical.var, level.historical.cvar] == pytest.approx(
            [reference["var"], reference["cvar"]], abs=1e-10
        )


def test_the_risk_of_one_asset_is_its_own_historys():
    prices = market(400)
    result = study({"portfolio.confidence": [0.9, 0.95]}, prices, current_weights={"B": 0.5})
    for risk in result.current.risk:
        expected = tail_mean(-0.5 * prices["B"].pct_change().dropna(), risk.confidence)
        assert risk.cvar == pytest.approx(expected, abs=4 * risk.standard_error)
    assert result.recommended.contributions.sum() == pytest.approx(result.levels[0].cvar)
    assert result.recommended.risk[0].cvar == pytest.approx(tail_mean(result.losses, 0.9))


def test_the_standard_error_is_the_spread_over_seeds():
    changes = {"portfolio.min_weight": {"A": 1.0}, "simulation.replicates": 1}
    levels = [study(changes | {"simulation.seed": seed}, market(100, 2)).levels[0] for seed in range(12)]
    assert np.std([level.cvar for level in levels], ddof=1) == pytest.approx(
        levels[0].standard_error, rel=0.5
    )


def test_the_strategys_tickers_and_dates_apply_to_any_table():
    result = study({"data.tickers": ["C", "A"], "data.start": "2020-02-03", "data.end": "2020-06-30"})
    assert (result.assets, result.start, result.end) == (
        ("C", "A"),
        *pd.to_datetime(["2020-02-03", "2020-06-30"]),
    )


def test_more_assets_than_observations():
    result = study({"simulation.scenarios": None, "model.degrees": "posterior"}, market(22, 25))
    assert result.recommended.weights.sum() == pytest.approx(1)
    assert result.largest_eigenvalue < np.linalg.eigvalsh(market(22, 25).pct_change().cov())[-1]


def test_weekly_data_is_labelled_and_annualised_as_weekly():
    prices = market().set_axis(pd.date_range("2018-01-05", periods=200, freq="W-FRI"))
    result = study(prices=prices)
    assert "1 week" in repr(result)
    assert result.recommended.annual_return == pytest.approx(
        52 * prices.pct_change().mean() @ result.recommended.weights
    )


def test_calibration_is_the_backtests_and_max_cvar_holds_after_it():
    prices = market(300)
    changes = {
        "model.window": 60,
        "model.calibrate": True,
        "portfolio.objective": "max_return",
        "portfolio.max_cvar": 0.017,
    }
    backtest = riskcop.run_backtest(prices, quick(changes), workers=1)
    result = study(changes, prices[:"2021-01-01"])
    risk, forecasts = (
        result.recommended.risk[0],
        backtest.forecasts.set_index(["portfolio", "date"]).sort_index(),
    )
    assert risk.factor == forecasts.at[("strategy", "2021-01-04"), "calibration_factor"] != 1
    assert risk.cvar == risk.raw_cvar * risk.factor <= 0.017 + 1e-8
    assert result.recommended.weights.tolist() == backtest.weights.loc["2021-01-01"].tolist()


def test_a_nearly_riskless_record_does_not_calibrate():
    fund = 100 * np.cumprod(1 + np.random.default_rng(0).normal(1.3e-4, 0.8e-4, 400))
    changes = {"model.window": 100, "model.calibrate": True}
    result = study(changes, market(400).assign(D=fund), current_weights={"A": 1})
    assert result.recommended.risk[0].factor == 1
    assert result.current.risk[0].factor == pytest.approx(1, abs=0.2)
    assert "nearly riskless" in " ".join(result.warnings)


def test_an_annual_target_is_met_at_any_horizon():
    changes = {
        "model.horizon": 20,
        "portfolio.expected_returns": {"C": 0.9},
        "portfolio.min_annual_return": 0.7,
    }
    assert study(changes).recommended.annual_return == pytest.approx(0.7)


def test_a_holding_that_the_model_leaves_out_is_shown(tmp_path):
    prices = market(400)
    prices.iloc[300:, 2] = np.nan
    result = study({"model.window": 100}, prices, current_weights={"A": 0.9, "C": 0.1})
    assert result.current.unmodelled.to_dict() == {"C": 0.1}
    assert "C (not modelled)" in riskcop.write_report(result, tmp_path).read_text("utf-8")
    with pytest.raises(riskcop.InfeasibleError, match="too little history: C"):
        study({"model.window": 100, "portfolio.groups.g": {"tickers": ["C"], "min_weight": 0.1}}, prices)


def test_too_little_history_to_calibrate_is_said():
    result = study({"model.calibrate": True})
    assert result.recommended.risk[0].factor == 1
    assert "too little history to calibrate" in " ".join(result.warnings)


def test_the_bootstrap_spread_is_the_sampling_error_of_cvar():
    prices = market(400)
    changes = {"portfolio.min_weight": {"A": 1.0}, "simulation.scenarios": 8000, "simulation.bootstrap": 80}
    [level] = study(changes, prices).levels
    losses = -prices["A"].pct_change().dropna()
    error = (losses - losses.quantile(0.9)).clip(lower=0).std() / 0.1 / len(losses) ** 0.5
    low, high = level.bootstrap.cvar_interval
    assert level.bootstrap.cvar.std() == pytest.approx(error, rel=0.3)
    assert low < level.cvar < high
    assert high - low == pytest.approx(2 * 1.645 * error, rel=0.4)


def test_the_interval_corrects_for_flattery():
    [level] = study({"simulation.bootstrap": 40}, market(60, 20)).levels
    low, high = level.bootstrap.cvar_interval
    assert high - level.cvar > 2 * (level.cvar - low)


def test_the_bootstrap_keeps_todays_volatility():
    prices = market(400)
    prices.iloc[-1] *= 0.8
    [level] = study({"model.volatility": "ewma", "simulation.bootstrap": 20}, prices).levels
    assert level.bootstrap.cvar.min() > 2 * study(prices=prices).levels[0].cvar


@pytest.mark.parametrize("changes", [{}, {"model.volatility": "ewma", "model.tails": "pareto"}])
def test_stress_agrees_with_rejection_sampling(changes):
    changes = changes | {"stress.both": {"worst": {"A": 0.2}, "down": {"B": 0.01}}}
    result = study(changes)
    model = snapshot(changes, market(400)).forecaster.model
    uniforms = model.copula.sample(500_000, seed=5)
    in_worst = uniforms[:, 0] <= 0.2
    scenarios = model.returns(model.joint.margins.quantiles(uniforms))
    losses = scenarios[in_worst & (scenarios[:, 1] <= -0.01)] @ -result.recommended.weights.to_numpy()
    [stress] = result.stress
    assert stress.probability == pytest.approx(len(losses) / 500_000, rel=0.03)
    assert [stress.mean_loss, stress.cvar] == pytest.approx([losses.mean(), tail_mean(losses, 0.9)], rel=0.03)


def test_stress_counts_its_support_and_says_when_there_is_no_probability():
    result = study({"stress.mild.down.A": 0.01, "stress.wild.down.A": 0.5})
    mild, wild = result.stress
    assert mild.observations == (market(400)["A"].pct_change() <= -0.01).sum()
    assert (wild.probability, wild.observations, wild.mean_loss) == (0, 0, None)
    assert '"wild" no probability' in " ".join(result.warnings)


def test_joint_crashes_in_the_data_are_counted():
    prices = market(401, 2)
    ranks = prices.pct_change().dropna().rank()
    crashes = study({"model.degrees": 400}, prices).dependence.joint_crashes
    assert crashes.at[0.05, "data"] == pytest.approx((ranks <= 20).all(axis=1).mean())
    assert crashes.at[0.05, "model"] == pytest.approx(crashes.at[0.05, "data"], rel=0.25)


def test_the_frontier_runs_from_the_least_cvar_to_the_best_asset():
    result = study()
    first = result.frontier.query("replicate == 0")
    assert first["cvar"].iloc[0] == pytest.approx(result.levels[0].replicates.cvar[0])
    assert first["annual_return"].iloc[-1] == pytest.approx(252 * market(400).pct_change().mean().max())


@pytest.mark.parametrize(
    ("weights", "message"),
    [({"Z": 1}, "Z"), ({"A": 60, "B": 40}, "fractions"), ({"A": np.nan}, "finite"), ([1], "ticker")],
)
def test_bad_current_weights_are_refused(weights, message):
    with pytest.raises(riskcop.InputError, match=message):
        study(current_weights=weights)


def test_hostile_tickers_print_as_text():
    result = study(prices=market().set_axis(["<script>", "\x1b[2J", "[bold]"], axis=1))
    assert "<script>" not in result._repr_html_()
    assert "\x1b" not in repr(result)
    assert "[bold]" in repr(result)
