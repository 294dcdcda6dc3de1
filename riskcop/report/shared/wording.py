"""Figures, dates and settings as a reader sees them."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import PurePath
from typing import Any

from riskcop.display import counted, percent, printable
from riskcop.strategy import Strategy

MISSING = "–"
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def visible(text: str) -> str:
    """Spell out what XML forbids, and controls such as the one that would reverse the figures after it."""
    return _CONTROLS.sub(lambda found: printable(found[0]), text)


def number(value: float | None, decimals: int = 2) -> str:
    """Return 1,234.50, or a dash for a missing number."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{decimals}f}".replace("-", "−")


def exact(value: float) -> str:
    """Return a setting as its owner wrote it: 5, 2.5."""
    return f"{value:,g}".replace("-", "−")


def level(fraction: float) -> str:
    """Return a confidence or a limit as people write it: 97.5%, −20%."""
    return percent(fraction).replace("-", "−")


def share(fraction: float | None, decimals: int = 2) -> str:
    """Return a percentage with a fixed number of decimals, for weights and returns."""
    if fraction is None or not math.isfinite(fraction):
        return MISSING
    return f"{number(100 * fraction, decimals)}%"


def risk(fraction: float | None) -> str:
    """Return a percentage with at least two significant digits, so that a small risk does not read as none."""
    return share(fraction, risk_decimals(fraction or 0.0))


def risk_decimals(fraction: float) -> int:
    """Return the decimals that show two significant digits of a percentage, and at least 2."""
    exponent = int(f"{fraction:.1e}".partition("e")[2] or 0)
    return -1 - exponent if -9 <= exponent < -3 else 2


def chance(probability: float) -> str:
    """Return a probability, in which a tiny one does not read as impossible."""
    return "<0.0001%" if 0 < probability < 1e-6 else risk(probability)


def coefficient(value: float) -> str:
    """Return three decimals, or a power of ten where those would all be 0."""
    return number(value, 3) if abs(value) >= 0.001 or value == 0 else f"{value:.1e}".replace("-", "−")


def p_value(value: float | None) -> str:
    """Return three decimals, or a bound below them."""
    return "<0.001" if value is not None and value < 0.001 else number(value, 3)


def day(when: date) -> str:
    """Return 28 December 2022, in any locale."""
    return f"{when.day} {MONTHS[when.month - 1]} {when.year}"


def horizon_words(periods: int, unit: str) -> str:
    """Return a span such as "one month" or "10 trading days"."""
    return f"one {unit}" if periods == 1 else counted(periods, unit)


def title(strategy: Strategy, unnamed: str) -> str:
    """Return the strategy's name, or else ``unnamed``."""
    return (strategy.name or "").strip() or unnamed


def setting_rows(strategy: Strategy, leave_out: tuple[str, ...] = ()) -> list[tuple[str, str]]:
    """Return the dotted key and the value of each setting that has one. Files lose their folders."""
    values = strategy.model_dump(mode="json", exclude={"format", *leave_out}, exclude_none=True)
    for key in ("files", "rates"):
        values["data"][key] = [PurePath(path).name for path in values["data"][key]]
    return list(_flattened(values, ""))


def _flattened(values: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if value in ([], {}):
            continue
        if isinstance(value, dict) and (
            not prefix or any(isinstance(v, dict | list) for v in value.values())
        ):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, _written(value)


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_written(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    return value if isinstance(value, str) else json.dumps(value)
