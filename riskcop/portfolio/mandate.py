"""What a portfolio must achieve and respect, in the keys of the strategy file."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from riskcop.errors import some_of
from riskcop.settings import Count, Number, Settings

NonNegative = Annotated[Number, Field(ge=0)]


class Group(Settings):
    """A floor and a cap on the summed weight of some assets. Groups may overlap."""

    tickers: tuple[str, ...]
    min_weight: Number | None = None
    max_weight: Number | None = None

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
    """The objective and the limits of a fully invested portfolio; docs/mandates.md defines each key.

    Weights, returns and CVaR are fractions of portfolio value. Limits apply before costs.
    """

    objective: Literal["min_cvar", "max_return", "utility", "max_ratio", "risk_parity"] = "min_cvar"
    min_weight: Number | dict[str, Number] = 0.0
    max_weight: Number | dict[str, Number] = 1.0
    min_return: Number | None = None
    min_annual_return: Number | None = None
    max_cvar: Number | None = None
    risk_aversion: NonNegative | None = None
    max_gross: Annotated[Number, Field(ge=1)] | None = None
    max_turnover: NonNegative | None = None
    cost_bps: NonNegative | None = None
    max_assets: Annotated[Count, Field(ge=1)] | None = None
    groups: dict[str, Group] = Field(default_factory=dict)

    @field_validator("min_weight", "max_weight", mode="before")
    @classmethod
    def _reads_a_series_as_a_table(cls, bound: Any) -> Any:
        if not hasattr(bound, "to_dict"):
            return bound
        if not bound.index.is_unique:
            raise ValueError(f"{some_of(bound.index[bound.index.duplicated()])} is listed more than once.")
        return bound.to_dict()

    @model_validator(mode="after")
    def _keys_suit_the_objective(self) -> Self:
        if self.min_return is not None and self.min_annual_return is not None:
            raise ValueError("min_return and min_annual_return state the same limit. Keep one of them.")
        if self.objective == "max_return" and self.max_cvar is None:
            raise ValueError('objective = "max_return" needs max_cvar, the most CVaR to accept.')
        if self.objective == "utility" and self.risk_aversion is None:
            raise ValueError('objective = "utility" needs risk_aversion, the price of CVaR in return.')
        if self.objective != "utility" and self.risk_aversion is not None:
            raise ValueError(
                f'objective = "{self.objective}" does not use risk_aversion. '
                'Remove it, or set objective = "utility".'
            )
        if self.objective == "risk_parity":
            floors = self.min_weight.values() if isinstance(self.min_weight, dict) else [self.min_weight]
            if self.max_assets is not None:
                raise ValueError('objective = "risk_parity" holds every asset. Remove max_assets.')
            if min(floors, default=0) < 0:
                raise ValueError('objective = "risk_parity" is long only. Raise min_weight to 0 or more.')
        return self

    @property
    def uses_holdings(self) -> bool:
        """Whether the optimum depends on the current weights, through turnover or costs."""
        return self.max_turnover is not None or (bool(self.cost_bps) and self.objective != "risk_parity")

    def tickers(self) -> set[str]:
        """Return every ticker that a bound or a group names."""
        tables = [bound for bound in (self.min_weight, self.max_weight) if isinstance(bound, dict)]
        return set().union(*tables, *(group.tickers for group in self.groups.values()))

    def restricted_to(self, assets: Iterable[str]) -> Self:
        """Return a copy that names only these assets. A group left with no member has weight zero."""
        present = set(assets)
        changes: dict[str, Any] = {
            key: {ticker: weight for ticker, weight in bound.items() if ticker in present}
            for key, bound in (("min_weight", self.min_weight), ("max_weight", self.max_weight))
            if isinstance(bound, dict)
        }
        changes["groups"] = {
            name: group.model_copy(update={"tickers": tuple(filter(present.__contains__, group.tickers))})
            for name, group in self.groups.items()
        }
        return self.model_copy(update=changes)
