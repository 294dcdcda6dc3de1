"""A mandate as a flat list of limits, each under the key that the user wrote."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskcop.arrays import Floats
from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.portfolio.mandate import Mandate

Kind = Literal["weight", "group", "return", "gross", "turnover", "cvar", "assets", "own"]

DEFAULT_FLOOR, DEFAULT_CAP = 0.0, 1.0
# Stands in for no bound at all, so that every programme stays bounded.
_WIDEST_WEIGHT = 100.0


@dataclass(frozen=True)
class Limit:
    """One inequality on a measure of the portfolio.

    ``value`` is as the user wrote it, and ``value * unit`` is in the terms of the scenarios. A weight
    limit holds for each of ``members``, and a group limit for their sum.
    """

    key: str
    kind: Kind
    value: float
    is_floor: bool = False
    members: tuple[int, ...] = ()
    unit: float = 1.0

    @property
    def bound(self) -> float:
        return self.value * self.unit

    def __str__(self) -> str:
        return f"{self.key} = {self.value:.10g}"

    def lifted(self) -> "Limit":
        """Return the limit made harmless. A weight bound inside its default goes back to that default."""
        if self.kind != "weight":
            return replace(self, value=-math.inf if self.is_floor else math.inf)
        if self.is_floor:
            widest = DEFAULT_FLOOR if self.value >= DEFAULT_FLOOR else min(self.value, -_WIDEST_WEIGHT)
        else:
            widest = DEFAULT_CAP if self.value <= DEFAULT_CAP else max(self.value, _WIDEST_WEIGHT)
        return replace(self, value=widest)


def list_limits(
    mandate: Mandate, assets: Sequence[str], periods: int, periods_per_year: float, risk_factor: float
) -> list[Limit]:
    """Return the limits in an order that does not depend on the order of any table."""
    position = {ticker: index for index, ticker in enumerate(assets)}
    if unknown := sorted(mandate.tickers() - position.keys()):
        raise InputError(
            f"The mandate names {some_of(unknown)}, but the assets are {some_of(assets)}."
            + did_you_mean(unknown[0], assets)
        )
    scalars: list[tuple[str, Kind, bool, float]] = [
        ("min_return", "return", True, periods),
        ("min_annual_return", "return", True, periods / periods_per_year),
        ("max_gross", "gross", False, 1),
        ("max_turnover", "turnover", False, 1),
        ("max_assets", "assets", False, 1),
        ("max_cvar", "cvar", False, 1 / risk_factor),
    ]
    return [
        *_weight_limits("min_weight", mandate.min_weight, DEFAULT_FLOOR, position),
        *_weight_limits("max_weight", mandate.max_weight, DEFAULT_CAP, position),
        *_group_limits(mandate, position),
        *(
            Limit(key, kind, value, is_floor, unit=unit)
            for key, kind, is_floor, unit in scalars
            if (value := getattr(mandate, key)) is not None
        ),
    ]


def _weight_limits(
    key: str, bound: float | dict[str, float], default: float, position: dict[str, int]
) -> Iterator[Limit]:
    is_floor = key == "min_weight"
    if not isinstance(bound, dict):
        yield Limit(key, "weight", bound, is_floor, tuple(position.values()))
        return
    for ticker in sorted(bound):
        yield Limit(f"{key}.{ticker}", "weight", bound[ticker], is_floor, (position[ticker],))
    if others := tuple(index for ticker, index in position.items() if ticker not in bound):
        yield Limit(f"the default {key}", "weight", default, is_floor, others)


def _group_limits(mandate: Mandate, position: dict[str, int]) -> Iterator[Limit]:
    for name, group in sorted(mandate.groups.items()):
        members = tuple(position[ticker] for ticker in group.tickers)
        if group.min_weight is not None:
            yield Limit(f"groups.{name}.min_weight", "group", group.min_weight, True, members)
        if group.max_weight is not None:
            yield Limit(f"groups.{name}.max_weight", "group", group.max_weight, False, members)


def weight_bounds(limits: Sequence[Limit], assets: int) -> tuple[Floats, Floats]:
    """Return each asset's floor and cap."""
    floors, caps = np.empty(assets), np.empty(assets)
    for limit in limits:
        if limit.kind == "weight":
            (floors if limit.is_floor else caps)[list(limit.members)] = limit.value
    return floors, caps


def turnover(weights: Floats, current: Floats) -> float:
    """Return Σ|weight change|, less the net amount that moves out of or into cash."""
    trades = weights - current
    return float(np.abs(trades).sum() - abs(trades.sum()))
