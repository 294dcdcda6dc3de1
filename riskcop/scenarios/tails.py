"""VaR and CVaR of many portfolios' equally likely losses at once."""

from collections.abc import Sequence

import numpy as np

from riskcop.arrays import Floats
from riskcop.portfolio.risk import value_at_risk


def tail_risks(losses: Floats, levels: Sequence[float]) -> tuple[Floats, Floats]:
    """Return the VaR and the CVaR that ``tail_risk`` gives along the last axis, which becomes one of levels."""
    count = losses.shape[-1]
    ranks = np.arange(count, dtype=float)
    beyond = [count - 1 - int(value_at_risk(ranks, level)) for level in levels]
    first = count - 1 - max(beyond)
    worst_first = np.sort(np.partition(losses, first, axis=-1)[..., first:], axis=-1)[..., ::-1]
    var = worst_first[..., beyond]
    excess = [(worst_first[..., :size] - worst_first[..., [size]]).sum(axis=-1) for size in beyond]
    return var + 0.0, var + np.stack(excess, axis=-1) / count / (1 - np.array(levels))
