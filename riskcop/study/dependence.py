"""How the assets move together, in the model and in the data that it was fitted to."""

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.copula import ECBC
from riskcop.forecast import Forecaster, Stream
from riskcop.study.result import Dependence

_QUANTILES = (0.10, 0.05, 0.01)
_DRAWS = 20_000
_CLOSE_DEGREE = 1_000


def measure_dependence(forecaster: Forecaster) -> Dependence:
    """Return rank correlations, and how often two assets crash together."""
    joint, assets = forecaster.model.joint, forecaster.assets
    if joint.decorrelation is None:
        copula = joint.copula
        modelled = [q * copula.pairwise_lower_tail_concentration(q) for q in _QUANTILES]
    else:
        # The fitted copula joins components, so the assets' crashes are counted in draws. Those follow the data
        # closely, as does a copula of high degree, which gives the rank correlations without noise.
        copula = ECBC(joint.sample, min(len(joint.sample), _CLOSE_DEGREE))
        modelled = _seen_together(
            joint.draw(_DRAWS, np.random.default_rng(forecaster.seed(Stream.DEPENDENCE)))
        )
    crashes = {
        "model": list(map(_mean_over_pairs, modelled)),
        "data": list(map(_mean_over_pairs, _seen_together(joint.sample))),
        "independent": [q * q for q in _QUANTILES],
    }
    return Dependence(
        spearman_rho=copula.spearman_rho(),
        kendall_tau=copula.kendall_tau(),
        pairwise_rho=pd.DataFrame(copula.pairwise_spearman_rho(), assets, assets),
        joint_crashes=pd.DataFrame(crashes, pd.Index(_QUANTILES, name="quantile")),
    )


def _seen_together(sample: Floats) -> list[Floats]:
    """Return, for each quantile, the share of rows with both assets in it. Rows on its edge count in part."""
    shares = []
    for quantile in _QUANTILES:
        size = quantile * len(sample)
        edge = np.partition(sample, int(size), axis=0)[int(size)]
        below, at_edge = sample < edge, sample == edge
        in_tail = below + at_edge * (size - below.sum(axis=0)) / at_edge.sum(axis=0)
        shares.append(in_tail.T @ in_tail / len(sample))
    return shares


def _mean_over_pairs(matrix: Floats) -> float:
    return float(matrix[np.triu_indices(len(matrix), 1)].mean())
