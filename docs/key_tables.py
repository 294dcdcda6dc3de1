"""Writes the tables of keys in strategy.md from the settings' own descriptions: `python docs/key_tables.py`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from riskcop import Strategy

PAGE = Path(__file__).with_name("strategy.md")
_TABLE = re.compile(r"<!-- keys: ([\w.]+) -->\n(?:\|.*\n)*")


def with_tables(page: str) -> str:
    """Return the page with the table under each ``<!-- keys: SECTION -->`` up to date."""
    return _TABLE.sub(lambda mark: f"<!-- keys: {mark[1]} -->\n" + "".join(_lines(mark[1])), page)


def _lines(dotted: str) -> Iterator[str]:
    section: Any = Strategy
    for name in dotted.split("."):
        section = _section_of(section.model_fields[name])
    yield "| Key | Default | Meaning |\n| --- | --- | --- |\n"
    for key, field in section.model_fields.items():
        yield f"| `{key}` | {_default(field)} | {field.description} |\n"


def _section_of(field: FieldInfo) -> Any:
    """Return the settings class of a section, or of each named table in it."""
    kinds = (field.annotation, *get_args(field.annotation))
    return next(kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return (
        "" if field.default_factory or field.default in (None, (), "") else f"`{json.dumps(field.default)}`"
    )


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
