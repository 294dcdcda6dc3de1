"""The files that each kind of result becomes."""

import os
from pathlib import Path
from typing import Any

from riskcop.backtest import Backtest
from riskcop.errors import InputError
from riskcop.monitor import RiskCheck
from riskcop.output import publish
from riskcop.report.backtest.document import backtest_document
from riskcop.report.backtest.page import backtest_page
from riskcop.report.backtest.tables import backtest_csvs
from riskcop.report.monitor.document import monitor_document
from riskcop.report.monitor.page import monitor_page
from riskcop.report.monitor.workbook import monitor_workbook
from riskcop.report.shared.documents import json_text
from riskcop.report.study.document import study_document
from riskcop.report.study.page import study_page
from riskcop.report.study.tables import study_csvs
from riskcop.report.study.workbook import study_workbook
from riskcop.study import Study


def write_report(result: Study | Backtest | RiskCheck, folder: str | os.PathLike[str]) -> Path:
    """Write the result's files to ``folder``, in place of any earlier report. Return the path of report.html."""
    files = {"result.json": result_json(result).encode()}
    if isinstance(result, Study):
        files |= {**study_csvs(result), "report.xlsx": study_workbook(result), **study_page(result)}
    elif isinstance(result, RiskCheck):
        files |= {"report.xlsx": monitor_workbook(result), **monitor_page(result)}
    else:
        files |= backtest_csvs(result) | backtest_page(result)
    return publish(files, Path(folder).expanduser())


def result_json(result: Study | Backtest | RiskCheck) -> str:
    """Return the text of result.json."""
    return json_text(_document(result))


def _document(result: object) -> dict[str, Any]:
    if isinstance(result, Study):
        return study_document(result)
    if isinstance(result, Backtest):
        return backtest_document(result)
    if isinstance(result, RiskCheck):
        return monitor_document(result)
    raise InputError(
        f"A report needs the result of run_study, run_backtest or run_risk, and was given a {type(result).__name__}."
    )
