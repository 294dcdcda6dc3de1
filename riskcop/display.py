"""Results that print as tables, in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def percent(fraction: float) -> str:
    """Return a level as people write it: 95%, 97.5%."""
    return f"{100 * fraction:g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun: 1 asset, 1,200 assets."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    """Show control characters instead of letting a terminal obey them."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


class Displayed(ABC):
    """A result that shows itself as tables."""

    @abstractmethod
    def _tables(self) -> dict[str, "pd.DataFrame"]:
        """Return tables of text, by caption."""

    def __repr__(self) -> str:
        return printable(
            "\n\n".join(f"{caption}\n{_text(table)}" for caption, table in self._tables().items())
        )

    def _repr_html_(self) -> str:
        import pandas as pd

        with pd.option_context("display.max_colwidth", None):
            return "".join(
                # The classes keep a notebook from reading $...$ in a ticker as mathematics.
                f"<p>{escape(caption)}</p>{table.to_html(classes='tex2jax_ignore mathjax_ignore', border=0)}"
                for caption, table in self._tables().items()
            )


def _text(table: "pd.DataFrame") -> str:
    """Align figures on the right, and sentences on the left."""
    labels = [table.index.name or "", *map(str, table.index)]
    columns = [[label.ljust(max(map(len, labels))) for label in labels]]
    for name, column in table.items():
        cells = [str(name), *column]
        align = str.ljust if any(cell.endswith(".") for cell in cells) else str.rjust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
