"""A study's result.json."""

import pandas as pd

from riskcop.report.shared.documents import Document, heading
from riskcop.study import Study
from riskcop.study.replay import Replay
from riskcop.study.result import Assessment, Bootstrap, Dependence, Forecast, Level, Replicates, Tracking


def study_document(study: Study) -> Document:
    """Return the fields of result.json."""
    assets = list(study.assets)
    return heading("study", study) | {
        "observations": study.observations,
        "start": study.start,
        "end": study.end,
        "degrees": study.degrees,
        "largest_eigenvalue": study.largest_eigenvalue,
        "scenarios": study.scenarios,
        "accuracy": study.accuracy,
        "recommended": assessment_fields(study.recommended),
        "current": study.current and assessment_fields(study.current),
        "calibration": study.calibration and study.calibration.record.reset_index(),
        "stress": stress_table(study),
        "levels": [_level(level) for level in study.levels],
        "frontier": study.frontier,
        "dependence": study.dependence and _dependence(study.dependence, assets),
        "degree_posterior": None if study.degree_pmf is None else _posterior(study.degree_pmf, assets),
        "current_calibration": study.current_calibration and study.current_calibration.record.reset_index(),
        "replays": [replay_fields(replay) for replay in study.replays],
        "current_replays": [replay_fields(replay) for replay in study.current_replays],
        "holdings": study.holdings and study.holdings.model_dump(mode="json"),
    }


def forecast_fields(forecast: Forecast) -> Document:
    """Return one level's risk, as the JSON and the workbook name it."""
    names = (
        "confidence",
        "var",
        "cvar",
        "standard_error",
        "raw_var",
        "raw_cvar",
        "factor",
        "historical_cvar",
    )
    return {name: getattr(forecast, name) for name in names}


def replay_fields(replay: Replay) -> Document:
    """Return one crisis, as the JSON and the workbook name it."""
    return {name: getattr(replay, name) for name in ("name", "start", "end", "loss", "proxied")}


def stress_table(study: Study) -> pd.DataFrame:
    """Return a row for each stress condition."""
    names = ["name", "condition", "probability", "observations", "mean_loss", "var", "cvar"]
    return pd.DataFrame([[getattr(one, name) for name in names] for one in study.stress], columns=names)


def assessment_fields(held: Assessment) -> Document:
    """Return some weights with their risk, as a report and a risk check both give them."""
    return {
        "weights": held.weights,
        "risk": [forecast_fields(forecast) for forecast in held.risk],
        "contributions": held.contributions,
        "expected_return": held.expected_return,
        "annual_return": held.annual_return,
        "unmodelled": held.unmodelled,
        "cash": held.cash,
        "currency_weights": held.currency_weights,
        "tracking": held.tracking and _tracking(held.tracking),
    }


def tracking_figures(tracking: Tracking) -> Document:
    """Return the first level's risk against the benchmark, and the beta."""
    risk = tracking.risk
    return {
        "var": risk.var,
        "cvar": risk.cvar,
        "historical_cvar": risk.historical_cvar,
        "beta": tracking.beta,
    }


def _tracking(tracking: Tracking) -> Document:
    by_ticker = {"active_weights": tracking.active_weights, "contributions": tracking.contributions}
    return tracking_figures(tracking) | by_ticker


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


def _posterior(pmf: pd.DataFrame, assets: list[str]) -> Document:
    return {"degrees": pmf.index.to_numpy(), "probabilities": pmf.reindex(columns=assets).to_numpy().T}


def _dependence(dependence: Dependence, assets: list[str]) -> Document:
    return {
        "spearman_rho": dependence.spearman_rho,
        "kendall_tau": dependence.kendall_tau,
        "joint_crashes": dependence.joint_crashes.reset_index(),
        "pairwise_rho": dependence.pairwise_rho.reindex(index=assets, columns=assets).to_numpy(),
    }
