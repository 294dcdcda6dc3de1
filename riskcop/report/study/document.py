"""A study's result.json."""

import pandas as pd

from riskcop.report.shared.documents import Document, heading
from riskcop.study import Study
from riskcop.study.result import Assessment, Bootstrap, Dependence, Forecast, Level, Replicates


def study_document(study: Study) -> Document:
    pmf = study.degree_pmf
    return heading("study", study) | {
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
