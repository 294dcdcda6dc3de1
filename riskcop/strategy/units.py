"""Settings that are valid, but look like a number written in the wrong unit."""

from collections.abc import Iterator, Mapping

from riskcop.strategy.strategy import Strategy, periods_between_decisions

_WILDEST_LEVERAGE = 5.0
_LEAST_COST_BPS = 0.05
# A cost is spread over far too short a time where decisions are more than this many times further apart.
_FAR_BELOW = 4


def unit_warnings(strategy: Strategy, periods_per_year: float) -> Iterator[str]:
    """A limit of 25 for 25% would limit nothing, and nothing else would show it."""
    yield from _percent_warnings(strategy)
    yield from _cost_warnings(strategy, periods_per_year)


def _percent_warnings(strategy: Strategy) -> Iterator[str]:
    settings = strategy.portfolio
    is_long_only = min(_by_key("min_weight", settings.min_weight).values(), default=0) >= 0
    whole = 1 - min(settings.cash_range[0], 0.0) if is_long_only else _WILDEST_LEVERAGE
    ceilings = {
        "max_weight": (settings.max_weight, whole),
        "max_turnover": (settings.max_turnover, 2 * whole),
        "max_gross": (settings.max_gross, 2 * _WILDEST_LEVERAGE),
        "max_cvar": (settings.max_cvar, 0.99),
        "max_tracking_cvar": (settings.max_tracking_cvar, 0.99),
        "max_active_weight": (settings.max_active_weight, whole),
        "max_cash": (settings.max_cash, whole),
        "expected_returns": (settings.expected_returns, 1.0),
        **{f"groups.{name}.max_weight": (group.max_weight, whole) for name, group in settings.groups.items()},
    }
    for key, (stated, ceiling) in ceilings.items():
        for name, value in _by_key(key, stated).items():
            if value > ceiling:
                yield _in_percent(name, value)
    if settings.min_cash is not None and settings.min_cash < 1 - _WILDEST_LEVERAGE:
        yield _in_percent("min_cash", settings.min_cash)


def _in_percent(key: str, value: float) -> str:
    return f"portfolio.{key} = {value:g} means {value:,.0%}. For {value:g}%, write {value / 100:g}."


def _cost_warnings(strategy: Strategy, periods_per_year: float) -> Iterator[str]:
    settings = strategy.portfolio
    for name, cost in _by_key("cost_bps", settings.cost_bps).items():
        if 0 < cost < _LEAST_COST_BPS:
            yield (
                f"portfolio.{name} = {cost:g} is next to nothing, as it counts basis points. "
                f"For {100 * cost:g}%, write {1e4 * cost:g}."
            )
    held_for = round(periods_between_decisions(strategy, periods_per_year))
    spread_over = max(settings.cost_periods, strategy.model.horizon)
    if settings.has_costs and settings.objective != "risk_parity" and held_for > _FAR_BELOW * spread_over:
        yield (
            f"portfolio.cost_periods is {settings.cost_periods:g}, but decisions are about {held_for} periods apart. "
            "The whole cost of a trade is set against the gain of so short a time, which can freeze the portfolio. "
            f"Set portfolio.cost_periods = {held_for}."
        )


def _by_key(key: str, stated: float | Mapping[str, float] | None) -> dict[str, float]:
    """Return a number, or each entry of a table, under its dotted key."""
    if isinstance(stated, Mapping):
        return {f"{key}.{ticker}": value for ticker, value in stated.items()}
    return {} if stated is None else {key: stated}
