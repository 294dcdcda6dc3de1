import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

from riskcop import InputError, Strategy, write_report
from riskcop.report import result_json
from tests.report import examples
from tests.report.examples import BACKTESTS, HOSTILE, STUDIES, written

MANUAL = Path(__file__).parents[2] / "docs" / "output.md"
BY_TICKER = {
    "weights",
    "contributions",
    "degrees",
    "strategy",
    "unmodelled",
    "active_weights",
    "currency_weights",
}


def csv_rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}


def field_names(value):
    if isinstance(value, list):
        return set().union(*map(field_names, value))
    if isinstance(value, dict):
        return set(value).union(*(field_names(item) for key, item in value.items() if key not in BY_TICKER))
    return set()


def test_each_kind_of_result_writes_its_files():
    always = {"report.html", "result.json", "weights.csv", "figures"}
    expected = {
        "hundred": {"replicates.csv", "report.xlsx"},
        "everything": {
            "replicates.csv",
            "report.xlsx",
            "bootstrap.csv",
            "forecasts.csv",
            "current_forecasts.csv",
        },
        "failing": {"forecasts.csv", "portfolio_returns.csv"},
    }
    for name, others in expected.items():
        assert {path.name for path in written(name).folder.iterdir()} == always | others


@pytest.mark.parametrize("name", STUDIES + BACKTESTS)
def test_the_manual_names_every_field_and_file(name):
    report = written(name)
    documented = set(
        re.findall(r"[\w.-]+", " ".join(re.findall(r"`([^`\n]+)`", MANUAL.read_text(encoding="utf-8"))))
    )
    names = {re.sub(r"-[\d.]+\.svg", "-LEVEL.svg", Path(path).name) for path in files(report.folder)}
    assert field_names(report.document) | names <= documented


def test_a_studys_json_holds_its_numbers_exactly():
    study, document = written("everything").result, written("everything").document
    assert (document["format"], document["kind"], document["assets"]) == (1, "study", HOSTILE)
    assert (document["start"], document["end"]) == ("2001-03-23", "2001-08-10")
    assert Strategy(**document["strategy"]).model_dump() == study.strategy.model_dump()
    assert document["recommended"]["weights"] == study.recommended.weights.to_dict()
    assert document["current"]["risk"][1]["cvar"] == study.current.risk[1].cvar
    assert document["stress"][1]["mean_loss"] is None
    for entry, level in zip(document["levels"], study.levels, strict=True):
        assert np.mean(entry["replicates"]["weights"], axis=0) == pytest.approx(
            list(entry["weights"].values())
        )
        assert entry["historical"]["cvar"] == level.historical.cvar
        assert entry["bootstrap"]["cvar_interval"] == list(level.bootstrap.cvar_interval)


def test_what_a_result_lacks_is_null_or_empty():
    study, backtest = written("sparse").document, written("in_cash").document
    assert [study["current"], study["levels"][0]["historical"], study["levels"][0]["bootstrap"]] == [None] * 3
    assert study["frontier"] == study["stress"] == []
    assert np.sum(study["degree_posterior"]["probabilities"], axis=1) == pytest.approx([1, 1])
    assert backtest["performance"][0]["sharpe"] is None


def test_arrays_follow_the_assets_when_a_benchmark_is_modelled_too():
    study, document = written("tracker").result, written("tracker").document
    assert document["assets"] == ["A", "B", "C"] and "INDEX" in study.dependence.pairwise_rho
    assert np.shape(document["dependence"]["pairwise_rho"]) == (3, 3)
    assert document["dependence"]["pairwise_rho"][0][2] == study.dependence.pairwise_rho.loc["A", "C"]


def test_cash_currencies_and_tracking_reach_the_json_and_the_workbook():
    report = written("tracker")
    current, book = report.document["current"], openpyxl.load_workbook(report.folder / "report.xlsx")
    assert current["cash"] == pytest.approx(0.1)
    assert current["currency_weights"] == pytest.approx({"EUR": 0.5, "USD": 0.4})
    assert current["tracking"]["active_weights"] == pytest.approx({"A": 0.5, "B": 0, "C": 0, "INDEX": -0.7})
    assert sum(current["tracking"]["contributions"].values()) == pytest.approx(current["tracking"]["cvar"])
    sheets = {sheet.title: pd.DataFrame(list(sheet.values)[1:], columns=next(sheet.values)) for sheet in book}
    assert sheets["Tracking"]["beta"][1] == pytest.approx(current["tracking"]["beta"])
    assert list(sheets["Currencies"]["current"]) == pytest.approx([0.5, 0.4])
    held = sheets["Weights"].set_index("ticker")["current_weight"]
    assert held.to_dict() == {"A": 0.5, "B": 0, "C": 0, "INDEX": 0.3, "NEW": 0.1}
    assert list(sheets["Risk"])[-3:] == ["annual_return", "cash", "historical_cvar"]


def test_a_studys_csv_files_agree_with_its_json():
    report = written("everything")
    header, *weights = csv_rows(report.folder / "weights.csv")
    assert header == ["ticker", "weight", "weight_95", "weight_97.5"]
    assert [float(row[3]) for row in weights] == list(report.document["levels"][1]["weights"].values())
    for kind in ("replicates", "bootstrap"):
        header, *rows = csv_rows(report.folder / f"{kind}.csv")
        runs = report.document["levels"][1][kind]
        assert header[:4] == ["confidence", "replicate", "var", "cvar"]
        last = [0.975, len(runs["var"]) - 1, runs["var"][-1], runs["cvar"][-1], *runs["weights"][-1]]
        assert list(map(float, rows[-1])) == last


def test_a_backtests_csv_files_read_back_as_its_tables():
    report = written("unbreached")
    tables = {
        "forecasts.csv": report.result.forecasts.set_index("date"),
        "weights.csv": report.result.weights,
        "portfolio_returns.csv": report.result.returns,
    }
    for name, table in tables.items():
        read = pd.read_csv(report.folder / name, index_col="date")
        assert list(read.index) == list(table.index.strftime("%Y-%m-%d"))
        pd.testing.assert_frame_equal(
            read, table.set_axis(read.index), check_dtype=False, check_names=False, rtol=1e-12
        )


def test_the_workbook_has_the_same_numbers_and_no_formula():
    report = written("everything")
    book = openpyxl.load_workbook(report.folder / "report.xlsx")
    _, *weights = book["Weights"].values
    assert [row[0] for row in weights][:-1] == HOSTILE[:-1]
    assert [row[1] for row in weights] == pytest.approx(list(report.result.recommended.weights))
    first = dict(zip(*list(book["Risk"].values)[:2], strict=True))
    assert first["cvar"] == pytest.approx(report.result.recommended.risk[0].cvar)
    assert ("warning", report.result.warnings[0]) in book["About"].values
    assert [cell.value for cell in book["Stress"]["A"]] == ["name", "=cmd()", "<r>&</r>"]
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}


@pytest.mark.parametrize("name", ["everything", "failing"])
def test_hostile_tickers_stay_text_in_csv_files_and_figures(name):
    folder = written(name).folder
    cells = {cell for path in folder.glob("*.csv") for row in csv_rows(path) for cell in row}
    assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)
    drawn = [element for path in folder.glob("figures/*") for element in ElementTree.parse(path).iter()]
    assert {*HOSTILE[1:-1], "<script>alert…ipt>"} <= {element.text for element in drawn}
    assert not any(element.tag.endswith("script") for element in drawn)


def test_the_same_inputs_give_the_same_bytes(tmp_path, recwarn):
    write_report(examples.everything(), str(tmp_path))
    assert files(tmp_path) == files(written("everything").folder)
    assert not [warning for warning in recwarn if issubclass(warning.category, UserWarning | RuntimeWarning)]


def test_result_json_is_the_file():
    report = written("failing")
    assert result_json(report.result).encode() == (report.folder / "result.json").read_bytes()


def test_anything_but_a_result_is_refused(tmp_path):
    with pytest.raises(InputError, match="run_study, run_backtest or run_risk, and was given a DataFrame"):
        write_report(pd.DataFrame(), tmp_path / "out")
    assert not (tmp_path / "out").exists()
