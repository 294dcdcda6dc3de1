"""`riskcop rebalance` on price files."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskcop
from riskcop.rebalance import run
from tests.rebalance.desk import LAST_DAY, command, made_up_prices


@settings(max_examples=5)
@given(
    seed=st.integers(0, 1000),
    shares=st.lists(st.decimals(0, 500, places=2), min_size=3, max_size=3),
    cash=st.decimals(1, 50_000, places=2),
    fractional=st.sampled_from(["true", "false"]),
)
def test_the_written_orders_conserve_value_less_costs(desk, seed, shares, cash, fractional):
    shutil.rmtree(desk.state, ignore_errors=True)
    desk.price(made_up_prices(seed=seed))
    desk.hold(**dict(zip(desk.prices, shares, strict=True)), CASH=cash)
    closes = {ticker: Fraction(str(close)) for ticker, close in desk.prices.iloc[-1].items()} | {"CASH": 1}
    value = sum(Fraction(amount) * closes[name] for name, amount in desk.held.items())
    desk.rebalance(portfolio__cost_bps=7.5, rebalance__fractional=fractional)
    orders, result = desk.orders(), desk.result()
    assert [order["side"] for order in orders] == sorted((order["side"] for order in orders), reverse=True)
    for order in orders:
        assert Fraction(order["value"]) == Fraction(order["shares"]) * closes[order["ticker"]] > 0
    costs = sum(Fraction(order["value"]) for order in orders) * Fraction(75, 100_000)
    desk.apply_orders()
    assert min(desk.held.values()) >= 0
    assert Fraction(result["after"]["cash"]) == Fraction(desk.held["CASH"]) - costs >= 0
    assert Fraction(result["after"]["value"]) == value - costs == value - Fraction(result["costs"])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"model__window": "", "backtest__warmup": 80, "model__degrees": "equal", "model__volatility": "ewma"},
    ],
)
def test_the_targets_are_the_backtests(desk, changes):
    prices = made_up_prices(tickers=("AAA", "BBB", "CCC", "YOUNG"))
    prices.loc[:"2024-02-20", "YOUNG"] = np.nan
    desk.price(prices)
    keys = {key.replace("__", "."): value or None for key, value in changes.items()}
    decided = riskcop.run_backtest(prices, riskcop.Strategy.from_file(desk.strategy).replace(keys)).weights
    assert len(decided) >= 2
    for day, weights in decided.iterrows():
        desk.rebalance("--as-of", day.date(), **changes)
        assert desk.result()["target"]["weights"] == weights.to_dict()


def test_later_prices_do_not_matter(desk):
    desk.rebalance("--as-of", "2024-06-03")
    desk.price(desk.prices.loc[:"2024-06-03"])
    desk.rebalance("--as-of", "2024-06-03", "--state", desk.folder / "other")
    assert (desk.folder / "other/output/orders.csv").read_text() == (desk.out / "orders.csv").read_text()


def test_a_repeat_returns_the_record_without_computing(desk, monkeypatch):
    desk.rebalance()
    orders, ledger = desk.orders(), (desk.state / "ledger.sqlite").read_bytes()
    monkeypatch.setattr(run, "plan_trades", None)
    monkeypatch.chdir(desk.folder)
    noise = np.random.default_rng(0).uniform(-1e-6, 1e-6, desk.prices.shape)
    (desk.prices * (1 + noise)).iloc[:, ::-1].to_csv("moved.csv")
    desk.hold(BBB="10.0", OTHER=4, AAA=900)
    desk.rebalance(
        "--prices=moved.csv", "--cash=5000.00", "--workers=2", "--supersede", name="New", model__horizon=1
    )
    assert (desk.orders(), desk.result()["repeat"], desk.result()["id"]) == (orders, True, 1)
    assert (desk.state / "ledger.sqlite").read_bytes() == ledger


def test_a_key_that_the_recording_release_lacked_counts_as_its_default(desk):
    desk.rebalance()
    with closing(sqlite3.connect(desk.state / "ledger.sqlite")) as ledger, ledger:
        ledger.execute("UPDATE decisions SET record = json_remove(record, '$.strategy.model.tails')")
    desk.rebalance()
    assert desk.result()["repeat"]
    assert "model.tails was empirical" in desk.rebalance(model__tails="pareto", code=2).stderr


def revise(desk, row, change):
    prices = desk.prices.copy()
    prices.iloc[row, 2] += change
    desk.price(prices)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda desk: desk.hold(AAA=901, BBB=10, CASH=5000), "AAA from 900 to 901"),
        (lambda desk: desk.hold(AAA=900, BBB=10, CASH="5000.01"), "cash was 5000, and is 5000.01"),
        (lambda desk: desk.apply_orders(), "they have been carried out"),
        (lambda desk: revise(desk, -1, 0.01), "closes have changed: CCC"),
        (lambda desk: revise(desk, -5, 0.01), "CCC (first on 2024-06-24)"),
        (lambda desk: revise(desk, -5, np.nan), "CCC (first on 2024-06-24)"),
        (lambda desk: desk.price(desk.prices.iloc[1:]), "dates of the prices differ"),
        (
            lambda desk: desk.price(desk.prices.assign(DDD=desk.prices["AAA"][::-1].to_numpy())),
            "differ by DDD",
        ),
    ],
)
def test_changed_inputs_are_refused_unless_they_supersede(desk, change, reason):
    desk.rebalance()
    first = desk.result()
    change(desk)
    assert reason in desk.rebalance(code=2).stderr
    assert not list(desk.out.iterdir())
    desk.rebalance("--supersede")
    desk.rebalance("--supersede")
    old, new = desk.history()["decisions"]
    assert (old["orders"], old["superseded_by"], new["supersedes"]) == (first["orders"], 2, 1)


def test_a_dry_run_records_nothing_and_leaves_real_orders_alone(desk):
    desk.rebalance("--dry-run", "--out", desk.folder / "trial")
    assert not desk.state.exists()
    desk.rebalance()
    assert (desk.out / "orders.csv").read_text() == (desk.folder / "trial/orders.csv").read_text()
    files = {path: path.read_bytes() for path in desk.state.rglob("*.*")}
    trial = desk.rebalance("--dry-run", "--cash=0", "--json")
    assert "would need --supersede" in trial.stderr
    assert (json.loads(trial.stdout)["dry_run"], json.loads(trial.stdout)["id"]) == (True, None)
    desk.rebalance("--dry-run", "--cash=x", code=2)
    desk.rebalance("--dryrun", code=2)
    assert {path: path.read_bytes() for path in files} == files


def test_a_dry_run_keeps_out_of_the_folder_of_real_runs_even_after_one_failed(desk):
    watched = desk.folder / "broker"
    desk.rebalance("--out", watched, "--cash=x", code=2)
    desk.rebalance("--out", watched, "--dry-run")
    assert [path.relative_to(watched).as_posix() for path in watched.rglob("orders.csv")] == [
        "dry-run/orders.csv"
    ]


@pytest.mark.parametrize(
    ("spoil", "flags", "code", "message"),
    [
        (lambda desk: desk.strategy.write_text("[data"), [], 2, "not valid TOML"),
        (lambda desk: desk.strategy.write_text(""), [], 2, "sample is not for trading"),
        (lambda desk: desk.holdings.unlink(), [], 2, "does not exist"),
        (lambda desk: desk.holdings.write_text("ticker,weight\nAAA,1"), [], 2, "orders need shares"),
        (lambda desk: desk.hold(XXX=5), [], 2, "nothing to invest"),
        (lambda desk: (desk.state / "ledger.sqlite").write_text("text" * 50), [], 2, "is damaged"),
        (lambda desk: desk.price(desk.prices.iloc[:-1]), [], 3, "they end on 2024-06-27"),
        (lambda desk: revise(desk, -1, np.nan), [], 3, "CCC (last on 2024-06-27)"),
        (None, ["--end=2024-06-03"], 3, "data.end is 2024-06-03"),
        (None, ["--set=portfolio.max_weight=0.1"], 4, "max_weight"),
        (None, ["--set=data.holds=returns"], 2, "orders need prices"),
        (None, ["--seed=many"], 2, "Invalid value"),
        (None, ["--no-such-flag"], 2, "No such option"),
        (None, ["--cash=1,000"], 2, "decimal point"),
        (None, ["--as-of=06/03/2024"], 2, "not a date"),
        (None, ["--as-of=2024-08-01"], 2, "in the future"),
        (None, ["--calendar=XLOM"], 2, "no calendar XLOM"),
        (None, ["--exclude=CCD"], 2, "Did you mean CCC?"),
    ],
)
def test_a_failed_run_leaves_no_earlier_orders(desk, spoil, flags, code, message):
    desk.rebalance("--as-of=2024-06-03")
    (desk.out / "notes.txt").write_text("mine")
    if spoil:
        spoil(desk)
    assert message in desk.rebalance(*flags, code=code).stderr
    assert [path.name for path in desk.out.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_a_newer_ledger_is_refused_untouched(desk, journal):
    desk.rebalance("--as-of=2024-06-03")
    with closing(sqlite3.connect(desk.state / "ledger.sqlite")) as ledger:
        ledger.executescript(f"PRAGMA journal_mode = {journal}; PRAGMA user_version = 2")
    files = {path: path.read_bytes() for path in desk.state.glob("ledger*")}
    for refused in (desk.rebalance(code=2), command("history", "--state", desk.state)):
        assert "from a newer riskcop" in refused.stderr
    assert {path: path.read_bytes() for path in desk.state.glob("ledger*")} == files


@pytest.mark.parametrize(
    ("now", "flags", "last_row", "decided"),
    [
        ("2024-06-28 15:00", [], LAST_DAY, "2024-06-27"),
        ("2024-06-28 15:00", ["--as-of=2024-06-28"], LAST_DAY, "2024-06-27"),
        ("2024-06-28 16:00", ["--calendar=XLON"], LAST_DAY, LAST_DAY),
        ("2024-06-30 12:00", [], LAST_DAY, LAST_DAY),
        ("2024-07-01 12:00", [], LAST_DAY, LAST_DAY),
        ("2024-07-01 21:00", [], LAST_DAY, None),
        ("2024-06-28 23:00", ["--as-of=2024-06-23"], LAST_DAY, "2024-06-21"),
        # New York was closed on 19 June, and London on 6 May.
        ("2024-06-19 23:00", [], "2024-06-18", "2024-06-18"),
        ("2024-06-20 08:00", [], "2024-06-19", "2024-06-19"),
        ("2024-05-06 23:00", [], "2024-05-03", None),
        ("2024-05-06 23:00", ["--calendar=xlon"], "2024-05-03", "2024-05-03"),
        ("2024-06-30 12:00", ["--calendar=24/7"], LAST_DAY, None),
    ],
)
def test_the_date_is_the_last_completed_trading_day(desk, set_clock, now, flags, last_row, decided):
    set_clock(now)
    desk.price(desk.prices.loc[:last_row])
    desk.rebalance(*flags, code=0 if decided else 3)
    assert desk.recorded_dates() == ([decided] if decided else [])


def test_a_weekend_row_of_one_asset_is_not_the_decision_date(desk, set_clock):
    set_clock("2024-06-30 12:00")
    desk.price(
        pd.concat([desk.prices, pd.DataFrame({"AAA": 41.0}, pd.DatetimeIndex(["2024-06-29"], name="date"))])
    )
    desk.rebalance()
    assert desk.recorded_dates() == [LAST_DAY]


def test_monthly_prices_trade_only_on_their_own_dates(desk):
    desk.price(made_up_prices(pd.date_range(end="2024-05-31", periods=70, freq="ME")))
    assert "one row for each month" in desk.rebalance(code=3).stderr
    desk.rebalance("--as-of=2024-03-31")
    assert (desk.result()["date"], desk.result()["period"]) == ("2024-03-31", "month")


def test_a_suspect_last_price_stops_the_run_until_it_is_accepted(desk):
    revise(desk, -1, -desk.prices.iloc[-1, 2] / 2)
    assert "2-for-1 split" in desk.rebalance(code=3).stderr
    desk.rebalance("--accept-price=AAA", code=3)
    desk.rebalance("--accept-price=ccc")
    assert desk.result()["accepted_prices"] == ["CCC"]


@pytest.mark.parametrize("flags", [[], ["--tickers=AAA,BBB,CCC"]])
def test_a_delisted_asset_is_never_sold_and_can_be_excluded(desk, flags):
    revise(desk, slice(-15, None), np.nan)
    desk.hold(AAA=900, CCC=50, CASH=0)
    limits = {"portfolio__max_weight__CCC": 0.5, "portfolio__groups__g": '{tickers=["CCC"],max_weight=0.4}'}
    assert "--exclude CCC" in desk.rebalance(*flags, code=3, **limits).stderr
    desk.rebalance(*flags, "--exclude=CCC", **limits)
    assert {order["ticker"] for order in desk.orders()} == {"AAA", "BBB"}
    assert desk.result()["outside"] == {"CCC": "50"}


def test_orders_use_the_plain_close_where_a_file_has_one(desk):
    long = desk.prices.stack().rename_axis(["date", "ticker"]).to_frame("close")
    long.assign(adj_close=long["close"] * 0.9).to_csv(desk.folder / "prices.csv")
    desk.rebalance()
    assert [float(order["price"]) for order in desk.orders()] == [
        desk.prices[order["ticker"]].iloc[-1] for order in desk.orders()
    ]
    assert "plain closes" in desk.result()["close_basis"]


def test_the_drift_band_allows_for_the_cash_reserve(desk):
    band = {"rebalance__drift": 0.02, "rebalance__cash_reserve": 0.2}
    desk.rebalance(**band)
    assert 0.2 <= Decimal(desk.result()["after"]["cash"]) / Decimal(desk.result()["after"]["value"]) < 0.21
    desk.apply_orders()
    desk.hold(**desk.held | {"AAA": desk.held["AAA"] + 10})
    desk.rebalance("--supersede", **band)
    assert (desk.out / "orders.csv").read_text() == "ticker,side,shares,price,value\n"
    assert desk.result()["inside_band"]
    desk.rebalance("--supersede", **band | {"rebalance__drift": 0.001})
    assert desk.orders()


def test_a_short_is_sold_only_under_a_mandate_that_allows_it(desk):
    desk.hold(CASH=100_000)
    desk.rebalance(portfolio__min_weight="{AAA=-0.3}", portfolio__max_weight="{AAA=-0.2}")
    assert (desk.orders()[0]["ticker"], desk.orders()[0]["side"]) == ("AAA", "sell")
    assert desk.result()["after"]["weights"]["AAA"] == pytest.approx(-0.2, abs=1e-3)


def test_limits_that_rounding_breaches_are_named(desk):
    desk.hold(CASH=300)
    warned = desk.rebalance(portfolio__min_weight=0.3).stderr
    assert "min_weight = 0.3, but the weight of CCC is 0." in desk.result()["breaches"]
    assert "After the orders, min_weight" in warned


def test_the_risk_before_is_what_a_study_measures(desk):
    desk.rebalance()
    before, strategy = desk.result()["before"], riskcop.Strategy.from_file(desk.strategy)
    values = desk.prices.iloc[-1] * [900, 10, 0]
    study = riskcop.run_study(desk.prices, strategy, current_weights=values / (values.sum() + 5000))
    assert before["risk"][0]["cvar"] == pytest.approx(study.current.risk[0].cvar, rel=1e-12)


def test_holdings_that_ignore_the_last_orders_are_doubted(desk):
    desk.rebalance("--as-of=2024-06-03")
    assert "same as before the orders of 2024-06-03" in desk.rebalance().stderr
    desk.hold(BBB=10, CASH=5000)
    assert "The holdings lack AAA" in desk.rebalance("--supersede").stderr
    desk.hold(AAA=900, BBB=10, CASH=5000)
    assert "the ledger has a later decision" in desk.rebalance("--as-of=2024-06-03").stderr


def test_a_broker_price_from_across_a_split_is_doubted(desk):
    desk.holdings.write_text(f"symbol,quantity,price\nAAA,100,{desk.prices.iloc[-1, 0] / 4:.2f}\n")
    assert "price is far from the close for AAA" in desk.rebalance().stderr


def test_the_orders_are_withdrawn_before_any_slow_library_loads():
    script = "import sys, riskcop.cli, riskcop.rebalance.state.folders; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
