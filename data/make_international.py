"""Write the made-up prices and exchange rates of strategies/international.toml.

Run it as `python data/make_international.py`.
"""

from dataclasses import dataclass
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd

FIRST_DAY, LAST_DAY = "2018-01-04", "2023-12-22"
DAYS = pd.bdate_range(FIRST_DAY, LAST_DAY, name="date")


@dataclass(frozen=True)
class Stock:
    """``late`` is the share of a day's world news that comes after its exchange has closed."""

    exchange: str
    first_price: float
    decimals: int
    beta: float
    late: float


@dataclass(frozen=True)
class Currency:
    """Units for one euro. A positive ``beta`` weakens the currency when stocks rise."""

    first_rate: float
    decimals: int
    beta: float


STOCKS = {
    "NEWYORK1": Stock("XNYS", 120, 2, beta=1.2, late=0.0),
    "NEWYORK2": Stock("XNYS", 45, 2, beta=0.8, late=0.0),
    "FRANKFURT": Stock("XETR", 80, 2, beta=1.1, late=0.3),
    "LONDON": Stock("XLON", 640, 1, beta=0.9, late=0.3),
    "ZURICH": Stock("XSWX", 95, 2, beta=0.7, late=0.3),
    "TOKYO": Stock("XTKS", 4200, 0, beta=1.0, late=0.7),
}
CURRENCIES = {
    "USD": Currency(1.20, 4, beta=0.1),
    "GBP": Currency(0.89, 4, beta=-0.1),
    "CHF": Currency(1.17, 4, beta=0.1),
    "JPY": Currency(135.0, 2, beta=0.25),
}


def made_up_market(seed: int = 1) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return prices with each exchange's holidays left empty, and daily rates."""
    generator = np.random.default_rng(seed)

    def shocks(scale: float) -> np.ndarray:
        return scale * generator.standard_t(5, len(DAYS))

    world = shocks(0.007)
    prices = pd.DataFrame(index=DAYS)
    for ticker, stock in STOCKS.items():
        news = (1 - stock.late) * world + stock.late * np.roll(world, 1)
        path = stock.first_price * np.exp(np.cumsum(0.0003 + stock.beta * news + shocks(0.007)))
        sessions = exchange_calendars.get_calendar(stock.exchange, start=FIRST_DAY, end=LAST_DAY).sessions
        prices[ticker] = np.where(DAYS.isin(sessions), path.round(stock.decimals), np.nan)
    rates = pd.DataFrame(index=DAYS)
    for code, currency in CURRENCIES.items():
        path = currency.first_rate * np.exp(np.cumsum(currency.beta * world + shocks(0.003)))
        rates[code] = path.round(currency.decimals)
    return prices.dropna(how="all"), rates


if __name__ == "__main__":
    for table, name in zip(made_up_market(), ("made_up_prices.csv", "made_up_rates.csv"), strict=True):
        table.to_csv(Path(__file__).with_name(name), float_format="%g", lineterminator="\n")
