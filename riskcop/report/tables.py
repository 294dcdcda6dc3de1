"""The CSV files, and the tables that they share with the workbook."""

from collections.abc import Iterator, Mapping

import pandas as pd

from riskcop.backtest import Backtest
from riskcop.output import csv_text
from riskcop.study import Study
from riskcop.study.result import Replicates


def level_name(confidence: float) -> str:
    """Return a level as it stands in a column's or a file's name: 95, 97.5."""
    return f"{100 * confidence:.12g}"


def csv_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    return {name: csv_text(rows(table)).encode(errors="replace") for name, table in tables.items()}


def rows(table: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """Yield the header and then each row, without the index. Columns may share a name, as a ticker can be any word."""
    yield tuple(table.columns)
    columns = [
        column.dt.strftime("%Y-%m-%d") if column.dtype.kind == "M" else column for _, column in table.items()
    ]
    yield from zip(*(column.tolist() for column in columns), strict=True)


def study_csvs(study: Study) -> dict[str, bytes]:
    tables = {"weights.csv": weights_table(study)}
    tables |= {f"{kind}.csv": table for kind, table in replicate_tables(study).items()}
    if study.calibration:
        tables["forecasts.csv"] = study.calibration.forecasts
    return csv_files(tables)


def backtest_csvs(backtest: Backtest) -> dict[str, bytes]:
    return csv_files(
        {
            "weights.csv": labelled(backtest.weights, "date"),
            "forecasts.csv": backtest.forecasts,
            "portfolio_returns.csv": labelled(backtest.returns, "date"),
        }
    )


def labelled(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the table with its index as a first column of this name."""
    return table.reset_index(names=name, allow_duplicates=True)


def weights_table(study: Study) -> pd.DataFrame:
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
