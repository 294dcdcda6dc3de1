"""The results of optimising and of measuring, and how they print."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from html import escape
from typing import Any

Rows = list[tuple[str, str]]


class _PrintsAsTable(ABC):
    @abstractmethod
    def _table(self) -> tuple[str, str, Rows]:
        """Return the caption, the heading of the figures, and a row for each asset."""

    def __repr__(self) -> str:
        caption, heading, rows = self._table()
        rows = [("Asset", heading), *rows]
        left, right = (max(map(len, column)) for column in zip(*rows, strict=True))
        return "\n".join([caption, *(f"{name:<{left}}  {figure:>{right}}" for name, figure in rows)])

    def _repr_html_(self) -> str:
        caption, heading, rows = self._table()
        body = "".join(f"<tr><th>{escape(name)}</th><td>{figure}</td></tr>" for name, figure in rows)
        head = f"<tr><th>Asset</th><th>{heading}</th></tr>"
        return f"<p>{caption}</p><table><thead>{head}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True, repr=False, eq=False)
class Portfolio(_PrintsAsTable):
    """An optimum. Figures are fractions of value over one scenario, before costs; risk is a loss.

    ``weights`` is a Series if the scenarios were a DataFrame, and otherwise an array.
    """

    weights: Any
    var: float
    cvar: float
    expected_return: float
    confidence: float

    def _table(self) -> tuple[str, str, Rows]:
        risk = _risk_caption(self.confidence, self.var, self.cvar)
        rows = [(name, f"{weight:.2%}") for name, weight in _by_asset(self.weights) if weight]
        if unheld := len(self.weights) - len(rows):
            rows.append((f"({unheld:,} not held)", f"{0:.2%}"))
        return f"{risk}, expected return {_percent(self.expected_return)}", "Weight", rows


@dataclass(frozen=True, repr=False, eq=False)
class Risk(_PrintsAsTable):
    """The losses of given weights over one scenario, as fractions of value.

    ``contributions`` sum to ``cvar``: a Series if the scenarios were a DataFrame, and otherwise an array.
    """

    var: float
    cvar: float
    contributions: Any
    confidence: float

    def _table(self) -> tuple[str, str, Rows]:
        rows = [(name, f"{share:.3%}") for name, share in _by_asset(self.contributions)]
        return _risk_caption(self.confidence, self.var, self.cvar), "Contribution to CVaR", rows


def _by_asset(values: Any) -> list[tuple[str, float]]:
    pairs = values.items() if hasattr(values, "items") else enumerate(values)
    return [(str(name), value) for name, value in pairs]


def _risk_caption(confidence: float, var: float, cvar: float) -> str:
    return f"At {100 * confidence:g}% over one scenario: VaR {_percent(var)}, CVaR {_percent(cvar)}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"
