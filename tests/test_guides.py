"""Each guide works from an empty folder: its files are saved and its commands run, in order."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from riskcop.bundled import bundled_folder
from riskcop.cli import main

GUIDES = sorted(Path(__file__).parents[1].glob("docs/guides/*.md"))
STEP = re.compile(
    r"(?:(?P<how>[Ss]ave this as|[Aa]dd this to) `(?P<file>[^`]+)`:\n\n```\w+\n(?P<text>.*?)```)"
    r"|^\$ riskcop (?P<command>[^\n#]*)(?:# exit code (?P<code>\d))?",
    re.DOTALL | re.MULTILINE,
)


@pytest.fixture
def short_sample(tmp_path_factory, monkeypatch):
    """The sample's last years, which give a backtest three decisions in place of eighty."""
    folder = tmp_path_factory.mktemp("bundle") / "data"
    shutil.copytree(bundled_folder("data"), folder)
    header, *rows = (folder / "sample_prices.csv").read_text().splitlines(keepends=True)
    (folder / "sample_prices.csv").write_text("".join([header, *rows[-1070:]]))
    monkeypatch.setattr("riskcop.market.loading.bundled_folder", lambda name: folder)


@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_a_guide_can_be_followed(guide, short_sample, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = guide.read_text(encoding="utf-8")
    for step in STEP.finditer(page):
        if step["file"]:
            with Path(step["file"]).open("w" if "ave" in step["how"] else "a") as file:
                file.write(step["text"])
            continue
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(step["command"]))
        assert stop.value.code == int(step["code"] or 0), capsys.readouterr().err
    promised = re.findall(r"`((?:reports|state)/[^`]+)`", page)
    assert promised
    assert [path for path in promised if not Path(path).exists()] == []
