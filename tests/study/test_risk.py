"""The risk that a study reports for given weights, against direct calculations."""

import numpy as np
import pytest

import riskcop
from tests.markets import market, quick, tail_mean
from tests.study.test_study import study

CALIBRATED = {"model.window": 100, "model.calibrate": True, "backtest.every": 50}


def growing_storm(rows=400):
    """Returns whose volatility grows steadily, so that every forecast is too low."""
    returns = market(rows).pct_change().dropna()
    return 100 * (1 + returns.mul(np.geomspace(0.2, 3, len(returns)), axis=0)).cumprod()


def test_with_log_returns_risk_is_a_fraction_of_value_and_the_optima_keep_the_papers_logs():
    prices = (market(400, 2) / 100) ** 12
    result = study(
        {"model.returns": "log", "portfolio.min_weight": {"B": 1.0}}, prices, current_weights={"A": 1}
    )
    simple, logs = prices.pct_change().dropna(), np.log(prices).diff().dropna()
    [level] = result.levels
    assert level.cvar == pytest.approx(tail_mean(-simple["B"], 0.9), abs=4 * level.standard_error)
    assert result.current.risk[0].cvar == pytest.approx(tail_mean(-simple["A"], 0.9), rel=0.015)
    assert result.recommended.contributions.sum() == pytest.approx(level.cvar)
    assert level.historical.cvar == pytest.approx(tail_mean(-logs["B"], 0.9))
    assert level.replicates.cvar.mean() > 1.05 * level.cvar
    assert result.frontier["cvar"].to_numpy() == pytest.approx(level.cvar)


def test_with_log_returns_max_cvar_binds_on_the_reported_figure():
    changes = {
        "model.returns": "log",
        "portfolio.objective": "max_return",
        "portfolio.expected_returns": {"C": 0.9},
        "portfolio.max_cash": 1,
        "portfolio.max_cvar": 0.1,
    }
    result = study(changes, (market(400) / 100) ** 12)
    assert 0.098 < result.recommended.risk[0].cvar <= 0.1
    assert not [warning for warning in result.warnings if "breaks the mandate" in warning]


def test_the_holdings_are_calibrated_by_their_own_record():
    prices = market(400).assign(C=growing_storm()["C"]).dropna()
    result = study(CALIBRATED, prices, current_weights={"C": 1})
    held = riskcop.run_backtest(prices, quick(CALIBRATED), rule=lambda past: {"C": 1}, workers=1)
    record = held.forecasts.query("portfolio == 'strategy'")
    ratios = -record["realised_return"] / (record["cvar"] / record["calibration_factor"])
    tail = 0.1 * len(ratios)
    assert result.current.risk[0].factor == pytest.approx((tail * tail_mean(ratios, 0.9) + 4) / (tail + 4))
    assert result.current.risk[0].factor > 1.15 * result.recommended.risk[0].factor
    assert result.current.contributions.sum() == pytest.approx(result.current.risk[0].cvar)


def test_a_calibration_made_without_an_asset_says_so():
    prices = market(400)
    prices.iloc[:280, 2] = np.nan
    assert "fewer than half of its 298 past forecasts: C (0)" in " ".join(study(CALIBRATED, prices).warnings)


def test_the_frontier_and_the_interval_are_calibrated():
    result = study(CALIBRATED | {"simulation.bootstrap": 41}, growing_storm())
    [risk], [level] = result.recommended.risk, result.levels
    assert risk.factor > 1.2
    assert result.frontier["cvar"].iloc[0] == pytest.approx(risk.factor * level.replicates.cvar[0])


def test_the_error_of_the_factor_widens_the_interval_in_quadrature(monkeypatch):
    def reaches(error):
        monkeypatch.setattr("riskcop.study.calibration.factor_error", lambda ratios, level: error)
        [level] = study(CALIBRATED | {"simulation.bootstrap": 21}, growing_storm()).levels
        return np.divide(level.bootstrap.cvar_interval, level.cvar) - 1

    without, widened = reaches(0.0), reaches(0.1)
    assert widened[0] < 0 < widened[1]
    assert widened**2 == pytest.approx(without**2 + 0.1645**2)


def test_calibration_takes_the_flattery_out_of_the_interval(monkeypatch):
    monkeypatch.setattr("riskcop.study.calibration.factor_error", lambda ratios, level: 0.0)
    changes = {"model.window": 40, "backtest.every": 40, "simulation.bootstrap": 60}
    raw, calibrated = (study(changes | {"model.calibrate": on}, market(200, 20)) for on in (False, True))
    factor, [before], [after] = calibrated.recommended.risk[0].factor, raw.levels, calibrated.levels
    shift = np.subtract(before.bootstrap.cvar_interval, np.divide(after.bootstrap.cvar_interval, factor))
    assert shift[0] == pytest.approx(shift[1])
    assert shift[0] > 0.05 * before.cvar
    assert after.bootstrap.cvar_interval[0] < after.cvar < after.bootstrap.cvar_interval[1]


def test_the_same_weights_historical_cvar_stands_beside_the_models():
    prices = market(400)
    result = study({"model.horizon": 5}, prices, current_weights={"A": 0.6, "C": 0.4})
    losses = -prices.pct_change(5).dropna() @ [0.6, 0, 0.4]
    assert result.current.risk[0].historical_cvar == pytest.approx(tail_mean(losses, 0.9))
    assert "does not explain" not in " ".join(result.warnings)


def test_a_gap_to_history_is_warned_of_unless_volatility_explains_it():
    prices = market(400)
    twins = prices.assign(B=prices["A"] * (1 + np.random.default_rng(1).normal(0, 2e-4, 400)))
    hedged = " ".join(study(prices=twins, current_weights={"A": 1, "B": -1}).warnings)
    assert "CVaR of the holdings" in hedged
    assert "model.decorrelate" in hedged
    prices.iloc[-1] *= 0.85
    stormy = study({"model.volatility": "ewma"}, prices)
    assert stormy.recommended.risk[0].cvar > 2 * stormy.recommended.risk[0].historical_cvar
    assert "does not explain" not in " ".join(stormy.warnings)


def test_too_few_returns_for_the_assets_are_warned_of_with_both_counts():
    assert "60 returns for 20 assets" in " ".join(study(prices=market(61, 20)).warnings)


def test_one_asset_is_a_portfolio():
    prices = market(400, 1)
    result = study({"model.degrees": "posterior", "simulation.bootstrap": 2}, prices)
    [level] = result.levels
    assert result.recommended.weights.to_dict() == {"A": 1}
    expected = tail_mean(-prices["A"].pct_change().dropna(), 0.9)
    assert level.cvar == pytest.approx(expected, abs=4 * level.standard_error)


def test_interest_on_cash_is_in_the_risk_and_the_return():
    dry, paid = (
        study({"portfolio.cash_rate": rate}, current_weights={"A": 0.25}).current for rate in (0, 0.126)
    )
    assert paid.cash == 0.75
    assert paid.risk[0].cvar == pytest.approx(dry.risk[0].cvar - 0.75 * 0.0005)
    assert paid.annual_return == pytest.approx(dry.annual_return + 0.75 * 0.126)
    assert paid.expected_return == pytest.approx(dry.expected_return + 0.75 * 0.0005)
    assert paid.contributions.sum() == pytest.approx(paid.risk[0].cvar)


@pytest.mark.parametrize("benchmark", ["C", {"B": 0.5, "C": 0.5}], ids=["column", "table"])
def test_tracking_figures(benchmark):
    prices = market(400)
    changes = {"portfolio.benchmark": benchmark, "model.degrees": 399}
    result = study(changes, prices, current_weights={"A": 0.7, "B": 0.3})
    weights = np.array([0, 0, 1] if benchmark == "C" else [0, 0.5, 0.5])
    returns, tracking = prices.pct_change().dropna(), result.current.tracking
    own, index = returns @ [0.7, 0.3, 0], returns @ weights
    assert tracking.active_weights.tolist() == pytest.approx([0.7, 0.3, 0] - weights)
    assert tracking.beta == pytest.approx(np.polyfit(index, own, 1)[0])
    assert tracking.risk.historical_cvar == pytest.approx(tail_mean(index - own, 0.9))
    assert tracking.risk.cvar == pytest.approx(tracking.risk.historical_cvar, rel=0.1)
    assert tracking.contributions.sum() == pytest.approx(tracking.risk.cvar)
    assert ("C" in result.recommended.weights) == (benchmark != "C")


def test_a_tracking_cap_holds_for_the_reported_figure():
    changes = {"portfolio.benchmark": {"C": 1.0}, "portfolio.max_tracking_cvar": 0.005}
    assert 0.0045 < study(changes).recommended.tracking.risk.cvar <= 0.005 + 1e-8


def test_a_young_asset_is_left_out_of_a_report_as_it_is_of_a_backtest():
    prices = market(400)
    prices.iloc[:300, 2] = np.nan
    result = study({"backtest.warmup": 200}, prices)
    assert (result.assets, result.observations) == (("A", "B"), 399)
    assert study(prices=prices).assets == ("A", "B", "C")
