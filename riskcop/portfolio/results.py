"""The results of optimising and of measuring, and how they print."""

from dataclasses import dataclass
from typing import Any

from riskcop.display import Displayed, percent


@dataclass(frozen=True, repr=False, eq=False)
class Portfolio(Displayed):
    """An optimum. Figures are fractions of value over one scenario, before costs; risk is a loss.

    ``weights`` is a Series if the scenarios were a DataFrame, and otherwise an array.
    """

    weights: Any
    var: float
    cvar: float
    expected_return: float
    confidence: float
    cash: float = 0.0
    """What the weights leave of 1; below 0 is borrowing. Its interest is in the risk and the return."""
    tracking_cvar: float | None = None
    """The CVaR of the return less the benchmark's; None without a benchmark."""

    def _tables(self) -> dict[str, Any]:
        risk = _risk_caption(self.confidence, self.var, self.cvar)
        rows = [(name, f"{weight:.2%}") for name, weight in _by_asset(self.weights) if weight]
        if unheld := len(self.weights) - len(rows):
            rows.append((f"({unheld:,} not held)", f"{0:.2%}"))
        if self.cash:
            rows.append(("(cash)", f"{self.cash:.2%}"))
        if self.tracking_cvar is not None:
            risk += f", tracking CVaR {_percent(self.tracking_cvar)}"
        return {f"{risk}, expected return {_percent(self.expected_return)}": _table("Weight", rows)}


@dataclass(frozen=True, repr=False, eq=False)
class Risk(Displayed):
    """The losses of given weights over one scenario, as fractions of value.

    ``contributions`` sum to ``cvar``: a Series if the scenarios were a DataFrame, and otherwise an array.
    """

    var: float
    cvar: float
    contributions: Any
    confidence: float

    def _tables(self) -> dict[str, Any]:
        rows = [(name, f"{share:.3%}") for name, share in _by_asset(self.contributions)]
        return {_risk_caption(self.confidence, self.var, self.cvar): _table("Contribution to CVaR", rows)}


def _table(heading: str, rows: list[tuple[str, str]]) -> Any:
    import pandas as pd

    return pd.DataFrame(rows, columns=["Asset", heading]).set_index("Asset")


def _by_asset(values: Any) -> list[tuple[str, float]]:
    pairs = values.items() if hasattr(values, "items") else enumerate(values)
    return [(str(name), value) for name, value in pairs]


def _risk_caption(confidence: float, var: float, cvar: float) -> str:
    return f"At {percent(confidence)} over one scenario: VaR {_percent(var)}, CVaR {_percent(cvar)}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"
