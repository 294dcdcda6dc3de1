"""The page of a long-short book with a breach, a proxy and hostile names, as a reader and a browser see it."""

import numpy as np
import pytest

import riskcop
from riskcop.monitor import run_risk
from tests.markets import market, quick
from tests.report.examples import HOSTILE, HOSTILE_NAME
from tests.report.reading import Page, number
from tests.report.test_browser import browser, check_page  # noqa: F401


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    prices = market(300, assets=20)
    prices.columns = [*HOSTILE[:3], *prices.columns[3:]]
    prices.iloc[:200, 1] = np.nan
    weights = dict.fromkeys(prices.columns[:-1], 0.01) | {HOSTILE[0]: 0.02, "D": -1.5}
    strategy = quick(
        {
            "name": HOSTILE_NAME,
            "model.window": 150,
            "backtest.every": 100,
            "limits": {HOSTILE_NAME: {"horizon": 2, "max": 0.001}, "Wide": {"horizon": 1, "max": 0.9}},
            "portfolio.groups": {HOSTILE_NAME: {"tickers": HOSTILE[:2], "max_weight": 0.5}},
            "monitor.factors": ["T"],
        }
    )
    check = run_risk(prices, strategy, weights, value=2e6, workers=1)
    return check, riskcop.write_report(check, tmp_path_factory.mktemp("risk"))


def test_the_page_names_the_breach_the_driver_and_the_proxy(written):
    check, path = written
    page = Page(path)
    assert "The book breaches 1 of its 3 limits" in page.text
    assert "driven most by D, a short position of 150.0% of its value" in page.text
    assert "These breaches are hypothetical" in page.text
    assert page.tables["replays"][1][-1] == HOSTILE[1]
    assert "script" not in {tag for tag, _ in page.tags}
    _, *rows, total = page.tables["positions"]
    assert sum(number(row[1]) for row in rows) == pytest.approx(1) == number(total[1])
    assert sum(number(row[3]) for row in rows if row[3]) == pytest.approx(
        check.current.risk[0].cvar, abs=1e-4
    )
    assert len(page.tables["others"]) - 1 == 19 - 15


def test_the_page_fits_the_screen_with_its_verdict_first(browser, written):  # noqa: F811
    check_page(browser, written[1])
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.goto(written[1].as_uri())
    assert page.evaluate("document.querySelector('#verdict').getBoundingClientRect().bottom") < 800
    # The width inside the margins of A4, which is narrower than Letter.
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    page.close()
