import json
import shutil

import pytest

from tests.rebalance.desk import LAST_DAY, Desk, made_up_prices
from tests.report.examples import HOSTILE, HOSTILE_NAME, written

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
LAPTOP, PHONE = 1280, 360
PAGES = ["everything", "hundred", "tracker", "failing"]
# Wide tables scroll inside a box of their own on a phone, but nothing may need to on a laptop.
SCROLLING = (
    "[...document.querySelectorAll('.scroll')].filter(box => box.scrollWidth > box.clientWidth + 1).length"
)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def check_page(browser, path):
    page, requests, complaints = browser.new_page(viewport={"width": LAPTOP, "height": 800}), [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.goto(path.as_uri())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate(SCROLLING) == 0
    for width in (LAPTOP, PHONE):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert complaints == []
    page.close()


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_self_contained_quiet_and_fits_the_screen(browser, name):
    check_page(browser, written(name).folder / "report.html")


def test_a_rebalances_page_is_self_contained_quiet_and_fits_the_screen(browser, tmp_path):
    desk = Desk(tmp_path)
    desk.price(made_up_prices(tickers=["AAA", "BBB", *HOSTILE[:5]]))
    desk.rebalance("--as-of", LAST_DAY, "--workers=1", name=json.dumps(HOSTILE_NAME))
    check_page(browser, desk.out / "report.html")
