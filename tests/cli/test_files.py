"""`riskcop prices` and `riskcop init`."""

import io
import sys
from pathlib import Path

import pytest

from riskcop.cli import main

TEXT = "Date,Open,Close\n2024-01-02,9,10\n2024-01-03,10,11\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that has SAP.csv; return its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    Path("SAP.csv").write_text(TEXT)

    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(arguments))
        return ended.value.code or 0, *capsys.readouterr()

    return command


def test_prices_says_what_it_used_and_prints_the_converted_table(run):
    Path("fx.csv").write_text("date,EURUSD\n2024-01-02,1.25\n2024-01-03,1.5\n")
    Path("s.toml").write_text(
        '[data]\nfiles = ["SAP.csv"]\ncurrency = "USD"\ncurrencies = { SAP = "EUR" }\nrates = ["fx.csv"]'
    )
    code, out, err = run("prices", "s.toml")
    assert (code, out) == (0, "date,SAP\n2024-01-02,12.5\n2024-01-03,16.5\n")
    assert "SAP.csv: dates from Date; prices from Close. Left: Open." in err
    assert "prices in USD" in err
    for source in ("SAP.csv", "fx.csv", "s.toml"):
        before = Path(source).read_text()
        code, _, err = run("prices", "s.toml", "--out", source)
        assert (code, Path(source).read_text()) == (2, before)
        assert "among the inputs" in err


@pytest.mark.parametrize(
    ("is_terminal", "header"), [(False, "date,トヨタ"), (True, r"date,\u30c8\u30e8\u30bf")]
)
def test_a_ticker_outside_the_code_page_is_whole_in_a_file_and_spelt_out_on_screen(
    is_terminal, header, run, monkeypatch
):
    Path("p.csv").write_text("date,トヨタ\n2024-01-02,1\n", encoding="utf-8")
    written = io.BytesIO()
    written.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, encoding="cp1252", write_through=True))
    monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert run("prices", "--prices", "p.csv")[0] == 0
    assert written.getvalue().decode().splitlines()[0] == header


def test_init_brings_a_strategys_example_files_and_replaces_none(run):
    assert run("init", "international")[0] == 0
    assert "prices in EUR" in run("prices", "international.toml")[2]
    Path("international.toml").unlink()
    assert run("init", "international")[0] == 0
    Path("international.toml").unlink()
    Path("made_up_rates.csv").write_text("mine")
    assert run("init", "international")[0] == 2
    assert Path("made_up_rates.csv").read_text() == "mine"
    assert not Path("international.toml").exists()
