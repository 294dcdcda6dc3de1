"""Made-up files in vendors' layouts, each with its right reading."""

import json
from pathlib import Path

import pytest

from tests.market.files.reading_help import read, read_as_advised

FOLDER = Path(__file__).parent / "data"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
NEED_ADVICE = {
    "crsp_index_level_and_returns.csv",
    "datastream_years_across.xlsx",
    "dates_across.csv",
    "metatrader4_no_header.csv",
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_vendors_file_is_read_unaided_or_as_its_refusal_advises(name):
    keys = EXPECTED[name].get("flags", {}) | ({"sheet": "*"} if name == "sheet_per_asset.xlsx" else {})
    table = (read_as_advised if name in NEED_ADVICE else read)(FOLDER / name, **keys).table
    series = EXPECTED[name]["series"]
    assert list(table) == [Path(name).stem if ticker == "*" else ticker for ticker in series]
    for ticker, facts in zip(table, series.values(), strict=True):
        values = table[ticker].dropna()
        ends = [str(day.date()) for day in values.index[[0, -1]]]
        assert (len(values), *ends) == (facts["count"], facts["first_date"], facts["last_date"])
        assert list(values.iloc[[0, -1]]) == pytest.approx([facts["first"], facts["last"]], rel=1e-8)


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        (
            "compustat_daily_trfd.csv",
            [
                ": dates from datadate; tickers from tic; prices from prccd / ajexdi * trfd. Left: gvkey, iid, conm."
            ],
        ),
        (
            "cover_sheet_first.xlsx",
            [", sheet Prices: dates from date; prices from ALFA, BETA.", ": sheets left: Firms Info."],
        ),
    ],
)
def test_a_reading_names_what_was_used_and_what_was_left(name, readings):
    market = read(FOLDER / name)
    assert market.readings == tuple(name + reading for reading in readings)
    assert market.warnings == ()
