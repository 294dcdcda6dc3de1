import pytest

from riskcop.errors import InputError
from riskcop.strategy.toml_file import read_toml


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("window\xa0= 5", "no-break space"),
        ("window =\xa05", "no-break space"),
        ("\xa0 window = 5", "no-break space"),
        ("window = 5\xa0# days", "no-break space"),
        ("window = 1\u202f000", "narrow no-break space"),
        ("window\u200b = 5", "zero width space"),
        ("volatility = “garch”", "straight quotes"),
        (r'files = ["C:\data\prices.csv"]', "Windows path"),
    ],
)
def test_a_parse_error_names_the_character_that_caused_it(line, cause, tmp_path):
    (tmp_path / "s.toml").write_text(f"[model]\r\n{line}\r\n", encoding="utf-8", newline="")
    with pytest.raises(InputError, match=f"line 2.*{cause}"):
        read_toml(tmp_path / "s.toml")


def test_such_characters_in_comments_are_not_blamed(tmp_path):
    (tmp_path / "s.toml").write_text("# “my”\xa0file\nwindow = = 5\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"line 2, column 10\)\.$"):
        read_toml(tmp_path / "s.toml")
