"""Filling a template to make one self-contained HTML file."""

import base64
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from riskcop.errors import some_of
from riskcop.output import PAGE
from riskcop.report.shared import wording
from riskcop.report.shared.glossary import GLOSSARY
from riskcop.version import __version__

_FILTERS = (
    "number",
    "exact",
    "level",
    "share",
    "risk",
    "risk_decimals",
    "chance",
    "coefficient",
    "p_value",
    "day",
    "counted",
)


def page_files(template: str, figures: Mapping[str, bytes], **context: Any) -> dict[str, bytes]:
    """Return report.html and figures/NAME.svg. The template sees ``figures`` as data addresses, by name."""
    addresses = {
        name: f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}" for name, svg in figures.items()
    }
    html = _environment().get_template(template).render(figures=addresses, **context)
    return {**{f"figures/{name}.svg": svg for name, svg in figures.items()}, PAGE: html.encode()}


def _source(template: str) -> str:
    """Return the text of a template: ``study/page.html`` is page.html in report/study/templates."""
    kind, name = template.split("/")
    return files("riskcop.report").joinpath(kind, "templates", name).read_text(encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(_source),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: wording.visible(value) if type(value) is str else value,
        # A template is rendered once, so optimising it costs more than it saves.
        optimized=False,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {name: getattr(wording, name) for name in _FILTERS} | {"some_of": some_of}
    environment.globals |= {
        "version": __version__,
        "meanings": GLOSSARY,
        "title": wording.title,
        "horizon_words": wording.horizon_words,
        "setting_rows": wording.setting_rows,
    }
    return environment
