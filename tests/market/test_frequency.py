import pandas as pd
import pytest

from riskcop.market import Frequency, detect_frequency, sample_prices


@pytest.mark.parametrize(
    ("step", "per_year", "unit"),
    [
        ("B", 252, "trading day"),
        ("D", 365, "day"),
        ("W-FRI", 52, "week"),
        ("BME", 12, "month"),
        ("QS", 4, "quarter"),
        ("YE", 1, "year"),
        ("3D", 121.75, "period"),
        (pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu"), 252, "trading day"),
    ],
)
def test_a_frequency_is_recognised_despite_a_hole(step, per_year, unit):
    dates = pd.date_range("1990-01-01", periods=60, freq=step).delete(slice(20, 30))
    assert detect_frequency(dates) == Frequency(per_year, unit)


def test_holidays_do_not_disturb_it():
    days = sample_prices().index
    assert detect_frequency(days).unit == "trading day"
    assert detect_frequency(days[::5]).unit == "week"
