from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskcop.report.backtest import figures
from riskcop.report.shared.charts.axes import Axis, date_axis, day_numbers, growth_axis, percent_axis
from riskcop.report.shared.charts.breaches import breach_chart
from riskcop.report.shared.charts.figure import HALF, Figure
from riskcop.report.shared.charts.labels import text_width
from riskcop.report.shared.charts.panel import Panel
from riskcop.report.shared.charts.styles import NAVY, RUST, Fill
from tests.report.reading import Chart, number

quick = settings(max_examples=60, derandomize=True, deadline=None)


@quick
@given(st.floats(-3, 3), st.floats(0, 1), st.integers(-12, 2))
def test_a_percent_axis_covers_its_values_and_each_label_says_where_it_is(low, width, power):
    values = [low * 10.0**power, (low + width) * 10.0**power]
    axis = percent_axis([*values, np.nan])
    assert all(0 < fraction < 1 for fraction in axis.fraction(values))
    assert 2 <= len(set(axis.ticks.values())) == len(axis.ticks) <= 7
    for value, label in axis.ticks.items():
        assert axis.fraction(number(label)) == pytest.approx(axis.fraction(value), abs=1e-4)


@quick
@given(st.integers(-20_000, 20_000), st.floats(0, 10.5))
def test_a_date_axis_has_a_few_labels_and_each_names_its_own_day(first, log_span):
    axis = date_axis(np.array([first, first + round(np.expm1(log_span))], dtype=float))
    assert 1 <= len(axis.ticks) <= 12
    for value, label in axis.ticks.items():
        day = pd.Timestamp(value, unit="D")
        whole_month = {f"{day:%b %Y}", str(day.year) if day.month == 1 else ""} if day.day == 1 else set()
        assert label in {f"{day.day} {day:%b}", *whole_month}


def test_wide_growth_is_logarithmic_unless_something_went_bust():
    axis = growth_axis(np.array([1.0, 100.0]))
    assert axis.fraction(10) == pytest.approx(0.5)
    assert list(axis.ticks.values()) == ["1", "2", "5", "10", "20", "50", "100"]
    assert growth_axis(np.array([0.0, 100.0])).fraction(50) == pytest.approx(0.5)


def test_a_breach_reads_off_the_axes_as_its_date_and_return():
    dates, returns = pd.date_range("2015-01-01", "2020-01-01", freq="YS"), [0.01, -0.04, 0, 0.02, -0.03, 0]
    chart = Chart(breach_chart(dates, returns, [0.02] * 6, np.less(returns, -0.02), 0.99))
    across, down = chart.circles(RUST).T
    assert chart.y(down) == pytest.approx([-0.04, -0.03], abs=1e-4)
    assert chart.x(across, float) == pytest.approx([2016, 2019], abs=0.01)
    assert chart.y(chart.paths(stroke=NAVY)[0][:, 1]) == pytest.approx([-0.02] * 6, abs=1e-4)


def test_stacked_weights_reach_the_long_total_and_the_short_total():
    held = pd.DataFrame([[0.5, -0.3, *[0.08] * 10]] * 3, pd.date_range("2020-01-01", periods=3))
    chart = Chart(figures.weights(held.rename(columns=str)))
    largest, others = (
        [chart.y(band[1, 1]) for band in chart.paths(fill=colour)] for colour in (NAVY, "#d0d4db")
    )
    assert largest == pytest.approx([0.5, 0], abs=2e-3)
    assert others == pytest.approx([1.3, -0.3], abs=2e-3)
    assert chart.legend[-1] == "3 others"


def test_a_long_legend_wraps_inside_the_figure_and_markup_stays_text():
    names = [f"<b>&amp; {count}" for count in range(12)]
    root = ElementTree.fromstring(Figure(HALF, 50).svg([(name, Fill(NAVY)) for name in names]))
    texts = root.findall(".//{*}text")
    assert [text.text for text in texts] == names
    assert all(float(text.get("x")) + text_width(text.text) <= HALF for text in texts)


def test_long_tick_labels_neither_touch_nor_leave_the_figure():
    figure, axis = Figure(HALF, 100), percent_axis([-0.00199551, -0.00199501], margin=0)
    Panel(figure, axis, Axis(0, 1))
    texts = ElementTree.fromstring(figure.svg()).findall(".//{*}text")
    ends = [float(text.get("x")) + side * text_width(text.text) / 2 for text in texts for side in (-1, 1)]
    assert 2 <= len(texts) < len(axis.ticks)
    assert [0, *ends, HALF] == sorted([0, *ends, HALF])


def test_day_numbers_count_from_1970():
    assert list(day_numbers(pd.to_datetime(["1969-12-31", "1970-01-11"]))) == [-1, 10]
