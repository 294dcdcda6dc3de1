import pandas as pd
import pytest

from riskcop.market import DataSettings, Market
from riskcop.market.holdings import HoldingsSettings, match_holdings, read_statement

TICKERS = ("AAA", "BRK-B", "NA", "0700.HK")


@pytest.fixture
def read(tmp_path):
    """Return a function from a file's text, and the keys of [holdings], to its holdings."""

    def read(
        text,
        tickers=TICKERS,
        currencies=None,
        cash=None,
        encoding="utf-8",
        as_of=None,
        cash_symbols=(),
        **keys,
    ):
        (tmp_path / "held.csv").write_bytes(text.encode(encoding))
        data, settings = DataSettings(), HoldingsSettings(cash=cash_symbols, **keys)
        market = Market(pd.DataFrame(columns=list(tickers)), currencies=currencies or {})
        return match_holdings(
            read_statement(tmp_path / "held.csv", settings, data, as_of), market, data, cash
        )

    return read
