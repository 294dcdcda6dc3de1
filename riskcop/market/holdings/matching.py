"""The earlier way to match a statement, until the rebalance has moved to ``riskcop.market.holdings``."""

from collections.abc import Collection, Mapping
from decimal import Decimal

import pandas as pd

from riskcop.market.holdings import positions
from riskcop.market.holdings.positions import Holdings
from riskcop.market.holdings.statement import Statement
from riskcop.market.market import Market
from riskcop.market.settings import DataSettings


def match_holdings(
    statement: Statement, tickers: Collection[str], currencies: Mapping[str, str], cash: Decimal | None = None
) -> Holdings:
    market = Market(pd.DataFrame(columns=list(tickers)), currencies=dict(currencies))
    return positions.match_holdings(statement, market, DataSettings(), cash)
