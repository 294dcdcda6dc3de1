"""`riskcop history`, and the ledger of version 1."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.fake_yahoo import FakeYahoo
from tests.rebalance.desk import command


def earned(decision, prices, end):
    shares, cash = decision["after"]["shares"], float(decision["after"]["cash"])
    then, later = (
        cash + sum(float(count) * prices.at[day, ticker] for ticker, count in shares.items())
        for day in (decision["date"], end)
    )
    return later / then - 1


def test_each_forecast_stands_beside_the_return_over_its_horizon(desk, monkeypatch):
    crash = desk.prices.copy()
    crash.loc["2024-06-05":] *= 0.9
    desk.price(crash)
    with monkeypatch.context() as elsewhere:
        elsewhere.chdir(desk.folder)
        for day in ("2024-05-01", "2024-06-03", "2024-06-27"):
            desk.rebalance("--as-of", day, "--prices=prices.csv", model__horizon=3)
    calm, crashed, open_ = desk.history()["decisions"]
    assert calm["outcome"]["realised_return"] == pytest.approx(earned(calm, crash, "2024-05-06"))
    assert crashed["outcome"] == {
        "end": "2024-06-06",
        "realised_return": pytest.approx(earned(crashed, crash, "2024-06-06")),
        "var_breached": True,
    }
    assert open_["outcome"] is None
    rows = command("history", "--state", desk.state).stdout.splitlines()
    assert rows[2].startswith("2024-06-03") and rows[2].endswith("VaR breached")
    assert rows[3].endswith("no prices yet")


def test_given_prices_are_used_only_at_the_forecasts_frequency(desk):
    desk.rebalance("--as-of=2024-05-31")
    (desk.folder / "prices.csv").unlink()
    given = desk.folder / "given.csv"
    desk.prices[desk.prices.index.day_of_week == 4].to_csv(given)
    weekly = desk.history("--prices", given)
    assert weekly["decisions"][0]["outcome"] is None
    assert "a row for each week" in weekly["warnings"][0]
    prices = desk.prices.copy()
    prices.loc["2024-06-03":, "AAA"] /= 2
    prices.rename(columns=str.lower).to_csv(given)
    assert "unadjusted 2-for-1 split" in desk.history("--prices", given)["warnings"][0]
    prices.loc["2024-06-03", "AAA"] = np.nan
    prices.to_csv(given)
    assert desk.history("--prices", given)["decisions"][0]["outcome"]["end"] == "2024-06-04"


def test_history_creates_nothing(desk):
    assert command("history", "--state", desk.state).code == 2
    desk.state.mkdir()
    assert command("history", "--state", desk.state).stdout == "No decisions are recorded.\n"
    assert not list(desk.state.iterdir())


def test_a_version_1_ledger_is_read_repeated_and_added_to(desk, monkeypatch):
    """The file holds made-up prices. It must never be written again: later releases have to open it as it is."""
    desk.state.mkdir()
    shutil.copy(Path(__file__).parent / "data" / "ledger-v1.sqlite", desk.state / "ledger.sqlite")
    yahoo = FakeYahoo(monkeypatch, desk.folder, now="2024-06-03 23:00")
    yahoo.add_table(desk.prices)
    desk.use('tickers = ["AAA", "BBB", "CCC"]\nstart = 2024-01-01')
    desk.hold(AAA=300, BBB=100, CCC=60, CASH=1234.56)
    desk.rebalance()
    assert (desk.result()["id"], desk.result()["repeat"]) == (3, True)
    assert (desk.out / "orders.csv").read_text().splitlines()[1:] == [
        "BBB,sell,50,124.41,6220.5",
        "AAA,buy,125,42.72,5340",
        "CCC,buy,11,184.83,2033.13",
    ]
    yahoo.now = "2024-06-28 23:00"
    desk.rebalance()
    decisions = desk.history()["decisions"]
    assert [(one["id"], one["superseded_by"]) for one in decisions] == [
        (1, None),
        (2, 3),
        (3, None),
        (4, None),
    ]
    assert decisions[0]["outcome"]["realised_return"] == pytest.approx(
        earned(decisions[0], desk.prices, "2024-05-02")
    )
