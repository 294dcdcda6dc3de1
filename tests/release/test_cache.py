"""A price cache written by 1.0.0 still serves."""

import pandas as pd
import pytest

import riskcop
from tests.fake_yahoo import FakeYahoo


def test_the_cache_gives_the_same_table_without_a_request(old_desk, monkeypatch):
    monkeypatch.setenv("RISKCOP_CACHE_DIR", str(old_desk / "cache"))
    yahoo = FakeYahoo(monkeypatch, old_desk, now="2024-07-15 12:00")
    with pytest.warns(riskcop.RiskcopWarning, match="different currencies"):
        table = riskcop.download_prices(["AAPL", "KO", "BP.L"], "2024-04-01", "2024-06-28")
    old = pd.read_csv("downloaded.csv", index_col=0, parse_dates=True)
    pd.testing.assert_frame_equal(table, old, check_index_type=False, rtol=1e-14)
    assert "different currencies" in table.attrs["warnings"][0]
    assert yahoo.requests == []
