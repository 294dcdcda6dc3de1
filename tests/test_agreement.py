"""A report, a backtest and a rebalance give the same weights and the same risk on the same date."""

import json

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import riskcop
from riskcop.cli import main
from tests.markets import market, quick

DECISION_ROW = 180
SETTINGS = st.fixed_dictionaries(
    {
        "model.returns": st.sampled_from(["simple", "log"]),
        "model.horizon": st.sampled_from([1, 3, 10]),
        "model.volatility": st.sampled_from(["none", "ewma", "garch", "blended"]),
        "model.weights_for": st.sampled_from(["horizon", "holding_period"]),
        "model.decorrelate": st.booleans(),
        "model.calibrate": st.booleans(),
        "model.window": st.sampled_from([None, 90]),
    }
)
WILD = {"model.returns": "log", "model.horizon": 10, "model.calibrate": True}
PRODUCTION = {
    "model.volatility": "blended",
    "model.weights_for": "holding_period",
    "model.decorrelate": True,
    "model.calibrate": True,
}


def volatile_prices(seed, gaps, young):
    """Moves are large, so that log and simple returns differ by far more than simulation error."""
    prices = (market(DECISION_ROW + 12, 4, seed) / 100) ** 5 * 100
    if gaps:
        prices.iloc[[40, 41, 150, DECISION_ROW - 1], 0] = np.nan
        prices.iloc[[100, 170], 2] = np.nan
    if young:
        prices.iloc[:140, 3] = np.nan
    return prices


def rebalance_target(folder, prices, changes):
    prices.to_csv(folder / "prices.csv")
    (folder / "held.csv").write_text("ticker,shares\nCASH,1000000\n")
    (folder / "s.toml").write_text('[data]\nfiles = ["prices.csv"]\n')
    stated = quick(changes).model_dump(mode="json", exclude_unset=True)
    flags = [
        f"--set={section}.{key}={json.dumps(value)}"
        for section in stated
        for key, value in stated[section].items()
    ]
    flags += [f"--accept-price={ticker}" for ticker in prices]
    paths = [
        folder / "s.toml",
        "--holdings",
        folder / "held.csv",
        "--state",
        folder / "state",
        "--out",
        folder / "out",
    ]
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "rebalance",
                *map(str, paths),
                f"--as-of={prices.index[-1].date()}",
                "--workers=1",
                "--quiet",
                *flags,
            ]
        )
    return json.loads((folder / "out" / "result.json").read_text())["target"]


@settings(max_examples=8)
@given(changes=SETTINGS, seed=st.integers(0, 99), gaps=st.booleans(), young=st.booleans())
@example(changes=WILD, seed=0, gaps=True, young=True)
@example(changes=PRODUCTION, seed=1, gaps=True, young=True)
def test_the_three_commands_agree(tmp_path_factory, changes, seed, gaps, young):
    changes = changes | {"backtest.warmup": 90, "backtest.every": 30, "backtest.delay": 0}
    prices, strategy = volatile_prices(seed, gaps, young), quick(changes)
    known, date = prices.iloc[: DECISION_ROW + 1], prices.index[DECISION_ROW]
    report = riskcop.run_study(known, strategy, workers=1).recommended
    backtest = riskcop.run_backtest(prices, strategy, workers=1)
    rebalance = rebalance_target(tmp_path_factory.mktemp("desk"), known, changes)

    weights = report.weights.reindex(prices.columns, fill_value=0.0).to_dict()
    assert backtest.weights.loc[date].to_dict() == pytest.approx(weights, abs=1e-9)
    assert rebalance["weights"] == pytest.approx(weights, abs=1e-7)
    [risk] = report.risk
    forecasts = backtest.forecasts.query("portfolio == 'strategy'").set_index("date")
    scored = forecasts.loc[prices.index[DECISION_ROW + strategy.model.horizon]]
    assert scored["calibration_factor"] == risk.factor == pytest.approx(rebalance["risk"][0]["factor"])
    assert (risk.factor != 1) == (strategy.model.calibrate and strategy.model.horizon < 10)
    # The backtest simulates a fifth as many scenarios, so the difference has about 2.5 standard errors.
    assert scored["cvar"] == pytest.approx(risk.cvar, abs=4 * 2.5 * risk.standard_error)
    assert scored["baseline_cvar"] == pytest.approx(risk.historical_cvar)
    assert [rebalance["risk"][0]["var"], rebalance["risk"][0]["cvar"]] == pytest.approx([risk.var, risk.cvar])
