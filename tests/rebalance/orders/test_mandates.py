"""A mandate's keys in a rebalance. The limits are checked here from orders.csv alone."""

import json
import os
import re
import shutil
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import riskcop
from tests.markets import tail_mean
from tests.rebalance.desk import LAST_DAY, made_up_prices

TICKERS = ("AAA", "BBB", "CCC", "YOUNG")


def with_young_asset(seed=1):
    prices = made_up_prices(tickers=TICKERS, seed=seed)
    prices.iloc[:-30, -1] = np.nan
    return prices


def positions(desk):
    """Return the money in each asset that is held, at the last closes."""
    shares = pd.Series(desk.held, dtype=float).reindex(desk.prices.columns, fill_value=0.0)
    return shares * desk.prices.iloc[-1]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(inner)}" for key, inner in value.items()) + "}"
    return json.dumps(value)


def by_ticker(setting, default):
    table = setting if isinstance(setting, dict) else dict.fromkeys(TICKERS, setting)
    return pd.Series(table, dtype=float).reindex(TICKERS).fillna(default)


def excesses(mandate, weights):
    """Return by how much each limit is missed, from its definition in docs/mandates.md."""
    cash, sizes = 1 - weights.sum(), weights.abs()[weights != 0]
    missed = {
        "min_weight": (by_ticker(mandate.get("min_weight"), 0) - weights).max(),
        "max_weight": (weights - by_ticker(mandate.get("max_weight"), 1)).max(),
        "max_gross": sizes.sum() - mandate.get("max_gross", np.inf),
        "max_assets": len(sizes) - mandate.get("max_assets", np.inf),
        "min_position": mandate.get("min_position", 0) - sizes.min() if len(sizes) else 0,
    }
    if "min_cash" in mandate:
        missed |= {"min_cash": mandate["min_cash"] - cash, "max_cash": cash - mandate["max_cash"]}
    else:
        missed["min_cash|cash_reserve"] = -cash
    for name, group in mandate.get("groups", {}).items():
        held = weights[group["tickers"]].sum()
        missed[f"groups.{name}.min_weight"] = group["min_weight"] - held
        missed[f"groups.{name}.max_weight"] = held - group["max_weight"]
    if "max_active_weight" in mandate:
        active = (weights - by_ticker(mandate["benchmark"], 0)).abs().max()
        missed["max_active_weight"] = active - mandate["max_active_weight"]
    return missed


def least_turnover(mandate, before, after):
    """Return the trading in modelled assets, less all that could have gone to bring cash into its range."""
    cash = 1 - before.drop("YOUNG").sum() - after["YOUNG"]
    to_invest = cash - np.clip(cash, mandate.get("min_cash", 0), mandate.get("max_cash", 0))
    return (after - before).drop("YOUNG").abs().sum() - abs(to_invest)


LIMITS = st.fixed_dictionaries(
    {},
    optional={
        "min_weight": st.sampled_from([0.1, -0.2, {"YOUNG": 0.2}, {"AAA": 0.3, "YOUNG": 0.05}]),
        "max_weight": st.sampled_from([0.4, 0.6, {"AAA": 0.2, "YOUNG": 0.3}]),
        "max_gross": st.just(1.2),
        "max_turnover": st.sampled_from([0.2, 0.6]),
        "max_assets": st.just(3),
        "max_cvar": st.sampled_from([0.01, 0.014]),
        "min_position": st.sampled_from([0.05, 0.2]),
        "cost_bps": st.sampled_from([10, {"AAA": 200, "YOUNG": 50}]),
        "groups": st.sampled_from([["AAA", "YOUNG"], ["BBB", "CCC"]]).map(
            lambda tickers: {"g": {"tickers": tickers, "min_weight": 0.3, "max_weight": 0.6}}
        ),
    },
)
CASH = st.sampled_from([{}, {}, {"min_cash": 0.1, "max_cash": 0.3}, {"min_cash": -0.2, "max_cash": -0.1}])
BENCHMARKS = st.sampled_from(
    [{}, {}, {"benchmark": {"AAA": 0.4, "BBB": 0.3, "CCC": 0.3}, "max_active_weight": 0.25}]
)
TERMS = st.fixed_dictionaries(
    {},
    optional={
        "drift": st.sampled_from([0.05, 0.9]),
        "min_trade": st.sampled_from([100, 5000]),
        "cash_reserve": st.just(0.05),
        "fractional": st.booleans(),
        "trade_fraction": st.just(0.5),
    },
)


@given(
    parts=st.tuples(LIMITS, CASH, BENCHMARKS),
    terms=TERMS,
    shares=st.lists(st.sampled_from([0, 1, 3.5, 40, 200]), min_size=4, max_size=4),
    cash=st.sampled_from([1, 800, 60_000, -30]),
)
@settings(max_examples=int(os.environ.get("RISKCOP_TEST_EXAMPLES", 20)), phases=[Phase.generate])
def test_after_the_orders_every_limit_holds_or_is_listed(desk, parts, terms, shares, cash):
    mandate = {key: value for part in parts for key, value in part.items()}
    shutil.rmtree(desk.state, ignore_errors=True)
    desk.price(with_young_asset())
    desk.hold(**dict(zip(TICKERS, shares, strict=True)), CASH=cash if any(shares) else abs(cash))
    keys = {f"portfolio__{key}": toml(value) for key, value in mandate.items()}
    run = desk.rebalance(
        code=None, **keys, **{f"rebalance__{key}": toml(value) for key, value in terms.items()}
    )
    if run.code:
        assert run.code == 4, run.stderr
        assert not (desk.out / "orders.csv").exists()
        return
    before = positions(desk)
    value = before.sum() + float(desk.held["CASH"])
    desk.apply_orders()
    after, reserve = positions(desk), value * terms.get("cash_reserve", 0)
    costs = (after - before).abs() @ by_ticker(mandate.get("cost_bps"), 0) / 10_000
    missed = excesses(mandate, after / (value - costs - reserve))
    missed["max_cvar"] = desk.result()["after"]["risk"][0]["cvar"] / (
        1 - reserve / (value - costs)
    ) - mandate.get("max_cvar", 1)
    breaches = desk.result()["breaches"]
    for key, excess in missed.items():
        is_listed = any(re.match(rf"(the default )?({key})\b", breach, re.IGNORECASE) for breach in breaches)
        assert is_listed if excess > 2e-6 else excess > 1e-7 or not is_listed, (key, excess, breaches)
    if "max_turnover" in mandate and before.any():
        least = least_turnover(mandate, before / (value - reserve), after / (value - costs - reserve))
        assert least < mandate["max_turnover"] + 2e-6 or any(
            one.startswith("max_turnover") for one in breaches
        )


@pytest.mark.parametrize(
    "mandate",
    [
        {"portfolio__min_weight": "{YOUNG=0.2}", "portfolio__max_turnover": 0.5},
        {
            "portfolio__min_weight": "{YOUNG=0.2}",
            "portfolio__groups__g": '{tickers=["YOUNG","AAA"],min_weight=0.5}',
        },
    ],
)
def test_a_young_holding_keeps_its_floor(desk, mandate):
    desk.price(with_young_asset())
    desk.hold(AAA=1000, YOUNG=300, CASH=0)
    desk.rebalance(**mandate)
    desk.apply_orders()
    value = positions(desk).sum() + float(desk.held["CASH"])
    assert 0.2 <= positions(desk)["YOUNG"] / value < 0.205
    assert not any("YOUNG" in breach for breach in desk.result()["breaches"])


@pytest.mark.parametrize(("cap", "warns"), [(0.05, True), (2.0, False)])
def test_a_forced_sale_that_passes_the_cap_on_turnover_is_named(desk, cap, warns):
    desk.price(with_young_asset())
    desk.hold(AAA=100, YOUNG=300, CASH=0)
    desk.rebalance(portfolio__min_weight="{YOUNG=0.2}", portfolio__max_turnover=cap)
    before = positions(desk)
    desk.apply_orders()
    traded = (positions(desk) - before).abs().sum() / before.sum()
    found = [warning for warning in desk.result()["warnings"] if "max_turnover" in warning]
    assert [f"trade {traded:.1%}" in warning and "YOUNG" in warning for warning in found] == [True] * warns


def test_a_group_floor_that_only_a_young_asset_could_keep_is_not_dropped(desk):
    desk.price(with_young_asset())
    desk.hold(AAA=1000, YOUNG=300, CASH=0)
    refused = desk.rebalance(portfolio__groups__g='{tickers=["YOUNG"],min_weight=0.2}', code=4)
    assert "YOUNG" in refused.stderr


def test_a_turnover_that_rounding_exceeds_is_listed(desk):
    desk.hold(AAA=10, CASH=0)
    desk.rebalance(portfolio__max_turnover=0.3, portfolio__max_weight=0.85)
    before = positions(desk)
    desk.apply_orders()
    turnover = (positions(desk) - before).abs().sum() / before.sum()
    listed = any(breach.startswith("max_turnover") for breach in desk.result()["breaches"])
    assert listed == (turnover > 0.3)


def test_a_cap_on_turnover_does_not_hide_the_drift(desk):
    desk.hold(AAA=10_000, CASH=0)
    desk.rebalance(portfolio__max_turnover=0.06, rebalance__drift=0.04)
    assert desk.orders() and desk.result()["drift"] > 0.3


@pytest.mark.parametrize(("least", "balance"), [(0.1, 11_800), (-0.3, -27_400)])
def test_the_cash_range_applies_beside_the_reserve(desk, least, balance):
    desk.hold(CASH=100_000)
    desk.rebalance(portfolio__min_cash=least, portfolio__max_cash=least, rebalance__cash_reserve=0.02)
    desk.apply_orders()
    assert balance <= desk.held["CASH"] < balance + desk.prices.iloc[-1].max()
    assert not any(breach.startswith(("min_cash", "cash_reserve")) for breach in desk.result()["breaches"])


def test_rounding_borrows_nothing_where_the_target_does_not(desk):
    for cash in (1000, 1100, 1200):
        desk.hold(CASH=cash)
        desk.rebalance("--supersede", portfolio__min_cash=-0.5)
        assert 0 <= Decimal(desk.result()["after"]["cash"]) < desk.prices.iloc[-1].max()


def test_each_order_pays_its_own_tickers_cost(desk):
    desk.rebalance(portfolio__cost_bps="{AAA=2,CCC=30}", portfolio__cost_periods=1000)
    rates = {"AAA": Decimal("0.0002"), "BBB": 0, "CCC": Decimal("0.003")}
    assert len(desk.orders()) == 3
    assert Decimal(desk.result()["costs"]) == sum(
        Decimal(one["value"]) * rates[one["ticker"]] for one in desk.orders()
    )


def test_a_benchmark_column_is_never_ordered_even_if_it_is_held(desk):
    desk.hold(AAA=900, CCC=50, CASH=0)
    desk.rebalance(portfolio__benchmark="CCC", portfolio__objective="min_tracking_cvar")
    result = desk.result()
    assert {order["ticker"] for order in desk.orders()} == {"AAA", "BBB"}
    assert result["outside"] == {"CCC": "50"}
    returns = desk.prices.pct_change().tail(60)
    held = returns[["AAA", "BBB"]] @ pd.Series(result["after"]["weights"])
    tracking = result["after"]["tracking"]
    assert tracking["historical_cvar"] == pytest.approx(tail_mean(returns["CCC"] - held, 0.9))
    assert tracking["beta"] == pytest.approx(np.polyfit(returns["CCC"], held, 1)[0])
    assert tracking["cvar"] < result["before"]["tracking"]["cvar"]


def test_a_constant_price_names_max_cash_and_with_it_cash_stays_cash(desk):
    desk.price(desk.prices.assign(CASH=1.0))
    desk.hold(AAA=100, CASH=10_000)
    capped = {"portfolio__objective": "max_return", "portfolio__max_cvar": 0.005}
    assert "portfolio.max_cash" in desk.rebalance("--accept-price=CASH", code=2, **capped).stderr
    desk.rebalance(portfolio__max_cash=1, **capped)
    result = desk.result()
    assert "CASH" not in [order["ticker"] for order in desk.orders()]
    assert (result["before"]["cash"], result["outside"]) == ("10000", {})
    assert float(result["after"]["cash"]) > 0.5 * float(result["after"]["value"])


def test_calibration_raises_the_risk_and_tightens_its_cap(desk):
    """Volatility grows all the time, so that every window understates the losses that follow it."""
    calm = made_up_prices(pd.bdate_range(end=LAST_DAY, periods=460), seed=4).pct_change().fillna(0)
    growing = np.exp(np.linspace(-4, 0, len(calm)))[:, None]
    desk.price(100 * (1 + (calm + 0.002) * growing).cumprod())
    desk.hold(CASH=1_000_000)
    keys = {
        "portfolio.objective": "max_return", "portfolio.max_cvar": 0.003, "portfolio.max_cash": 1,
        "backtest.every": 100,
    }  # fmt: skip
    flags = [f"--set={key}={value}" for key, value in keys.items()]
    desk.rebalance(*flags)
    raw = desk.result()["after"]
    desk.rebalance(*flags, "--supersede", model__calibrate="true")
    calibrated = desk.result()["after"]
    factor = calibrated["risk"][0]["factor"]
    assert factor > 1.2
    assert calibrated["risk"][0]["cvar"] == pytest.approx(0.003, rel=0.1)
    invested = [sum(account["weights"].values()) for account in (raw, calibrated)]
    assert invested[0] / invested[1] == pytest.approx(factor, rel=0.1)
    # The same weights' raw risk, from a study that knows nothing of calibration.
    strategy = riskcop.Strategy.from_file(desk.strategy)
    study = riskcop.run_study(desk.prices, strategy, current_weights=calibrated["weights"])
    assert calibrated["risk"][0]["cvar"] == pytest.approx(factor * study.current.risk[0].cvar, rel=1e-6)
