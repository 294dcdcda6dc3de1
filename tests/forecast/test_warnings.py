"""Warnings come when they should, and only then."""

from dataclasses import replace

import numpy as np
import pytest

from riskcop.forecast import model_notes, unexplained_gap
from tests.markets import market, snapshot


def notes(changes=None, prices=None):
    return " ".join(map(str, model_notes(snapshot(changes, prices).forecaster)))


@pytest.mark.parametrize("changes", [{}, {"model.degrees": "posterior"}, {"model.tails": "pareto"}])
def test_an_ordinary_model_has_no_notes(changes):
    assert notes(changes, market(400)) == ""


def test_a_loss_tail_too_heavy_for_a_variance_is_named():
    returns = market(600).pct_change().dropna()
    returns["B"] = -1e-4 * np.random.default_rng(0).pareto(0.9, len(returns)).clip(max=3000)
    assert "loss tail of B is" in notes({"data.holds": "returns", "model.tails": "pareto"}, returns)


def test_a_member_of_the_benchmark_that_is_left_out_is_named():
    prices = market()
    prices.iloc[:170, 2] = np.nan
    found = notes({"model.window": 100, "portfolio.benchmark": {"A": 0.7, "C": 0.3}}, prices)
    assert "in proportion: C (30.0%)." in found


@pytest.mark.parametrize(
    ("changes", "ratio", "warns"),
    [
        ({}, 1.2, False),
        ({}, 1.3, True),
        ({}, 0.7, False),
        ({}, 0.6, True),
        ({"model.tails": "pareto"}, 1.4, False),
        ({"model.horizon": 2}, 1.4, False),
        ({"model.horizon": 2}, 1.6, True),
    ],
)
def test_the_plain_model_is_held_nearer_to_history_than_the_others(changes, ratio, warns):
    forecaster, weights = snapshot(changes).forecaster, np.full(3, 1 / 3)
    forecast = replace(forecaster.risk(weights, 0.9), raw_cvar=ratio * 0.01, historical_cvar=0.01)
    found = list(unexplained_gap(forecaster, weights, forecast, "the book"))
    assert len(found) == warns
    assert ("decorrelate" in " ".join(found)) == (warns and ratio > 1)


def test_a_gap_in_tracking_is_explained_by_the_volatility_of_the_difference():
    returns = market().pct_change().dropna()
    returns["B"] = returns["A"] + 0.1 * returns["C"] * np.where(np.arange(len(returns)) < 180, 1, 8)
    forecaster = snapshot({"data.holds": "returns", "model.volatility": "ewma"}, returns).forecaster
    weights, benchmark = np.eye(3)[:2]
    forecast = replace(forecaster.risk(weights, 0.9), raw_cvar=0.025, historical_cvar=0.01)
    assert list(unexplained_gap(forecaster, weights, forecast, "the book"))
    assert not list(unexplained_gap(forecaster, weights, forecast, "the book", benchmark))
