"""Backtest several models on the same prices, and compare their returns and their risk forecasts.

Run it as `python compare_settings.py`, or with a price file as its argument.
"""

import sys

import pandas as pd

import riskcop

BASE = {
    "model.window": 750,
    "simulation.bound": "tight",
    "simulation.replicates": 2,
    "portfolio.confidence": 0.975,
    "portfolio.cost_bps": 5,
    "portfolio.cost_periods": 63,
    "backtest.every": "quarter",
}
CANDIDATES = {
    "paper": {},
    "ewma": {"model.volatility": "ewma"},
    "ewma, calibrated": {"model.volatility": "ewma", "model.calibrate": True},
}

prices = riskcop.read_prices(sys.argv[1]) if sys.argv[1:] else riskcop.sample_prices().loc["2017":]
rows = {}
for name, changes in CANDIDATES.items():
    backtest = riskcop.run_backtest(prices, riskcop.Strategy().replace(BASE | changes))
    performance = backtest.performance.loc["strategy", ["annual_return", "realised_cvar", "annual_turnover"]]
    scores = backtest.scores.loc[("strategy", 0.975), ["breach_rate", "kupiec_p", "z2"]]
    rows[name] = {**performance, **scores}

print(pd.DataFrame(rows).T.round(3).to_string())
