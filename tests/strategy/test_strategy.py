import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskcop import InputError, Strategy
from riskcop.strategy import check_tickers, parse_assignment


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_as_editors_save_it_with_paths_relative_to_it(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes(
        'name = "Zürich"\r\n[data]\r\nfiles = ["p.csv"]\r\nend = 2019-12-30\r\n'.encode(encoding)
    )
    strategy = Strategy.from_file(path)
    assert (strategy.name, strategy.data.files) == ("Zürich", (tmp_path / "p.csv",))
    assert strategy.data.end == datetime.date(2019, 12, 30)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[model]\nwindw = 5", "Did you mean model.window"),
        ("[modle]\nwindow = 50", "Did you mean model"),
        ("[model]\nseed = 5", "Did you mean simulation.seed"),
        ("[portfolio]\nconfidence = 0.05", "Did you mean 0.95"),
        ("[portfolio]\nconfidence = [0.9, 0.9]", "each level once"),
        ("[model]\nwindow = true", "model.window is True"),
        ("[model]\nvolatility = 'garsh'", "'garch'"),
        ("[simulation]\nreplicates = 0", "simulation.replicates is 0"),
        ("[stress.empty]", "stress.empty: name an event"),
        ("[stress.a]\ndown = { A = 10 }", "stress.a.down.A is 10"),
        ("format = 2", "newer riskcop"),
        ("name = “x”", "straight quotes"),
    ],
)
def test_a_bad_file_is_refused_in_its_own_words(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        Strategy.from_file(tmp_path / "s.toml")


def test_replace_returns_a_validated_copy():
    first = Strategy().replace({"model.window": 750, 'portfolio.max_weight."VOD.L"': 0.2})
    second = first.replace({"model.window": None, "portfolio.max_weight.A": 0.3})
    assert (first.model.window, first.portfolio.max_weight) == (750, {"VOD.L": 0.2})
    assert (second.model.window, second.portfolio.max_weight) == (None, {"VOD.L": 0.2, "A": 0.3})
    with pytest.raises(InputError, match="Unknown key"):
        first.replace({"model.windw": None})


def test_one_tickers_bound_does_not_wipe_out_the_general_one():
    with pytest.raises(InputError, match="not a table"):
        Strategy().replace({"portfolio.max_weight": 0.3}).replace({"portfolio.max_weight.A": 0.2})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("750", 750),
        ("garch", "garch"),
        ("true", True),
        ("0.9,0.99", [0.9, 0.99]),
        ("{A=1}", {"A": 1}),
        ("", None),
    ],
)
def test_set_reads_toml_or_text(text, value):
    assert parse_assignment(f"a.b={text}") == ("a.b", value)


@given(
    st.sampled_from(["model.degrees", "data.start", "portfolio.confidence", "stress", "name.x", ""]),
    st.text(),
)
def test_any_assignment_gives_a_strategy_or_an_input_error(key, text):
    try:
        outcome = Strategy().replace(dict([parse_assignment(f"{key}={text}")]))
    except InputError as error:
        outcome = error
    assert isinstance(outcome, Strategy) or str(outcome)


@pytest.mark.parametrize("key", ["portfolio.max_weight", "portfolio.expected_returns", "stress.s.worst"])
def test_an_unknown_ticker_is_an_error(key):
    with pytest.raises(InputError, match=r"APPL.*Did you mean AAPL"):
        check_tickers(Strategy().replace({key: {"APPL": 0.1}}), ["AAPL", "MSFT"])


def test_a_choice_may_be_written_in_capitals_but_a_name_keeps_its_own():
    strategy = Strategy(
        name="GARCH", model={"volatility": "GARCH", "degrees": "Equal"}, backtest={"every": "Week"}
    )
    assert strategy == Strategy(
        name="GARCH", model={"volatility": "garch", "degrees": "equal"}, backtest={"every": "week"}
    )
    assert strategy.name == "GARCH"
