"""Seeded scenarios of any size, which need no data."""

import numpy as np

from riskcop.arrays import Floats

_SECTORS = 10


def simulated_returns(scenarios: int, assets: int, seed: int = 0) -> Floats:
    """Return daily stock returns: a market factor, ten sectors and each stock's own noise, all Student t."""
    rng = np.random.default_rng(seed)
    means, betas = rng.uniform(0, 0.001, assets), rng.uniform(0.5, 1.4, assets)
    returns = rng.uniform(0.006, 0.014, assets) * rng.standard_t(4, (scenarios, assets))
    returns += 0.004 * rng.standard_t(4, (scenarios, _SECTORS))[:, np.arange(assets) % _SECTORS]
    returns += 0.007 * betas * rng.standard_t(4, (scenarios, 1)) + means
    return returns
