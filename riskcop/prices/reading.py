"""Files to a table."""

import pandas as pd

from riskcop.prices.frames import checked_table
from riskcop.prices.market import Market
from riskcop.prices.settings import DataSettings


def read_market(data: DataSettings, *, for_trading: bool = False) -> Market:
    table = checked_table(
        pd.concat([pd.read_csv(path, index_col=0) for path in data.files], axis=1), data.holds
    )
    table = table.loc[
        data.start and str(data.start) : data.end and str(data.end), list(data.tickers or table)
    ]
    table.attrs["source"] = ", ".join(path.name for path in data.files)
    return Market(table, table, "The only price in the files.", {})
