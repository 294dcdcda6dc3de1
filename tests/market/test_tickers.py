import pytest

from riskcop import InputError
from riskcop.market.tickers import find_ticker, match_tickers, require_tickers


def test_any_letter_case_matches_and_the_exact_spelling_wins():
    assert match_tickers(["aapl", "BRKb", "none"], ["AAPL", "BRKB", "BRKb"]) == {
        "aapl": "AAPL",
        "BRKb": "BRKb",
    }
    assert find_ticker("none", ["AAPL"]) is None


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["brkb"], "could be any of BRKB, BRKb"),
        (["APPL"], r"--exclude names APPL, which is not in the prices. Did you mean AAPL\?"),
        (["AAPL", "aapl"], "one ticker twice"),
    ],
)
def test_an_ambiguous_unknown_or_repeated_name_is_refused(names, words):
    with pytest.raises(InputError, match=words):
        require_tickers(names, ["AAPL", "BRKB", "BRKb"], "--exclude")
