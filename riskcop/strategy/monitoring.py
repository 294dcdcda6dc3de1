"""The sections that ``riskcop risk`` reads: [limits.NAME], [replay.NAME] and [monitor]."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from riskcop.errors import InputError
from riskcop.portfolio import check_confidence
from riskcop.settings import Count, Number, Settings

_Ceiling = Annotated[Number, Field(gt=0)]


class RiskLimit(Settings):
    """A ceiling on a book's VaR or CVaR: a share of its value, or a multiple of the benchmark's figure."""

    measure: Literal["var", "cvar"] = Field("var", description="Whether the limit is on VaR or on CVaR.")
    confidence: Number = Field(0.99, description="The level of the measure.")
    horizon: Annotated[Count, Field(ge=1)] = Field(
        20, description="The periods over which the loss is measured, with today's positions held."
    )
    max: _Ceiling | None = Field(
        None, description="The most that is allowed, as a share of the book's value."
    )
    max_multiple: _Ceiling | None = Field(
        None,
        description="The most that is allowed, as a multiple of the same figure for portfolio.benchmark.",
    )

    @field_validator("confidence")
    @classmethod
    def _is_a_level(cls, level: float) -> float:
        try:
            return check_confidence(level)
        except InputError as error:
            raise ValueError(str(error)) from None

    @field_validator("max")
    @classmethod
    def _is_a_share(cls, ceiling: float | None) -> float | None:
        # Written in percent, a limit would never be breached.
        if ceiling is not None and ceiling > 1:
            raise ValueError(
                f"{ceiling:g} is more than the book's whole value. For {ceiling:g}%, write {ceiling / 100:g}."
            )
        return ceiling

    @model_validator(mode="after")
    def _one_ceiling(self) -> Self:
        if (self.max is None) == (self.max_multiple is None):
            raise ValueError("give either max, such as 0.20, or max_multiple, such as 2.")
        return self


class ReplayDates(Settings):
    """A stretch of history: today's weights are bought at the close of ``start`` and held to that of ``end``."""

    start: date = Field(description="Today's weights are bought at the close of this date.")
    end: date = Field(description="They are held, without trading, to the close of this date.")

    @field_validator("start", "end", mode="before")
    @classmethod
    def _calendar_date(cls, day: Any) -> Any:
        if isinstance(day, date):
            return day.date() if isinstance(day, datetime) else day
        # pydantic would take a bare year for seconds since 1970.
        if not re.match(r"\d{4}-\d\d-\d\d", str(day)):
            raise ValueError(f"{day!r} is not a date. Write it as 2008-09-12.")
        return str(day)

    @model_validator(mode="after")
    def _start_before_end(self) -> Self:
        if self.start >= self.end:
            raise ValueError(
                f"start is {self.start} and end is {self.end}. Start at the close before the first day of losses."
            )
        return self


class MonitorSettings(Settings):
    """What ``riskcop risk`` shows besides limits and replays."""

    factors: tuple[str, ...] = Field(
        (), description="Columns of the prices to regress the book's returns on. They need not be held."
    )

    @field_validator("factors", mode="before")
    @classmethod
    def _one_or_several(cls, factors: Any) -> Any:
        return (factors,) if isinstance(factors, str) else factors

    @field_validator("factors")
    @classmethod
    def _distinct(cls, factors: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(factors)) < len(factors):
            raise ValueError(f"it is {list(factors)}; give each factor once.")
        return factors
