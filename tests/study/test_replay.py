"""Past crises applied to today's weights."""

import numpy as np
import pandas as pd
import pytest

from riskcop.market.inputs import prepare_inputs
from riskcop.study.replay import replay_crises
from tests.markets import market, quick

WEIGHTS = pd.Series({"A": 0.7, "B": -0.3, "C": 0.4})
SPRING = {"replay.spring": {"start": "2020-02-02", "end": "2020-04-15"}}


def replayed(prices, changes=None):
    strategy = quick(changes)
    return replay_crises(prepare_inputs(prices, strategy.data).history, strategy, WEIGHTS)


def held_loss(prices, start, end):
    return -WEIGHTS @ (prices.loc[end] / prices.loc[start] - 1)


@pytest.mark.parametrize("holds", ["prices", "returns"])
def test_weights_are_bought_at_the_last_close_and_held(holds):
    prices = market()
    table = prices if holds == "prices" else prices.pct_change().iloc[1:]
    (replay,), warnings = replayed(table, SPRING | {"data.holds": holds})
    assert (replay.start, replay.proxied, warnings) == (pd.Timestamp("2020-01-31"), (), [])
    assert replay.loss == pytest.approx(held_loss(prices, "2020-01-31", "2020-04-15"))


def test_cash_earns_its_rate():
    prices = market()
    (replay,), _ = replayed(prices, SPRING | {"portfolio.cash_rate": 0.0504})
    days = len(prices.loc["2020-02-03":"2020-04-15"])
    assert replay.loss == pytest.approx(held_loss(prices, "2020-01-31", "2020-04-15") - 0.2 * 0.0002 * days)


def test_without_replays_the_well_known_ones_that_the_prices_cover_are_used():
    prices = market(600)
    (replay,), warnings = replayed(prices)
    assert (replay.name, warnings) == ("March 2020", [])
    assert replay.loss == pytest.approx(held_loss(prices, "2020-02-19", "2020-03-23"))


def test_a_replay_that_the_prices_do_not_cover_is_a_warning():
    replays, (warning,) = replayed(market(), {"replay.old": {"start": "2019-12-01", "end": "2020-02-03"}})
    assert not replays and "old is left out" in warning


def test_an_asset_that_did_not_exist_is_regressed_on_those_that_did():
    prices = market(400)
    returns = prices.pct_change()
    recent, crisis = returns.iloc[151:], returns.loc["2020-02-03":"2020-04-15"]
    slopes = np.linalg.lstsq(np.c_[np.ones(len(recent)), recent[["A", "B"]]], recent["C"])[0][1:]
    earned = (1 + crisis.assign(C=crisis[["A", "B"]] @ slopes)).prod() - 1
    prices.iloc[:150, 2] = np.nan
    (replay,), _ = replayed(prices, SPRING)
    assert replay.proxied == ("C",)
    assert replay.loss == pytest.approx(-WEIGHTS @ earned)


def test_an_asset_with_too_few_returns_for_a_proxy_is_not_taken_as_riskless():
    prices = market()
    prices.iloc[:190, 2] = np.nan
    replays, (warning,) = replayed(prices, SPRING)
    assert not replays and "C has 9 returns" in warning
