"""What a portfolio must achieve and respect, in the keys of the strategy file."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from riskcop.arrays import Floats
from riskcop.errors import InputError, some_of
from riskcop.settings import Count, Number, Settings

NonNegative = Annotated[Number, Field(ge=0)]
Objective = Literal["min_cvar", "max_return", "utility", "max_ratio", "risk_parity", "min_tracking_cvar"]

DEFAULT_FLOOR, DEFAULT_CAP = 0.0, 1.0
# Published index weights are rounded, so their sum misses 1 by a little.
_ROUNDING_OF_SHARES = 0.005
_TABLES = ("min_weight", "max_weight", "cost_bps", "benchmark", "risk_budgets")


class Group(Settings):
    """A floor and a cap on the summed weight of some assets. Groups may overlap."""

    tickers: tuple[str, ...] = Field(description="The members of the group.")
    min_weight: Number | None = Field(default=None, description="The least summed weight of the members.")
    max_weight: Number | None = Field(default=None, description="The most summed weight of the members.")

    @field_validator("tickers")
    @classmethod
    def _lists_each_ticker_once(cls, tickers: tuple[str, ...]) -> tuple[str, ...]:
        if not tickers:
            raise ValueError("the list is empty. Name the group's members.")
        if repeated := dict.fromkeys(ticker for ticker in tickers if tickers.count(ticker) > 1):
            raise ValueError(f"{some_of(repeated)} is listed more than once.")
        return tickers

    @model_validator(mode="after")
    def _sets_a_limit(self) -> Self:
        if self.min_weight is None and self.max_weight is None:
            raise ValueError("the group limits nothing. Give it min_weight, max_weight or both.")
        return self


class Mandate(Settings):
    """The objective and the limits of a portfolio; docs/mandates.md explains them with examples.

    Weights, returns and CVaR are fractions of portfolio value. Limits apply before costs. Cash is 1 less
    the sum of the weights, and there is none unless ``min_cash`` or ``max_cash`` allows it.
    """

    objective: Objective = Field(
        default="min_cvar",
        description="What to seek: the least CVaR, the most return under a cap on risk, return less "
        "risk_aversion times CVaR, the best ratio of return to CVaR, set shares of CVaR, or the least "
        "CVaR against the benchmark.",
    )
    min_weight: Number | dict[str, Number] = Field(
        default=DEFAULT_FLOOR,
        description="The least weight of each asset: a number, or a table by ticker in which those left "
        "out have 0. Below 0 allows shorts.",
    )
    max_weight: Number | dict[str, Number] = Field(
        default=DEFAULT_CAP,
        description="The most weight of each asset: a number, or a table by ticker in which those left "
        "out have 1.",
    )
    min_return: Number | None = Field(
        default=None, description="The least expected return per period of the data, interest included."
    )
    min_annual_return: Number | None = Field(
        default=None, description="min_return stated for a year: it is divided by the periods in a year."
    )
    max_cvar: Number | None = Field(default=None, description="The most CVaR, under any objective.")
    risk_aversion: NonNegative | None = Field(
        default=None, description='The return given up for a unit less of CVaR, under "utility".'
    )
    max_gross: Annotated[Number, Field(gt=0)] | None = Field(
        default=None,
        description="The most sum of absolute weights, without cash: 1.6 for a 130/30 portfolio.",
    )
    max_turnover: NonNegative | None = Field(
        default=None,
        description="The most sum of absolute changes in weight. The trades that bring cash within its "
        "range do not count.",
    )
    cost_bps: NonNegative | dict[str, NonNegative] | None = Field(
        default=None,
        description="The cost of a purchase or sale, in basis points of its amount: a number, or a table "
        "by ticker in which those left out cost nothing.",
    )
    max_assets: Annotated[Count, Field(ge=1)] | None = Field(
        default=None, description="The most assets with a weight other than zero. Cash is not one."
    )
    groups: dict[str, Group] = Field(
        default_factory=dict, description="Limits on the summed weight of some assets, under any names."
    )
    min_cash: Number | None = Field(
        default=None,
        description="The least cash, which is 1 less the sum of the weights; below 0 is borrowing. "
        "Unset, it is 0, or max_cash if that is lower.",
    )
    max_cash: Number | None = Field(
        default=None, description="The most cash. Unset, it is 0, or min_cash if that is higher."
    )
    cash_rate: Number = Field(
        default=0.0,
        description="What cash earns and borrowing costs in a year, such as 0.04. It is also the risk-free "
        'rate of "max_ratio" and of a backtest\'s ratios.',
    )
    benchmark: str | dict[str, Number] | None = Field(
        default=None,
        description="What the portfolio is measured against: a column, which is then not held, or a table "
        "of weights that sum to 1.",
    )
    max_tracking_cvar: Number | None = Field(
        default=None, description="The most CVaR of the portfolio's return less the benchmark's."
    )
    max_active_weight: NonNegative | None = Field(
        default=None,
        description="The farthest that an asset's weight may lie from its weight in a benchmark table.",
    )
    min_position: NonNegative | None = Field(
        default=None, description="The smallest position: an absolute weight is 0 or at least this."
    )
    risk_budgets: dict[str, NonNegative] | None = Field(
        default=None,
        description='Shares of CVaR by ticker, under "risk_parity". The assets left out divide equally '
        "what the table leaves of 1, and one with no share is not held.",
    )
    cost_periods: Annotated[Number, Field(ge=1)] = Field(
        default=1,
        description="The periods of the data over which the objective spreads a trade's cost. Set it to "
        "the time between decisions, such as 21 for monthly ones on daily prices.",
    )

    @field_validator(*_TABLES, mode="before")
    @classmethod
    def _reads_a_series_as_a_table(cls, table: Any) -> Any:
        if not hasattr(table, "to_dict"):
            return table
        if not table.index.is_unique:
            raise ValueError(f"{some_of(table.index[table.index.duplicated()])} is listed more than once.")
        return table.to_dict()

    @field_validator("cash_rate")
    @classmethod
    def _rate_is_a_fraction(cls, rate: float) -> float:
        if abs(rate) >= 1:
            raise ValueError(
                f"it is {rate:g}, or {100 * rate:g}% a year. For {rate:g}%, write {rate / 100:g}."
            )
        return rate

    @field_validator("benchmark")
    @classmethod
    def _benchmark_is_whole(cls, benchmark: Any) -> Any:
        if benchmark == "":
            raise ValueError('it is empty. Name a column, such as "SPY", or give a table of weights.')
        if isinstance(benchmark, dict) and abs((total := sum(benchmark.values())) - 1) > _ROUNDING_OF_SHARES:
            raise ValueError(f"the weights sum to {total:.6g}. Give fractions that sum to 1.")
        return benchmark

    @field_validator("risk_budgets")
    @classmethod
    def _budgets_are_shares(cls, budgets: dict[str, float] | None) -> dict[str, float] | None:
        if budgets is not None and (total := sum(budgets.values())) > 1 + _ROUNDING_OF_SHARES:
            raise ValueError(f"the shares sum to {total:.6g}. Give fractions that sum to 1 or less.")
        return budgets

    @model_validator(mode="after")
    def _keys_suit_the_objective(self) -> Self:
        if self.min_return is not None and self.min_annual_return is not None:
            raise ValueError("min_return and min_annual_return state the same limit. Keep one of them.")
        if self.objective == "max_return" and self.max_cvar is None and self.max_tracking_cvar is None:
            raise ValueError(
                'objective = "max_return" needs max_cvar, the most CVaR to accept, or max_tracking_cvar.'
            )
        if self.objective == "utility" and self.risk_aversion is None:
            raise ValueError('objective = "utility" needs risk_aversion, the price of CVaR in return.')
        for key, objective in (("risk_aversion", "utility"), ("risk_budgets", "risk_parity")):
            if self.objective != objective and getattr(self, key) is not None:
                raise ValueError(
                    f'objective = "{self.objective}" does not use {key}. '
                    f'Remove it, or set objective = "{objective}".'
                )
        return self

    @model_validator(mode="after")
    def _risk_parity_can_hold_every_asset(self) -> Self:
        if self.objective != "risk_parity":
            return self
        floors = self.min_weight.values() if isinstance(self.min_weight, dict) else [self.min_weight]
        if self.max_assets is not None:
            raise ValueError('objective = "risk_parity" holds every asset. Remove max_assets.')
        if min(floors, default=0) < 0:
            raise ValueError('objective = "risk_parity" is long only. Raise min_weight to 0 or more.')
        if self.cash_range[0] >= 1:
            raise ValueError('objective = "risk_parity" is long only. Lower min_cash to under 1.')
        return self

    @model_validator(mode="after")
    def _tracking_has_a_benchmark(self) -> Self:
        if self.benchmark is None:
            keys = [
                key for key in ("max_tracking_cvar", "max_active_weight") if getattr(self, key) is not None
            ]
            if self.objective == "min_tracking_cvar":
                keys.append('objective = "min_tracking_cvar"')
            if keys:
                raise ValueError(f"{keys[0]} needs benchmark: a column, or a table of weights.")
        if (column := self.benchmark_column) is None:
            return self
        if self.max_active_weight is not None:
            raise ValueError(
                f'max_active_weight needs the benchmark\'s weights, and benchmark = "{column}" is a column. '
                "Give benchmark as a table of weights, or limit max_tracking_cvar instead."
            )
        for key in ("min_weight", "risk_budgets"):
            if isinstance(table := getattr(self, key), dict) and table.get(column, 0) > 0:
                raise ValueError(
                    f"{key} asks for {column}, but a benchmark column is not held. Remove it from {key}, "
                    f'or write benchmark = {{ "{column}" = 1 }} to allow holding it.'
                )
        return self

    @model_validator(mode="after")
    def _gross_allows_full_investment(self) -> Self:
        if self.max_gross is not None and self.max_gross < 1 and not self.limits_cash:
            raise ValueError(
                f"max_gross is {self.max_gross:g}; it should be greater than or equal to 1, "
                "unless max_cash allows cash."
            )
        return self

    @property
    def limits_cash(self) -> bool:
        """Whether ``min_cash`` or ``max_cash`` is set."""
        return self.min_cash is not None or self.max_cash is not None

    @property
    def cash_range(self) -> tuple[float, float]:
        """The least and the most cash. An unset end is 0, or moves just far enough to allow the other."""
        low = min(self.max_cash or 0.0, 0.0) if self.min_cash is None else self.min_cash
        high = max(low, 0.0) if self.max_cash is None else self.max_cash
        return low, high

    @property
    def benchmark_column(self) -> str | None:
        """The column that is the benchmark and is not held; None for a table of weights, or no benchmark."""
        return self.benchmark if isinstance(self.benchmark, str) else None

    @property
    def has_costs(self) -> bool:
        """Whether any trade costs anything."""
        return any(self.cost_bps.values()) if isinstance(self.cost_bps, dict) else bool(self.cost_bps)

    @property
    def uses_holdings(self) -> bool:
        """Whether the optimum depends on the current weights, through turnover or costs."""
        return self.max_turnover is not None or (self.has_costs and self.objective != "risk_parity")

    def cash_return(self, periods: float, periods_per_year: float) -> float:
        """Return what cash earns in so many periods. Like an annual target, the rate is not compounded."""
        return self.cash_rate * periods / periods_per_year

    def cost_rates(self, tickers: Iterable[str]) -> Floats:
        """Return the whole cost of trading each ticker, as a fraction of the amount traded."""
        return _each(self.cost_bps or 0.0, tickers, 0.0) / 10_000

    def benchmark_weights(self, assets: Sequence[str]) -> Floats | None:
        """Return the benchmark as weights on these assets that sum to 1; None if there is no benchmark."""
        if self.benchmark is None:
            return None
        table = {self.benchmark: 1.0} if isinstance(self.benchmark, str) else self.benchmark
        weights = _each(table, assets, 0.0)
        if (total := math.fsum(weights)) <= 0:
            missing = some_of(ticker for ticker in table if ticker not in assets) or "its members"
            raise InputError(
                f"The benchmark needs returns of {missing}, but the assets are {some_of(assets)}. "
                "Add its prices, or choose another benchmark."
            )
        return weights / total

    def risk_shares(self, assets: Sequence[str]) -> Floats:
        """Return the share of CVaR that risk parity gives each of these assets. They sum to 1."""
        budgets = self.risk_budgets or {}
        others = [ticker for ticker in assets if ticker not in budgets and ticker != self.benchmark_column]
        left = 1 - math.fsum(budgets.values())
        if others and left > _ROUNDING_OF_SHARES:
            budgets = budgets | dict.fromkeys(others, left / len(others))
        shares = _each(budgets, assets, 0.0)
        if not shares.any():
            raise InputError(f"risk_budgets gives no share to any of {some_of(assets)}. Give one a share.")
        return shares / math.fsum(shares)

    def floor(self, ticker: str) -> float:
        """Return the least weight that ``min_weight`` and ``min_position`` allow a ticker."""
        if ticker == self.benchmark_column:
            return 0.0
        floor = float(_each(self.min_weight, [ticker], DEFAULT_FLOOR)[0])
        return max(floor, self.min_position or 0.0) if floor > 0 else floor

    def largest_gross(self, assets: Sequence[str]) -> float:
        """Return a bound on the sum of absolute weights: the net weight plus twice the shorts."""
        held = [ticker for ticker in assets if ticker != self.benchmark_column]
        shorts = np.maximum(-_each(self.min_weight, held, DEFAULT_FLOOR), 0).sum()
        longs = np.maximum(_each(self.max_weight, held, DEFAULT_CAP), 0).sum()
        least_cash, most_cash = self.cash_range
        least_net, most_net = 1 - most_cash, 1 - least_cash
        gross = min(most_net + 2 * shorts, 2 * longs - least_net, longs + shorts, self.max_gross or math.inf)
        return float(max(gross, least_net, 0.0))

    def tickers(self) -> set[str]:
        """Return every ticker that a table, a group or the benchmark names."""
        tables = [table for key in _TABLES if isinstance(table := getattr(self, key), dict)]
        column = [] if self.benchmark_column is None else [self.benchmark_column]
        return set(column).union(*tables, *(group.tickers for group in self.groups.values()))

    def restricted_to(self, assets: Iterable[str]) -> Self:
        """Return a copy whose tables and groups name only these assets. A benchmark column stays.

        A group left with no member has weight zero. The benchmark's weights and the risk budgets of the
        absent go to the others, in proportion.
        """
        present = set(assets)
        changes: dict[str, Any] = {}
        for key in _TABLES:
            if not isinstance(table := getattr(self, key), dict):
                continue
            changes[key] = {ticker: value for ticker, value in table.items() if ticker in present}
            left = 1 - math.fsum(value for ticker, value in table.items() if ticker not in present)
            if key in ("benchmark", "risk_budgets") and left > 0:
                changes[key] = {ticker: share / left for ticker, share in changes[key].items()}
        changes["groups"] = {
            name: group.model_copy(update={"tickers": tuple(filter(present.__contains__, group.tickers))})
            for name, group in self.groups.items()
        }
        return self.model_copy(update=changes)


def _each(setting: float | dict[str, float], tickers: Iterable[str], default: float) -> Floats:
    """Return a key that is a number or a table, ticker by ticker."""
    if isinstance(setting, dict):
        return np.array([setting.get(ticker, default) for ticker in tickers], dtype=float)
    return np.array([setting for _ in tickers], dtype=float)
