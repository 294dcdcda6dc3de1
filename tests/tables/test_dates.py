from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskcop.errors import InputError
from riskcop.tables.dates import read_dates


def read(*cells):
    days, warnings = read_dates(cells, None, str, "the.key")
    return days.tolist(), warnings


@pytest.mark.parametrize(
    "cell",
    [
        "2023-3-14",
        "2023.03.14",
        "14MAR2023",
        "14. März 2023",
        "14 mars 2023",
        "14 de marzo de 2023",
        "mar 14 mar 2023",
        "March 14th, 2023",
        "Tue Mar 14 16:00:00 EDT 2023",
        "Di, 14.03.2023",
        "14 марта 2023 г.",
        "2023年3月14日",
        "2023. 3. 14.",
        "2023-Mar-14",
        "2023-03-14T23:30:00-05:00",
        "3/14/2023 4:00:00 PM",
        "14MAR2023:00:00:00",
        "44999",
        "44999.66",
        "20230314",
        "20230314.0",
        "14032023",
        "1678752000",
        "1678752000000",
    ],
)
def test_a_spelling_gives_its_date(cell):
    assert read(cell) == ([date(2023, 3, 14)], [])


@pytest.mark.parametrize("cell", ["202303", "2023-03", "03/2023", "Mar 2023", "Mar 23", "2023Q1", "2023M03"])
def test_a_period_gives_its_last_day(cell):
    assert read(cell)[0] == [date(2023, 3, 31)]


@pytest.mark.parametrize(
    "cell", ["2023-02-30", "1,234.56", "1.234.567", "12.5", "Total", "14 Foo 2023", "9" * 30, ""]
)
def test_anything_else_is_no_date(cell):
    assert read(cell)[0] == [None]


@given(
    st.dates(date(1950, 1, 1), date(2024, 1, 1)),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y/%m/%d", "%d %b %y", "%B %d %Y"]),
    st.sampled_from([1, -1, 7]),
)
def test_a_run_of_dates_is_read_in_its_order(first, form, step):
    days = [first + timedelta(days=step * count) for count in range(60)]
    assert read(*(day.strftime(form) for day in days)) == (days, [])


def test_firsts_of_months_are_read_by_their_spacing_with_a_warning():
    days = [date(2020 + month // 12, month % 12 + 1, 1) for month in range(30)]
    for form, order in (("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "mdy")):
        found, (warning,) = read(*(day.strftime(form) for day in days))
        assert found == days
        assert f'the.key = "{order}"' in warning
    with pytest.raises(InputError, match="01 February 2020 or 02 January 2020"):
        read(*(day.strftime("%d/%m/%Y") for day in days[:12]))


def test_a_sunday_session_keeps_its_date():
    assert read("2024-01-07 15:00+03:00", "2024-01-08 15:00+03:00")[0] == [date(2024, 1, 7), date(2024, 1, 8)]


def test_a_total_below_numbered_dates_is_not_a_unix_time():
    assert read("20240102", "1587281904")[0] == [date(2024, 1, 2), None]


@pytest.mark.parametrize("ticks", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize(("first", "last"), [("1925-01-01", "1925-03-01"), ("1966-06-01", "1974-01-01")])
def test_unix_times_before_and_around_1970_are_read_in_one_unit(first, last, ticks):
    days = np.arange(first, last, 7, dtype="datetime64[D]")
    cells = [str((86_400 * int(day) + 3_600) * ticks) for day in days.astype(int)]
    assert list(read_dates(cells, None, str, "key")[0]) == list(days)
