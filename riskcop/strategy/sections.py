"""The sections of a strategy file. ``[data]`` belongs to the prices layer, the mandate to the portfolio's."""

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
    window: Returns | None = None
    min_history: Returns | None = None
    returns: Literal["simple", "log"] = "simple"
    degrees: Literal["posterior", "equal"] | Degree | dict[str, Degree] = "posterior"
    volatility: Literal["none", "garch", "ewma"] = "none"
    tails: Literal["empirical", "pareto"] = "empirical"
    horizon: Positive = 1
    calibrate: Flag = False


class SimulationSettings(Settings):
    accuracy: Annotated[Number, Field(gt=0)] = 1e-3
    scenarios: Annotated[Count, Field(ge=16)] | None = None
    bound: Literal["eigenvalue", "tight"] = "eigenvalue"
    replicates: Positive = 100
    bootstrap: Natural = 0
    seed: Natural = 0


class PortfolioSettings(Mandate):
    confidence: tuple[Number, ...] = (0.95, 0.90, 0.99)
    solver: Literal["highs", "cvxpy"] = "highs"
    time_limit: Annotated[Number, Field(gt=0)] = TIME_LIMIT
    expected_returns: dict[str, Annotated[Number, Field(gt=-1)]] = Field(default_factory=dict)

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
        return Mandate(**{key: getattr(self, key) for key in Mandate.model_fields} | changes)


class BacktestSettings(Settings):
    every: Literal["week", "month", "quarter"] | Positive = "month"
    delay: Natural = 1
    warmup: Returns | None = None


class RebalanceSettings(Settings):
    min_trade: Annotated[Number, Field(ge=0)] = 0.0
    drift: Share = 0.0
    cash_reserve: Share = 0.0
    fractional: Flag = False


class Condition(Settings):
    """Events that all happen in one period: assets in their ``worst`` share, or ``down`` by so much."""

    worst: dict[str, PositiveShare] = Field(default_factory=dict)
    down: dict[str, PositiveShare] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.tickers():
            raise ValueError("name an event, such as worst = { AAPL = 0.05 } or down = { AAPL = 0.10 }.")
        return self

    def tickers(self) -> set[str]:
        return {*self.worst, *self.down}
