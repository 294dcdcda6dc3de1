"""Settings that are valid, but look like a number written in the wrong unit."""

from collections.abc import Iterator, Mapping

from riskcop.strategy.sections import PortfolioSettings

_WILDEST_LEVERAGE = 5.0


def unit_warnings(settings: PortfolioSettings) -> Iterator[str]:
    """A limit of 25 for 25% would limit nothing, and nothing else would show it."""
    floors = settings.min_weight.values() if isinstance(settings.min_weight, dict) else [settings.min_weight]
    long_only = min(floors, default=0) >= 0
    whole = 1.0 if long_only else _WILDEST_LEVERAGE
    ceilings = {
        "max_weight": (settings.max_weight, whole),
        "max_turnover": (settings.max_turnover, 2 * whole),
        "max_gross": (settings.max_gross, 2 * _WILDEST_LEVERAGE),
        "max_cvar": (settings.max_cvar, 0.99),
        "expected_returns": (settings.expected_returns, 1.0),
        **{f"groups.{name}.max_weight": (group.max_weight, whole) for name, group in settings.groups.items()},
    }
    for key, (stated, ceiling) in ceilings.items():
        by_key = (
            {f"{key}.{ticker}": x for ticker, x in stated.items()}
            if isinstance(stated, Mapping)
            else {key: stated}
        )
        for name, value in by_key.items():
            if value is not None and value > ceiling:
                yield f"portfolio.{name} = {value:g} means {value:,.0%}. For {value:g}%, write {value / 100:g}."
    if settings.cost_bps and settings.cost_bps < 0.05:
        yield (
            f"portfolio.cost_bps = {settings.cost_bps:g} is next to nothing, as it counts basis points. "
            f"For {100 * settings.cost_bps:g}%, write {1e4 * settings.cost_bps:g}."
        )
