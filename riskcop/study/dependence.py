"""How the assets move together, in the model and in the data that it was fitted to."""

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.forecast import Forecaster
from riskcop.scenarios import ScenarioModel
from riskcop.study.result import Dependence

_QUANTILES = (0.10, 0.05, 0.01)


def measure_dependence(forecaster: Forecaster) -> Dependence:
    copula, assets = forecaster.model.copula, forecaster.window.assets
    crashes = {
        "model": [_mean_over_pairs(q * copula.pairwise_lower_tail_concentration(q)) for q in _QUANTILES],
        "data": [_mean_over_pairs(_observed_together(forecaster.model, q)) for q in _QUANTILES],
        "independent": [q * q for q in _QUANTILES],
    }
    return Dependence(
        spearman_rho=copula.spearman_rho(),
        kendall_tau=copula.kendall_tau(),
        pairwise_rho=pd.DataFrame(copula.pairwise_spearman_rho(), assets, assets),
        joint_crashes=pd.DataFrame(crashes, pd.Index(_QUANTILES, name="quantile")),
    )


def _observed_together(model: ScenarioModel, quantile: float) -> Floats:
    """Return the share of periods with both assets in their worst share. Rows on its edge count in part."""
    rows, in_tail = len(model.sample), np.empty_like(model.sample)
    for column, ordered in enumerate(model.margins.ordered):
        low, high = (np.searchsorted(ordered, model.sample[:, column], side) for side in ("left", "right"))
        in_tail[:, column] = np.clip((quantile * rows - low) / (high - low), 0, 1)
    return in_tail.T @ in_tail / rows


def _mean_over_pairs(matrix: Floats) -> float:
    return float(matrix[np.triu_indices(len(matrix), 1)].mean())
