"""The manual's examples run, its links lead somewhere, and it covers the interface."""

import inspect
import re
import runpy
import sys
import tomllib
from pathlib import Path

import pytest

import riskcop
from riskcop.settings import setting_keys
from tests.markets import market
from tests.test_public_surface import flags

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
# nasdaq10.toml downloads, and is run with the command line's tests.
STRATEGIES = [path for path in sorted(ROOT.glob("strategies/*.toml")) if path.stem != "nasdaq10"]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert names["riskcop"] is riskcop


def test_the_toml_examples_are_valid_strategies():
    examples = [block for page in PAGES for block in blocks(page, "toml")]
    assert examples
    for example in examples:
        assert riskcop.Strategy(**tomllib.loads(example)) != riskcop.Strategy()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_tables_of_keys_are_the_settings_own_descriptions():
    tables = runpy.run_path(str(ROOT / "docs/key_tables.py"))
    page = tables["PAGE"].read_text(encoding="utf-8")
    assert tables["with_tables"](page) == page, "Run `python docs/key_tables.py`."
    assert "| None |" not in page
    keys = [f"`{key.rpartition('.')[2]}`" for key in setting_keys(riskcop.Strategy)]
    assert [key for key in keys if key not in page] == []


def test_every_public_class_and_function_has_a_docstring():
    public = [getattr(riskcop, name) for name in riskcop.__all__ if name != "__version__"]
    members = [
        member
        for one in public
        if inspect.isclass(one)
        for name, member in vars(one).items()
        if not name.startswith("_")
        and (inspect.isfunction(member) or isinstance(member, property | classmethod))
    ]
    # A dataclass without a docstring is given its signature as one.
    assert [one for one in public + members if not (one.__doc__ or "").strip().endswith(".")] == []


def test_every_flag_and_name_is_documented():
    def text(*names):
        return "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in names)

    assert [flag for _, flag in flags() if flag not in text("command-line.md", "rebalancing.md")] == []
    assert [name for name in riskcop.__all__ if name not in text("python.md")] == ["__version__"]


@pytest.mark.parametrize("file", STRATEGIES, ids=lambda file: file.name)
def test_every_strategy_file_runs(file):
    strategy = riskcop.Strategy.from_file(file)
    shorter = {"simulation.replicates": 2, "simulation.bootstrap": min(strategy.simulation.bootstrap, 2)}
    prices = riskcop.load_prices(strategy).tail((strategy.model.window or 500) + 45)
    study = riskcop.run_study(prices, strategy.replace(shorter), workers=1)
    assert 0.1 < study.recommended.weights.sum() < 1 + 1e-9
    assert 0 < study.recommended.risk[0].var < study.recommended.risk[0].cvar < 0.1


def test_the_comparison_script_runs(tmp_path, monkeypatch):
    market(830).to_csv(tmp_path / "prices.csv")
    monkeypatch.setattr(sys, "argv", ["compare_settings.py", str(tmp_path / "prices.csv")])
    assert len(runpy.run_path(str(ROOT / "strategies/compare_settings.py"))["rows"]) == 3
