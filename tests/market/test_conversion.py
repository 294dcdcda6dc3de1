from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from riskcop import DataUnavailableError, InputError, read_prices
from riskcop.market import DataSettings, load_data, load_market
from riskcop.market.inputs import prepare_inputs
from riskcop.market.quotes import traded_price
from riskcop.market.rates import Rate, latest_rates
from tests.fake_yahoo import FakeYahoo
from tests.market.shortcuts import history_of, last_window
from tests.markets import market

pytestmark = pytest.mark.filterwarnings("ignore::riskcop.RiskcopWarning")

DOLLARS = market(80, 4)
# Dollars for one of each.
WORTH = (market(80, 3, seed=1) / 100 * [1.1, 1.3, 0.007]).set_axis(["EUR", "GBP", "JPY"], axis=1)
EUR, GBP, JPY = WORTH["EUR"], WORTH["GBP"], WORTH["JPY"]
UNITS = {"A": "USD", "B": "EUR", "C": "GBp", "D": "JPY"}
LOCAL = DOLLARS / pd.DataFrame({"A": 1.0, "B": EUR, "C": GBP / 100, "D": JPY})
PAIRS = pd.DataFrame({"EURUSD": EUR, "GBPUSD": GBP, "USDJPY": 1 / JPY})


@pytest.fixture
def keys(tmp_path):
    """Write prices and rates, and return the keys that convert them to dollars."""

    def write(rates=PAIRS, prices=LOCAL, **changes):
        pd.DataFrame(rates).to_csv(tmp_path / "fx.csv")
        prices.to_csv(tmp_path / "p.csv")
        paths = {"files": tmp_path / "p.csv", "rates": tmp_path / "fx.csv"}
        return paths | {"currency": "USD", "currencies": UNITS} | changes

    return write


def loaded(keys):
    return load_data(DataSettings(**keys))


@pytest.mark.parametrize("base", ["USD", "EUR", "GBP"])
@pytest.mark.parametrize(
    ("rates", "rates_base"),
    [
        (PAIRS, None),
        ({"USD/EUR": 1 / EUR, "eur/gbp": EUR / GBP, "GBP_JPY": GBP / JPY}, None),
        ({"EURUSD=X": EUR, "GBP=X": 1 / GBP, "JPY=X": 1 / JPY}, None),
        ({"eurusd_d": EUR, "GBP_USD Historical Data": GBP, "USDJPY Curncy": 1 / JPY}, None),
        ({"USD": EUR, "GBP": EUR / GBP, "JPY": EUR / JPY}, "EUR"),
    ],
)
def test_pairs_inverses_crosses_and_pence_give_the_same_prices(keys, rates, rates_base, base):
    table = loaded(keys(rates, currency=base, rates_base=rates_base)).table
    np.testing.assert_allclose(table, DOLLARS.div(WORTH.get(base, 1.0), axis=0))


@pytest.mark.parametrize(
    ("unit", "major", "size"),
    [("gbx", "GBP", 100), ("ZAc", "ZAR", 100), ("ILA", "ILS", 100), ("USX", "USD", 100), ("KWF", "KWD", 1000),
     ("gbp", "GBP", 1)],
)  # fmt: skip
def test_a_minor_unit_needs_no_rate(unit, major, size):
    data = DataSettings(currency=major, currencies={"A": unit})
    np.testing.assert_allclose(prepare_inputs(DOLLARS[["A"]], data).history.table, DOLLARS[["A"]] / size)
    assert traded_price(250.0, data.currencies["A"], downloaded=False) * size == 250


@pytest.mark.parametrize("frequency", [None, "weekly"])
def test_a_table_is_converted_once_however_it_arrives(keys, frequency):
    settings = keys(frequency=frequency)
    expected = DOLLARS.resample("W").last() if frequency else DOLLARS
    converted = read_prices(settings.pop("files"), **settings)
    for prices in (LOCAL, converted, converted.iloc[:, ::-1], loaded(keys(frequency=frequency))):
        inputs = prepare_inputs(prices, DataSettings(**settings))
        np.testing.assert_allclose(inputs.history.table[list(UNITS)], expected)
        assert (inputs.currency, inputs.currencies) == ("USD", UNITS | {"C": "GBP"})


def test_a_converted_table_can_gain_a_column_or_change_its_base(keys):
    settings = keys(currencies=UNITS | {"E": "EUR"}, tickers=list(UNITS))
    table = read_prices(settings.pop("files"), **settings)
    table["E"] = LOCAL["B"]
    in_euros = history_of(table, **settings | {"currency": "EUR", "tickers": ()}).table
    np.testing.assert_allclose(in_euros, DOLLARS.assign(E=DOLLARS["B"]).div(EUR, axis=0))


def test_conversion_withdraws_the_warning_about_mixed_currencies(keys):
    table = read_prices(keys()["files"], currencies=UNITS)
    assert "different currencies" in last_window(table)[1]
    assert last_window(table, **keys(currencies={}))[1] == ""


def test_returns_are_converted_from_their_second_date(keys):
    returns = history_of(LOCAL.pct_change().iloc[1:], **keys(holds="returns")).table
    np.testing.assert_allclose(returns.iloc[1:], DOLLARS.pct_change().iloc[2:])
    assert list(returns.iloc[0].isna()) == [False, True, True, True]


def test_a_missing_rate_is_a_missing_price(keys):
    rates = PAIRS.copy()
    rates.iloc[30, 0] = np.nan
    converted = loaded(keys(rates))
    assert np.argwhere(converted.table.isna()).tolist() == [[30, 1]]
    assert "no rate in USD for EUR on 2020-02-12" in converted.warnings[0]


def test_a_stale_rate_stops_its_assets_but_does_not_delist_them(keys):
    rates = PAIRS.copy()
    rates.iloc[60:, 0] = np.nan
    window, notes = last_window(LOCAL, **keys(rates, delisting_return=-1))
    assert window.assets == ("A", "C", "D")
    assert "The rate of EUR in USD is stale: it ends on 2020-03-24" in notes
    assert history_of(LOCAL, **keys(rates, delisting_return=-1)).period_returns.min() > -0.1


def test_frozen_prices_and_rates_show_through_conversion(keys):
    rates, prices = PAIRS.copy(), LOCAL.copy()
    rates.iloc[40:50, 0], prices.iloc[10:20, 3] = rates.iloc[40, 0], prices.iloc[10, 3]
    inputs = prepare_inputs(prices, DataSettings(**keys(rates)))
    assert [warning.partition(":")[0] for warning in inputs.warnings] == ["D", "EUR/USD"]
    assert [warning.partition(":")[0] for warning in inputs.warnings_since(LOCAL.index[30])] == ["EUR/USD"]


def test_fridays_rate_serves_a_price_dated_on_the_weekend(keys):
    sundays = LOCAL.resample("W").last().iloc[:-1]
    np.testing.assert_allclose(loaded(keys(prices=sundays)).table, DOLLARS.resample("W").last().iloc[:-1])


def test_weekly_rates_need_weekly_prices(keys):
    rates = PAIRS.resample("W-FRI").last().iloc[:-1]
    with pytest.raises(InputError, match=r"one rate of EUR a week.*data.frequency"):
        loaded(keys(rates))
    table = loaded(keys(rates, frequency="weekly")).table
    np.testing.assert_allclose(table.iloc[:-1], DOLLARS.resample("W").last().iloc[:-1])


def test_a_ticker_of_unknown_currency_is_taken_to_be_in_the_base_with_a_warning(keys):
    converted = loaded(keys(currencies={"b": "EUR", "C": "GBp", "D": "JPY"}))
    np.testing.assert_allclose(converted.table, DOLLARS)
    assert converted.warnings == (
        "The prices of A are taken to be in USD. If they are not, set data.currencies.",
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rates": PAIRS[["EURUSD", "GBPUSD"]]}, "no rate of JPY in USD.*Add a column JPYUSD"),
        ({"rates": {"USD": EUR}}, "need data.rates_base"),
        ({"rates": PAIRS.shift(-400, freq="D")}, "no rate of EUR in USD on any date"),
        ({"rates": PAIRS.assign(EURUSD=EUR.where(EUR.index < EUR.index[-1], 0))}, "EURUSD: the rate is 0"),
        ({"currencies": {"BB": "EUR"}}, r"data.currencies names BB.*Did you mean B\?"),
        ({"prices": LOCAL.rename(columns={"C": "BA.L"}), "currencies": {}}, '"BA.L" = "GBp"'),
        ({"currency": "GBp"}, 'minor unit. Write "GBP"'),
        ({"currency": "dollar"}, "not a currency code"),
        ({"currency": None}, "rates is set without currency"),
        ({"currencies": {"SAP": {"DE": "EUR"}}}, 'write "SAP.DE"'),
    ],
)
def test_what_cannot_be_converted_is_refused_with_the_remedy(keys, changes, words):
    with pytest.raises(InputError, match=words):
        loaded(keys(**changes))


def test_an_account_is_valued_at_local_closes_and_the_rates_as_quoted(keys):
    data = DataSettings(**keys(PAIRS.assign(EURUSD=1.0713, USDCHF=0.8).iloc[:-1]))
    day, day_before = (stamp.date() for stamp in LOCAL.index[[-1, -2]])
    trading = load_market(data, day)
    np.testing.assert_allclose(trading.closes, LOCAL)
    assert latest_rates(trading, data, ["EUR", "CHF", "USX"]) == {
        "EUR": Rate(Decimal("1.0713"), day_before),
        "CHF": Rate(Decimal("1.25"), day_before),
        "USD": Rate(Decimal(1), day),
    }


def test_a_download_brings_its_currencies_and_rates_through_the_cache(monkeypatch, tmp_path):
    yahoo = FakeYahoo(monkeypatch, tmp_path, now="2020-04-23 12:00")
    for ticker, unit in UNITS.items():
        yahoo.add(ticker, LOCAL[ticker], currency=unit)
    data = DataSettings(tickers=list(UNITS), currency="EUR", start="2020-01-01", end="2020-04-21")
    with pytest.raises(DataUnavailableError, match=r"(?s)exchange rate of EUR.*EURUSD=X.*set data.rates"):
        load_data(data)
    for pair, rates in PAIRS.items():
        yahoo.add(f"{pair}=X", rates, zone="Europe/London", hours=("00:00", "23:59"), instrument="CURRENCY")
    np.testing.assert_allclose(load_data(data).table, DOLLARS.div(EUR, axis=0), rtol=1e-5)
    asked = len(yahoo.downloads())
    assert load_data(data).currencies == UNITS
    assert len(yahoo.downloads()) == asked


def test_real_stocks_agree_with_a_direct_calculation(shared):
    prices, rates = (
        shared / f"data/markets/{name}.csv.gz" for name in ("mixed_currency_stocks", "ecb_rates")
    )
    local, ecb = (pd.read_csv(path, index_col=0, parse_dates=True) for path in (prices, rates))
    units = {"NESN.SW": "CHF", "VOLV-B.ST": "SEK", "BA.L": "GBp", "TXN": "USD", "ISRG": "USD"}
    per_euro = ecb.assign(GBp=100 * ecb["GBP"], EUR=1.0).reindex(local.index)
    direct = pd.DataFrame({name: local[name] / per_euro[units.get(name, "EUR")] for name in local})
    table = read_prices(prices, currency="EUR", currencies=units, rates=rates, rates_base="EUR")
    np.testing.assert_allclose(table, direct.dropna(how="all"))


def test_rates_need_not_be_spelt_as_the_prices_are(keys):
    settings = keys(PAIRS.round(3), decimal_mark=",", date_order="dmy")
    LOCAL.to_csv(settings["files"], sep=";", decimal=",", date_format="%d.%m.%Y")
    np.testing.assert_allclose(loaded(settings).table, DOLLARS, rtol=1e-3)
