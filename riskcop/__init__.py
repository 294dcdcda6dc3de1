"""Portfolio tail risk: mean-CVaR optimisation on the empirical checkerboard Bernstein copula.

The names in ``__all__`` are the public interface. Modules below this one may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskcop.errors import (
    BusyError,
    DataUnavailableError,
    InfeasibleError,
    InputError,
    RiskcopError,
    RiskcopWarning,
    SolverError,
)
from riskcop.version import __version__

if TYPE_CHECKING:
    from riskcop.backtest import Backtest, run_backtest
    from riskcop.copula import ECBC
    from riskcop.market import download_prices, read_prices, sample_prices
    from riskcop.monitor import RiskCheck, run_risk
    from riskcop.portfolio import Mandate, Portfolio, Risk, frontier, measure_risk, optimize
    from riskcop.report import write_report
    from riskcop.scenarios import scenario_count
    from riskcop.strategy import Strategy, load_prices
    from riskcop.study import Study, run_study

__all__ = [
    "ECBC",
    "Backtest",
    "BusyError",
    "DataUnavailableError",
    "InfeasibleError",
    "InputError",
    "Mandate",
    "Portfolio",
    "Risk",
    "RiskCheck",
    "RiskcopError",
    "RiskcopWarning",
    "SolverError",
    "Strategy",
    "Study",
    "__version__",
    "download_prices",
    "frontier",
    "load_prices",
    "measure_risk",
    "optimize",
    "read_prices",
    "run_backtest",
    "run_risk",
    "run_study",
    "sample_prices",
    "scenario_count",
    "write_report",
]

_LAYERS = ("portfolio", "copula", "scenarios", "market", "strategy", "backtest", "study", "monitor", "report")


def __getattr__(name: str) -> Any:
    """Import a layer on first use, so that `riskcop --help` and worker processes start quickly."""
    if name in __all__:
        for layer in _LAYERS:
            module = import_module(f"riskcop.{layer}")
            if name in module.__all__:
                globals()[name] = getattr(module, name)
                return globals()[name]
    raise AttributeError(f"module 'riskcop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
