"""How many scenarios a decision needs, whether they fit in memory, and saying so before they are drawn."""

import logging
from dataclasses import dataclass

from riskcop.arrays import Floats
from riskcop.errors import InputError
from riskcop.parallel import available_memory
from riskcop.scenarios import achieved_accuracy, required_scenarios, variance_bounds
from riskcop.strategy import Strategy

_LARGE_DRAWS = 2e8
# In bytes. Asking how much memory is free takes longer than fitting a small model.
_SURE_TO_FIT = 20_000_000
_logger = logging.getLogger("riskcop")


@dataclass(frozen=True)
class Workload:
    """``accuracy`` is what ``scenarios`` achieves; ``task_bytes`` is the memory of one replicate."""

    scenarios: int
    tight_scenarios: int
    assets: int
    largest_eigenvalue: float
    accuracy: float
    task_bytes: int


def plan_workload(returns: Floats, assets: tuple[str, ...], strategy: Strategy) -> Workload:
    """Size a replicate from returns with the scenarios' covariance. Refuse one that cannot fit in memory."""
    settings, highest = strategy.simulation, max(strategy.portfolio.confidence)
    bounds = variance_bounds(returns)
    leverage = strategy.portfolio.largest_gross(assets) ** 2
    variance = getattr(bounds, settings.bound) * leverage
    count = settings.scenarios or required_scenarios(variance, settings.accuracy, highest)
    tight = required_scenarios(bounds.tight * leverage, settings.accuracy, highest)
    each = _bytes_per_scenario(len(assets), strategy)
    if count * each > _SURE_TO_FIT and count * each > (memory := available_memory()):
        most = max(int(float(f"{0.5 * memory / each:.0e}")), 16)
        cures = ['simulation.bound = "tight"'] if tight <= most and not settings.scenarios else []
        cures.append(f"simulation.scenarios = {most}")
        if not settings.scenarios and required_scenarios(0, 1, highest) <= most:
            cures.append(f"simulation.accuracy = {1.05 * achieved_accuracy(most, variance):.2g}")
        raise InputError(
            f"One replicate of {count:,} scenarios on {len(assets)} assets needs {count * each / 1e9:,.1f} GB "
            f"of memory, and {memory / 1e9:,.1f} GB is free. This would fit: {', or '.join(cures)}."
        )
    accuracy = achieved_accuracy(count, variance)
    return Workload(count, tight, len(assets), bounds.eigenvalue, accuracy, count * each)


def announce(workload: Workload, replicates: int, strategy: Strategy) -> None:
    """Log the size of large work, and what the tight bound would save."""
    draws = replicates * workload.scenarios * workload.assets * strategy.model.horizon
    if draws < _LARGE_DRAWS:
        return
    message = (
        f"Large run: {replicates:,} replicates of about {workload.scenarios:,} scenarios on {workload.assets} "
        f"assets, {draws / 1e9:,.1f} billion draws, up to {workload.task_bytes / 1e6:,.0f} MB of them in a worker."
    )
    saving = workload.scenarios / workload.tight_scenarios
    if saving > 1.2 and strategy.simulation.bound != "tight" and not strategy.simulation.scenarios:
        message += (
            f' simulation.bound = "tight" gives the same guarantee with {workload.tight_scenarios:,} '
            f"scenarios, {saving:.1f} times fewer."
        )
    _logger.info(message)


def _bytes_per_scenario(assets: int, strategy: Strategy) -> int:
    mandate = strategy.portfolio
    copies = 3 if strategy.model.horizon == 1 else 9
    if mandate.solver == "cvxpy":
        copies += 40
    elif mandate.max_assets or mandate.min_position or mandate.objective == "risk_parity":
        copies += 4
    return 8 * (assets * copies + 8)
