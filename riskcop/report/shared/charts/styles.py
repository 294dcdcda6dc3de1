"""The colours, and the three ways to draw data: as a line, a filled shape or a mark."""

from dataclasses import dataclass
from typing import Literal

NAVY, PALE, RUST, TEAL, GOLD, PLUM = "#1f3f66", "#b7c7db", "#b3402a", "#2f8f83", "#c8922a", "#6d5a8e"
INK, GREY, FAINT, WHITE = "#1d2430", "#667080", "#e4e7ec", "#ffffff"


@dataclass(frozen=True)
class Line:
    """``dashes`` has the lengths of a dash and a gap, such as ``"4 2"``."""

    colour: str
    width: float = 1.3
    opacity: float = 1.0
    dashes: str = "none"


@dataclass(frozen=True)
class Fill:
    """An ``outline`` of some width is drawn in the full colour."""

    colour: str
    opacity: float = 1.0
    outline: float = 0.0


@dataclass(frozen=True)
class Mark:
    """A point, about ``size`` across."""

    shape: Literal["circle", "square", "diamond", "triangle"]
    colour: str
    size: float = 5.0


Style = Line | Fill | Mark


def tint(colour: str, strength: float) -> str:
    """Return the colour mixed with white: all white at a strength of 0, and itself at 1."""
    channels = bytes.fromhex(colour.removeprefix("#"))
    return "#" + bytes(round(255 - strength * (255 - channel)) for channel in channels).hex()
