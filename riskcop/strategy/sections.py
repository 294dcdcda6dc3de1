"""The sections of a strategy file. ``[data]`` belongs to the market layer, the mandate to the portfolio's."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from riskcop.errors import InputError
from riskcop.market.history import FEWEST_RETURNS
from riskcop.portfolio import Mandate, check_confidence
from riskcop.portfolio.problem import TIME_LIMIT
from riskcop.settings import Count, Flag, Number, Settings

Positive = Annotated[Count, Field(ge=1)]
Natural = Annotated[Count, Field(ge=0)]
Returns = Annotated[Count, Field(ge=FEWEST_RETURNS)]
Degree = Annotated[Count, Field(ge=1, le=100_000)]
Share = Annotated[Number, Field(ge=0, lt=1)]
PositiveShare = Annotated[Number, Field(gt=0, lt=1)]


class ModelSettings(Settings):
    """The ``[model]`` section: what is fitted, and to which returns."""

    window: Returns | None = Field(
        default=None, description="The latest returns that a fit uses; 20 or more. Without it, all of them."
    )
    min_history: Returns | None = Field(
        default=None,
        description="The returns that an asset needs to take part. Without it, the window, or else the warm-up.",
    )
    returns: Literal["simple", "log"] = Field(
        default="simple",
        description='The returns that are modelled and optimised. "log" is the paper\'s approximation; the risk '
        "reported for a portfolio is a fraction of its value either way.",
    )
    degrees: Literal["posterior", "equal"] | Degree | dict[str, Degree] = Field(
        default="posterior",
        description='How finely the copula follows the data: "posterior" fits a degree for each asset and "equal" '
        "one for all. Or give an integer, or a table with every ticker.",
    )
    volatility: Literal["none", "garch", "ewma", "blended"] = Field(
        default="none",
        description='Scales scenarios by the next period\'s volatility: "garch" or "ewma" for each asset, or '
        "\"blended\", which filters each asset's returns and also the portfolio's own.",
    )
    tails: Literal["empirical", "pareto"] = Field(
        default="empirical", description='"pareto" allows losses worse than any seen.'
    )
    horizon: Positive = Field(default=1, description="The periods of the data over which risk is measured.")
    calibrate: Flag = Field(
        default=False, description="Corrects VaR and CVaR by the errors of the model's past forecasts."
    )
    decorrelate: Flag = Field(
        default=False,
        description="Fits the copula to returns with their correlation taken out, and puts it back in each "
        "scenario, so that a hedge keeps its own small risk.",
    )
    weights_for: Literal["horizon", "holding_period"] = Field(
        default="horizon",
        description='"holding_period" chooses weights on scenarios for the time until the next decision, '
        "backtest.every. Risk is still measured over the horizon.",
    )


class SimulationSettings(Settings):
    """The ``[simulation]`` section: how much is simulated."""

    accuracy: Annotated[Number, Field(gt=0)] = Field(
        default=1e-3,
        description="The ε of the iterated-logarithm bound, which sets the scenarios in a replicate.",
    )
    scenarios: Annotated[Count, Field(ge=16)] | None = Field(
        default=None, description="A fixed number of scenarios in a replicate, in place of the bound's."
    )
    bound: Literal["eigenvalue", "tight"] = Field(
        default="eigenvalue",
        description='The bound on variance. "eigenvalue" is the paper\'s; "tight" gives the same guarantee with '
        "far fewer scenarios for many assets.",
    )
    replicates: Positive = Field(default=100, description="Simulations, each with its own optimum.")
    bootstrap: Natural = Field(
        default=0,
        description="Further replicates that also resample history; 100 gives a usable interval. Reports only.",
    )
    seed: Natural = Field(default=0, description="With the date, it fixes every random number.")


class PortfolioSettings(Mandate):
    """The ``[portfolio]`` section: the mandate, the levels at which it is solved, and views."""

    confidence: tuple[Number, ...] = Field(
        default=(0.95, 0.90, 0.99),
        description="One level or several. The first is the one recommended and traded.",
    )
    solver: Literal["highs", "cvxpy"] = Field(
        default="highs", description='"cvxpy" is the slow textbook programme, with the same answer.'
    )
    time_limit: Annotated[Number, Field(gt=0)] = Field(
        default=TIME_LIMIT, description="Seconds allowed for each solve that is not a plain linear programme."
    )
    expected_returns: dict[str, Annotated[Number, Field(gt=-1)]] = Field(
        default_factory=dict,
        description="Annual views by ticker, such as { AAPL = 0.08 }. Other tickers keep the model's mean.",
    )

    @field_validator("confidence", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else (value,)

    @field_validator("confidence")
    @classmethod
    def _distinct_levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not levels or len(set(levels)) < len(levels):
            raise ValueError(f"it is {list(levels)}; give at least one level, and each level once.")
        try:
            return tuple(check_confidence(level) for level in levels)
        except InputError as error:
            raise ValueError(str(error)) from None

    def mandate(self, **changes: Any) -> Mandate:
        """Return the mandate's keys alone, with any changes."""
        return Mandate(**{key: getattr(self, key) for key in Mandate.model_fields} | changes)


class BacktestSettings(Settings):
    """The ``[backtest]`` section: when decisions are made. Calibration walks forward on it too."""

    every: Literal["week", "month", "quarter"] | Positive = Field(
        default="month",
        description='Decide on the first date of each "week", "month" or "quarter", or every so many periods.',
    )
    delay: Natural = Field(default=1, description="Periods from a decision to its trade.")
    warmup: Returns | None = Field(
        default=None, description="Returns before the first decision. Without it, the window, or else 500."
    )


class RebalanceSettings(Settings):
    """The ``[rebalance]`` section: how a target becomes trades."""

    min_trade: Annotated[Number, Field(ge=0)] = Field(
        default=0.0, description="The smallest order, in money."
    )
    drift: Share = Field(
        default=0.0,
        description="Trade only when some weight, or the cash, is further than this from where the strategy "
        "wants it. Backtests obey it too.",
    )
    cash_reserve: Share = Field(
        default=0.0, description="The share of value kept back, as prices move before orders fill."
    )
    fractional: Flag = Field(default=False, description="Allows fractions of a share.")
    trade_fraction: Annotated[Number, Field(gt=0, le=1)] = Field(
        default=1.0,
        description="The share of the way to each optimum that is traded, or more where the mandate needs it. "
        "Backtests obey it too.",
    )


class Condition(Settings):
    """Events that all happen in one period: assets in their ``worst`` share, or ``down`` by so much."""

    worst: dict[str, PositiveShare] = Field(
        default_factory=dict, description="By ticker, a share of its own distribution: 0.05 is its worst 5%."
    )
    down: dict[str, PositiveShare] = Field(
        default_factory=dict, description="By ticker, a fall: 0.10 is down 10% or more."
    )

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.tickers():
            raise ValueError("name an event, such as worst = { AAPL = 0.05 } or down = { AAPL = 0.10 }.")
        return self

    def tickers(self) -> set[str]:
        """Return every ticker that an event names."""
        return {*self.worst, *self.down}
