"""Made-up markets and small strategies."""

import numpy as np
import pandas as pd

import riskcop
from riskcop.market.inputs import prepare_inputs
from riskcop.parallel import Runner
from riskcop.study import take_snapshot


def market(rows=200, assets=3, seed=0):
    """Prices with a common factor and fat tails, for tickers A, B, C and so on."""
    generator = np.random.default_rng(seed)
    shocks = generator.standard_t(5, (rows, assets)) + generator.standard_t(5, (rows, 1))
    returns = 0.0005 + shocks * np.linspace(0.004, 0.008, assets)
    dates = pd.bdate_range("2020-01-01", periods=rows, name="date")
    return pd.DataFrame(
        100 * np.cumprod(1 + returns, axis=0), dates, list("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:assets])
    )


QUICK = {
    "model.degrees": 30,
    "simulation.scenarios": 600,
    "simulation.replicates": 3,
    "portfolio.confidence": 0.9,
}


def quick(changes=None):
    return riskcop.Strategy().replace(QUICK | (changes or {}))


def snapshot(changes=None, prices=None, holdings=None):
    """The quick strategy's model on the last date."""
    strategy = quick(changes)
    inputs = prepare_inputs(market() if prices is None else prices, strategy.data)
    return take_snapshot(inputs, strategy, Runner(workers=1), holdings)


def tail_mean(losses, confidence):
    """CVaR by brute force: the least value of Rockafellar and Uryasev's function over the losses."""
    losses = np.sort(np.asarray(losses))
    excess = np.cumsum(losses[::-1])[::-1] - losses * np.arange(len(losses), 0, -1)
    return (losses + excess / (len(losses) * (1 - confidence))).min()
