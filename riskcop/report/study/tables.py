"""A study's CSV files, and the tables that they share with the workbook."""

import pandas as pd

from riskcop.report.shared.tables import csv_files, labelled, level_name
from riskcop.study import Study
from riskcop.study.result import Replicates


def study_csvs(study: Study) -> dict[str, bytes]:
    """Return the CSV files, by name."""
    tables = {"weights.csv": weights_table(study)}
    tables |= {f"{kind}.csv": table for kind, table in replicate_tables(study).items()}
    if study.calibration:
        tables["forecasts.csv"] = study.calibration.forecasts
    if study.current_calibration:
        tables["current_forecasts.csv"] = study.current_calibration.forecasts
    return csv_files(tables)


def weights_table(study: Study) -> pd.DataFrame:
    """Return the recommended weights, then those of each level."""
    by_level = {f"weight_{level_name(level.confidence)}": level.weights for level in study.levels}
    return labelled(pd.DataFrame({"weight": study.recommended.weights, **by_level}), "ticker")


def replicate_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return the table of ``replicates``, and that of ``bootstrap`` if there was one."""
    kinds = {
        "replicates": [_runs(level.confidence, level.replicates) for level in study.levels],
        "bootstrap": [_runs(level.confidence, level.bootstrap) for level in study.levels if level.bootstrap],
    }
    return {kind: pd.concat(tables) for kind, tables in kinds.items() if tables}


def _runs(confidence: float, runs: Replicates) -> pd.DataFrame:
    risk = {"confidence": confidence, "replicate": range(len(runs.var)), "var": runs.var, "cvar": runs.cvar}
    return pd.concat([pd.DataFrame(risk), runs.weights], axis=1)
