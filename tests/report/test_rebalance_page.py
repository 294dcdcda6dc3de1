"""The page and the text of a rebalance."""

import html
import re

import pandas as pd
import pytest

from riskcop.forecast import forecaster
from tests.rebalance.desk import LAST_DAY, Desk, command, made_up_prices

HOSTILE = "=<script>x</script>"


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setattr(forecaster, "_FRESH_SCENARIOS", 2000)
    return Desk(tmp_path)


def page_of(desk, *flags, **settings):
    desk.rebalance("--as-of", LAST_DAY, *flags, **settings)
    return (desk.out / ("dry-run" if "--dry-run" in flags else "") / "report.html").read_text(
        encoding="utf-8"
    )


def rows(page, name):
    body = re.search(rf'<table id="{name}".*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    return [
        list(map(html.unescape, re.findall(r"<t[hd][^>]*>([^<]*)", row))) for row in body.split("</tr>")[:-1]
    ]


def test_the_page_shows_the_orders_and_the_account_before_and_after(desk):
    page = page_of(desk, portfolio__min_weight=0.3333, rebalance__cash_reserve=0.1)
    result = desk.result()
    before, after = result["before"], result["after"]
    assert [(row[0], row[1].lower(), row[2]) for row in rows(page, "orders")] == [
        (order["ticker"], order["side"], order["shares"]) for order in desk.orders()
    ]
    weights = {row[0]: row[2:5] for row in rows(page, "weights")}
    for ticker, target in result["target"]["weights"].items():
        assert weights[ticker] == [
            f"{one:.2%}" for one in (before["weights"][ticker], 0.9 * target, after["weights"][ticker])
        ]
    assert weights["Cash"][1] == "10.00%"
    assert rows(page, "risk") == [
        ["90%", *(f"{one['risk'][0][key]:.2%}" for one in (before, after) for key in ("var", "cvar"))]
    ]
    assert result["breaches"][0] in page


def test_a_dry_run_a_repeat_and_a_quiet_day_each_say_so(desk):
    assert "not for trading" in page_of(desk, "--dry-run")
    assert "not for trading" not in page_of(desk)
    assert "Do not place its orders twice" in page_of(desk)
    page = page_of(desk, "--supersede", rebalance__drift=0.99)
    assert "supersedes decision 1" in page
    assert "every weight is within 99% of its target" in page
    assert 'id="orders"' not in page


def test_the_page_shows_currencies_the_benchmark_and_what_was_read(desk):
    pd.DataFrame({"EURUSD": 1.25}, desk.prices.index).to_csv(desk.folder / "fx.csv")
    desk.use('files = ["prices.csv"]\ncurrency = "USD"\ncurrencies = { AAA = "EUR" }\nrates = ["fx.csv"]')
    page = page_of(desk, portfolio__benchmark="{BBB=1}", portfolio__min_cash=0.25)
    after = desk.result()["after"]
    [sale] = [order for order in desk.orders() if order["currency"] == "EUR"]
    assert rows(page, "currencies")[1] == [
        "EUR", "1.25", f"−{float(sale['value']):,.2f}", f"{after['weights']['AAA']:.2%}",
    ]  # fmt: skip
    weights = {row[0]: row for row in rows(page, "weights")}
    assert weights["BBB"][5] == f"−{1 - after['weights']['BBB']:.2%}"
    assert weights["Cash"][3] == "25.00%"
    assert rows(page, "tracking")[0][2] == f"{after['tracking']['cvar']:.2%}"
    assert "AAA 900, BBB 10" in page
    assert desk.result()["holdings"]["positions"] == {"AAA": "900", "BBB": "10"}


def test_users_text_stays_text(desk):
    desk.price(made_up_prices(tickers=(HOSTILE, "O'NEIL; --", "CCC")))
    desk.hold(CASH=90_000, **{"<img src=x>": 1})
    page = page_of(desk, name="<script>", portfolio__min_weight=0.1)
    assert "<script" not in page
    assert "<img" not in page
    assert HOSTILE in [row[0] for row in rows(page, "orders")]
    assert {order["ticker"] for order in desk.orders()} == {f"'{HOSTILE}", "O'NEIL; --", "CCC"}


def test_the_terminal_lists_each_order(desk):
    run = command(
        "rebalance", desk.strategy, "--holdings", desk.holdings, "--state", desk.state, "--as-of", LAST_DAY
    )
    listed = [line.split()[:3] for line in run.stdout.splitlines()]
    assert desk.orders()
    assert all([order["ticker"], order["side"], order["shares"]] in listed for order in desk.orders())
    assert "AAA 900, BBB 10" in run.stdout
    assert str(desk.out / "orders.csv") in run.stderr
