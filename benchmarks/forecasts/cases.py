"""The 21 real markets, and the half of them on which the settings were chosen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import riskcop
from benchmarks.harness import shared_file

MARKETS = (
    "ff17_industries",
    "multi_asset_etfs",
    "bond_etfs",
    "brazil_adrs",
    "commodity_futures",
    "currencies",
    "euro_stocks",
    "hongkong_stocks",
    "world_indices",
)
# Every other basket and every other market, fixed before any setting was tried.
TUNING = frozenset(
    {*(f"{name} {number}" for name in ("S&P", "Nasdaq") for number in (1, 3, 5)), *MARKETS[::2]}
)


@dataclass(frozen=True)
class Case:
    """A table of daily prices."""

    name: str
    prices: pd.DataFrame


def load_cases(seed: int) -> list[Case]:
    """Return the paper's ten stocks, eleven random baskets of stocks with a full history, and the nine markets."""

    def stocks(name: str) -> pd.DataFrame:
        return riskcop.read_prices(shared_file(f"data/prices/{name}")).dropna(axis=1)

    universes = [("S&P", stocks("sp481_adj.csv.gz")), ("Nasdaq", stocks("nasdaq137_adj.csv.gz"))]
    generator = np.random.default_rng(seed)
    cases = [Case("The paper's ten", stocks("nasdaq10_long_adj.csv"))]
    for number in range(11):
        name, prices = universes[number % 2]
        tickers = generator.choice(prices.columns, generator.integers(10, 31), replace=False)
        cases.append(Case(f"{name} {number // 2 + 1}", prices[tickers]))
    return cases + [
        Case(name, riskcop.read_prices(shared_file(f"data/markets/{name}.csv.gz"))) for name in MARKETS
    ]
