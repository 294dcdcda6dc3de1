import json
import re
from dataclasses import replace

import openpyxl
import pytest

from riskcop import write_report
from riskcop.market.holdings import HoldingsSummary
from riskcop.report.shared import wording
from tests.report.examples import BACKTESTS, HOSTILE, HOSTILE_NAME, STUDIES, prices, written
from tests.report.reading import Chart, Page, number


@pytest.mark.parametrize("name", STUDIES + BACKTESTS)
def test_a_page_is_finished_prose_that_shows_every_warning(name):
    report = written(name)
    assert not re.search(
        r"\b(nan|None|inf|NaT)\b(?! of these)|[a-z%]\.[A-Z][a-z]* | [,.;] ", report.page.text
    )
    assert all(" ".join(warning.split()) in report.page.text for warning in report.result.warnings)
    assert ("Sample data." in report.page.text) == (name == "hundred")


@pytest.mark.parametrize("name", ["everything", "failing"])
def test_hostile_names_stay_text(name):
    page = written(name).page
    assert HOSTILE_NAME in page.text
    assert not {"script", "b", "i"} & {tag for tag, _ in page.tags}
    assert all(attributes["src"].startswith("data:") for tag, attributes in page.tags if tag == "img")
    assert "\u202e" not in page.text


def test_ordinary_spaces_and_joiners_are_not_spelled_out():
    name = "Fonds\u00a0A 三菱\u3000UFJ می\u200cشود"
    assert wording.visible(name + "\x00") == name + "\\x00"


def test_a_study_opens_with_its_risk_in_plain_words():
    report = written("everything")
    risk, opening = report.result.recommended.risk[0], report.page.text.partition("Recommended weights")[0]
    assert (
        f"one trading day, the model gives the recommended portfolio a 5% chance of losing more than {risk.var:.2%}"
        in opening
    )
    assert f"In that worst 5% of outcomes it loses {risk.cvar:.2%} on average" in opening


def test_the_opening_tables_set_the_holdings_beside_the_recommendation():
    study, tables = written("everything").result, written("everything").page.tables
    rows = {row[0]: row for row in tables["weights"]}
    for ticker in HOSTILE[:-1]:
        expected = [
            study.current.weights[ticker],
            study.recommended.weights[ticker],
            study.recommended.contributions[ticker],
        ]
        assert [number(rows[ticker][at]) for at in (1, 2, 4)] == pytest.approx(expected, abs=5e-5)
    assert [tables["risk"][1], tables["risk"][4]] == [["Recommended"], ["Current"]]
    for row, risk in ((3, study.recommended.risk[1]), (6, study.current.risk[1])):
        expected = [0.975, risk.var, risk.cvar, risk.historical_cvar]
        assert list(map(number, tables["risk"][row])) == pytest.approx(expected, abs=5e-5)


def test_every_holding_has_a_row_and_with_cash_they_add_up():
    *rows, total = written("tracker").page.tables["weights"][1:]
    current = {row[0]: number(row[1]) for row in rows}
    assert current == {"A": 0.5, "B": 0, "C": 0, "INDEX": 0.3, "NEW (not modelled)": 0.1, "Cash": 0.1}
    assert sum(number(row[2]) for row in rows) == pytest.approx(1, abs=2e-4)
    assert (rows[-1][2], total[1:3]) == ("20.00%", ["100.00%", "100.00%"])


def test_the_parts_of_tracking_cvar_add_up_to_the_figure_in_the_opening():
    report = written("tracker")
    tracking, (*rows, total) = report.result.recommended.tracking, report.page.tables["active"][2:]
    assert rows[0][:2] == ["INDEX (benchmark)", "−100.00%"]
    assert [sum(number(row[2]) for row in rows), number(total[2])] == pytest.approx(
        [tracking.risk.cvar] * 2, abs=2e-5
    )
    assert f"against INDEX, it lags by {tracking.risk.cvar:.2%}" in report.page.text
    assert report.page.tables["tracking"][-1][:2] == ["Beta", f"{tracking.beta:.2f}"]


def test_a_replay_is_the_buy_and_hold_loss_of_each_portfolio():
    report, table = written("tracker"), prices(["A", "B", "C", "NEW", "INDEX"], 120)
    weights, moves = report.result.recommended.weights, table.loc["2001-03-30"] / table.loc["2001-03-01"] - 1
    loss = -(weights * moves).sum() - 0.2 * 0.04 * 21 / 252
    [own], [current] = report.document["replays"], report.document["current_replays"]
    assert (own["loss"], own["proxied"], current["proxied"]) == (pytest.approx(loss), [], ["NEW"])
    [row] = report.page.tables["replays"][1:]
    assert row[:2] == ["<b>SpringProxied: NEW", "1 March 2001 to 30 March 2001"]
    assert list(map(number, row[2:])) == pytest.approx([loss, current["loss"]], abs=5e-4)
    assert sum("long ago is left out" in warning for warning in report.result.warnings) == 1


def test_the_terminal_shows_historical_and_tracking_cvar_too():
    study = written("tracker").result
    lines = {" ".join(line.split()) for line in repr(study).splitlines()}
    assert f"current historical CVaR {study.current.risk[0].historical_cvar:.2%}" in lines
    assert f"recommended tracking CVaR {study.recommended.tracking.risk.cvar:.2%}" in lines


def test_what_was_read_from_the_holdings_file_is_in_the_page_the_json_and_the_workbook(tmp_path):
    fields = {"file": "<b>.csv", "columns": {"ticker": "Symbol"}, "unit": "shares", "positions": {"A": 12}}
    unknown = dict.fromkeys(("date", "stated_total", "currency"))
    summary = HoldingsSummary(**fields, **unknown, outside={}, cash=100, value="1300.10")
    page = write_report(replace(written("single").result, holdings=summary), tmp_path)
    assert "File <b>.csv Columns Symbol as ticker" in Page(page).text
    assert json.loads((tmp_path / "result.json").read_text())["holdings"]["value"] == "1300.10"
    assert ("Total value", "1,300.10") in openpyxl.load_workbook(tmp_path / "report.xlsx")[
        "Holdings read"
    ].values


def test_risk_budgets_stand_beside_the_shares_that_were_measured():
    rows = written("budgeted").page.tables["budgets"][1:]
    assert [(row[0], row[2]) for row in rows] == [("B", "60.0%"), ("A", "20.0%"), ("C", "20.0%")]
    parts = written("budgeted").result.recommended.contributions[["B", "A", "C"]]
    assert [number(row[3]) for row in rows] == pytest.approx(list(parts / parts.sum()), abs=5e-4)


def test_a_backtest_sets_the_benchmark_beside_the_portfolios():
    report = written("benchmarked")
    rows, returns = {row[0]: row[1:] for row in report.page.tables["performance"]}, report.result.returns
    tracking_error = (returns["strategy"] - returns["benchmark"]).std() * 252**0.5
    assert rows["Performance"] == ["Strategy", "Historical", "Equal weight", "Benchmark"]
    assert number(rows["Annual tracking error"][0]) == pytest.approx(tracking_error, abs=5e-5)
    assert Chart((report.folder / "figures" / "growth.svg").read_bytes()).legend == rows["Performance"]


@pytest.mark.parametrize(
    ("place", "portfolio", "calibration"),
    [(3, "recommended", "calibration"), (6, "current", "current_calibration")],
)
def test_calibration_shows_the_raw_figure_the_factor_and_its_own_record(place, portfolio, calibration):
    study, row = written("everything").result, written("everything").page.tables["calibration"][place]
    risk, record = getattr(study, portfolio).risk[0], getattr(study, calibration).record.iloc[0]
    assert row[:6] == [
        "95%",
        f"{risk.raw_var:.2%}",
        f"{risk.raw_cvar:.2%}",
        f"{risk.factor:.3f}",
        f"{risk.var:.2%}",
        f"{risk.cvar:.2%}",
    ]
    assert list(map(float, row[6:])) == pytest.approx(list(record.iloc[1:]), abs=0.05)


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        (
            "everything",
            [
                "simulation noise only",
                "in sample and not calibrated",
                "ignores today’s volatility",
                "with 90% confidence",
                "it is not the error of CVaR",
                "The model gives this no probability",
                "exponentially weighted",
                "short positions",
                "counted as cash",
                "The group “<b>” holds at most 60%",
                "closes.csv",
            ],
            ["production", "private", "Log returns", "log approximation", "Two models"],
        ),
        (
            "hundred",
            [
                "breached more often than stated",
                "riskcop init production",
                "fixed by the strategy",
                "1 of the 3 replicates",
            ],
            ["Calibration"],
        ),
        (
            "sparse",
            [
                "Over 3 months",
                "chance of making less than",
                "it still gains",
                "Log returns",
                "the paper’s log approximation",
                "generalised Pareto",
                "Infeasible",
                "too short to score",
                "a single simulation",
                "breached more often than stated",
            ],
            ["efficient frontier", "and calibrated", "trading day"],
        ),
        (
            "failing",
            ["The risk model failed", "The VaR was too low", "<i>no view</i>", "below zero"],
            ["passed all"],
        ),
        (
            "unbreached",
            ["failed no test, but its record is short", "0 breaches", "every 40 weeks"],
            ["passed all"],
        ),
        (
            "tracker",
            [
                "90.0% long and 10.0% short, or 100.0% gross",
                "Cash is 20% of value. Cash earns 4% a year",
                "are A 2.5; any other asset is free",
                "spread over 21 trading days",
                "50% of the way",
                "Prices are not converted",
                "One model chooses the weights and another measures their risk",
                "Correlation is taken out",
                "the portfolio’s own past returns",
            ],
            ["Fully invested"],
        ),
        (
            "single",
            ["1 asset"],
            ["How the assets move", "efficient frontier", "Degrees of", "optimised portfolio"],
        ),
        ("only_cash", ["hold only cash", "cash has the least CVaR"], ["stale", "How far to trust"]),
        ("benchmarked", ["after costs", "the cash rate of 3%", "trades 50% of the way"], ["rate of zero"]),
        ("passing", ["passed all 5 tests"], ["record is short", "Failed."]),
        ("in_cash", ["could not be tested", "nothing to score"], ["passed all"]),
    ],
)
def test_a_page_says_what_its_own_run_did(name, said, unsaid):
    text = written(name).page.text
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_a_hundred_assets_are_summarised_and_none_is_lost():
    page, weights = written("hundred").page, written("hundred").result.recommended.weights
    *leading, others, _ = page.tables["weights"][1:]
    assert [row[0] for row in leading[:5]] == list(weights.nlargest(5).index)
    assert others[0] == f"{100 - len(leading)} others" and len(leading) <= 15
    assert all(number(row[1]) > 0 for row in leading)
    assert sum(number(row[1]) for row in (*leading, others)) == pytest.approx(1, abs=1e-3)
    assert all(ticker in page.text for ticker in weights.index)


def test_a_failed_model_is_the_first_thing_that_a_backtest_says():
    report = written("failing")
    opening = report.page.text.partition("The strategy returned")[0]
    failed = report.result.verdicts.query("portfolio == 'strategy' and not passed")
    assert f"failed {len(failed)} of 5 tests" in opening
    assert all(verdict in opening for verdict in failed["verdict"])


@pytest.mark.parametrize(
    ("fraction", "shown"),
    [
        (0.0205, "2.05%"),
        (0.0000123, "0.0012%"),
        (0.0000999, "0.010%"),
        (-0.015, "−1.50%"),
        (-1e-18, "0.00%"),
        (None, "–"),
    ],
)
def test_a_small_risk_keeps_two_digits(fraction, shown):
    assert wording.risk(fraction) == shown
