"""The figures show the result's numbers, when read against their own axes."""

import numpy as np
import pytest

from riskcop.report.shared.charts.styles import GOLD, INK, NAVY, RUST
from tests.report.examples import written
from tests.report.reading import Chart, number


def chart(example, figure):
    return Chart((written(example).folder / "figures" / f"{figure}.svg").read_bytes())


def test_the_tail_of_the_losses_starts_at_the_var():
    risk, losses = written("everything").result.recommended.risk[0], chart("everything", "losses")
    rules = [losses.x(rule[0, 0]) for rule in losses.paths(stroke=INK)]
    assert rules == pytest.approx([risk.var, risk.cvar], abs=5e-5)
    assert losses.x(losses.paths(fill=RUST)[0][0, 0]) == pytest.approx(risk.var, abs=5e-5)


def test_the_frontier_marks_the_recommendation_and_the_holdings():
    study, frontier = written("everything").result, chart("everything", "frontier")
    marks = [frontier.circles(RUST)[0], frontier.paths(fill=GOLD)[0].mean(axis=0)]
    for (across, down), held in zip(marks, (study.recommended, study.current), strict=True):
        assert frontier.x(across) == pytest.approx(held.risk[0].cvar, abs=5e-5)
        assert frontier.y(down) == pytest.approx(held.annual_return, abs=2e-3)


def test_each_box_spans_the_middle_half_of_its_own_assets_weights():
    level, boxes = written("hundred").result.levels[0], chart("hundred", "weights-90")
    tickers = [text for text in boxes.texts if text.startswith("S")]
    drawn = np.array([boxes.x(box[:2, 0]) for box in boxes.paths(fill=NAVY)])
    assert drawn == pytest.approx(level.replicates.weights[tickers].quantile([0.25, 0.75]).T.values, abs=2e-4)


def test_the_heat_map_writes_the_correlation_of_the_pair():
    rho = written("sparse").result.dependence.pairwise_rho.loc["A", "B"]
    assert [100 * number(text) for text in chart("sparse", "dependence").texts[4:]] == pytest.approx(
        [rho, rho], abs=0.005
    )


def test_each_breach_is_marked():
    breaches = written("failing").result.scores.loc[("strategy", 0.95), "breaches"]
    assert len(chart("failing", "breaches-95").circles(RUST)) == breaches
