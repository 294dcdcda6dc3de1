"""result.json. Every field is promised, and docs/output.md defines it; a new one keeps ``format`` as it is."""

import json
import math
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from riskcop.backtest import Backtest
from riskcop.study import Study
from riskcop.study.result import Assessment, Bootstrap, Dependence, Forecast, Level, Replicates
from riskcop.version import __version__

_FORMAT = 1

Document = dict[str, Any]


def json_text(document: Document) -> str:
    """Return strict JSON. A Series is an object, a DataFrame a list of rows, and a missing number null."""
    return json.dumps(_plain(document), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        # Adding zero turns -0.0 into 0.0.
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all():
        return (value + 0.0).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.isoformat()[:10] if isinstance(value, date) else value


def _heading(kind: str, result: Study | Backtest) -> Document:
    return {
        "format": _FORMAT,
        "kind": kind,
        "version": __version__,
        "strategy": result.strategy.model_dump(mode="json"),
        "data_source": result.data.source,
        "data_is_sample": result.data.is_sample,
        "data_sha256": result.data.sha256,
        "assets": result.assets,
        "horizon": result.strategy.model.horizon,
        "period": result.frequency.unit,
        "periods_per_year": result.frequency.periods_per_year,
        "warnings": result.warnings,
    }


def study_document(study: Study) -> Document:
    pmf = study.degree_pmf
    return _heading("study", study) | {
        "observations": study.observations,
        "start": study.start,
        "end": study.end,
        "degrees": study.degrees,
        "largest_eigenvalue": study.largest_eigenvalue,
        "scenarios": study.scenarios,
        "accuracy": study.accuracy,
        "recommended": _assessment(study.recommended),
        "current": study.current and _assessment(study.current),
        "calibration": study.calibration and study.calibration.record.reset_index(),
        "stress": stress_table(study),
        "levels": [_level(level) for level in study.levels],
        "frontier": study.frontier,
        "dependence": _dependence(study.dependence),
        "degree_posterior": None
        if pmf is None
        else {"degrees": pmf.index.to_numpy(), "probabilities": pmf.to_numpy().T},
    }


def forecast_fields(forecast: Forecast) -> Document:
    names = ("confidence", "var", "cvar", "standard_error", "raw_var", "raw_cvar", "factor")
    return {name: getattr(forecast, name) for name in names}


def stress_table(study: Study) -> pd.DataFrame:
    names = ["name", "condition", "probability", "observations", "mean_loss", "var", "cvar"]
    return pd.DataFrame([[getattr(one, name) for name in names] for one in study.stress], columns=names)


def _assessment(held: Assessment) -> Document:
    return {
        "weights": held.weights,
        "risk": [forecast_fields(forecast) for forecast in held.risk],
        "contributions": held.contributions,
        "expected_return": held.expected_return,
        "annual_return": held.annual_return,
        "unmodelled": held.unmodelled,
    }


def _level(level: Level) -> Document:
    past = level.historical
    return {
        "confidence": level.confidence,
        "weights": level.weights,
        "var": level.var,
        "cvar": level.cvar,
        "standard_error": level.standard_error,
        "historical": past and {"weights": past.weights, "var": past.var, "cvar": past.cvar},
        "replicates": _replicates(level.replicates),
        "bootstrap": level.bootstrap and _replicates(level.bootstrap),
    }


def _replicates(runs: Replicates) -> Document:
    fields = {"weights": runs.weights.to_numpy(), "var": runs.var, "cvar": runs.cvar}
    return {**fields, "cvar_interval": runs.cvar_interval} if isinstance(runs, Bootstrap) else fields


def _dependence(dependence: Dependence) -> Document:
    return {
        "spearman_rho": dependence.spearman_rho,
        "kendall_tau": dependence.kendall_tau,
        "joint_crashes": dependence.joint_crashes.reset_index(),
        "pairwise_rho": dependence.pairwise_rho.to_numpy(),
    }


def backtest_document(backtest: Backtest) -> Document:
    return _heading("backtest", backtest) | {
        "rule": backtest.rule,
        "start": backtest.growth.index[0],
        "end": backtest.growth.index[-1],
        "performance": backtest.performance.reset_index(),
        "scores": backtest.scores.reset_index(),
        "verdicts": backtest.verdicts,
        "decisions": backtest.decisions,
    }
