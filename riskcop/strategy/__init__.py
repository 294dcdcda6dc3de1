"""The validated, immutable settings of a run."""

from riskcop.strategy.sections import Condition
from riskcop.strategy.strategy import (
    Strategy,
    check_tickers,
    data_needed,
    load_prices,
    periods_between_decisions,
    warmup,
)
from riskcop.strategy.toml_file import parse_assignment

__all__ = [
    "Condition",
    "Strategy",
    "check_tickers",
    "data_needed",
    "load_prices",
    "parse_assignment",
    "periods_between_decisions",
    "warmup",
]
