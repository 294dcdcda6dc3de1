"""A mandate as a flat list of limits, each under the key that the user wrote."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.portfolio.mandate import DEFAULT_CAP, DEFAULT_FLOOR, Mandate

RiskKind = Literal["cvar", "tracking"]
Kind = Literal[
    "weight", "active", "cash", "group", "return", "gross", "turnover", "assets", "position", "own", RiskKind
]

# Stands in for no bound at all, so that every programme stays bounded.
WIDEST_WEIGHT = 100.0


@dataclass(frozen=True)
class Limit:
    """One inequality on a measure of the portfolio.

    ``value`` is as the user wrote it, and ``value * unit`` is in the terms of the scenarios. A weight
    limit holds for each of ``members``, and a group limit for their sum. Members are positions among the
    assets, followed by the tickers that are held outside the scenarios.
    """

    key: str
    kind: Kind
    value: float
    is_floor: bool = False
    members: tuple[int, ...] = ()
    unit: float = 1.0

    @property
    def bound(self) -> float:
        """The limit in the terms of the scenarios."""
        return self.value * self.unit

    def __str__(self) -> str:
        return f"{self.key} = {self.value:.10g}"

    def lifted(self) -> "Limit":
        """Return the limit made harmless. A bound on a weight or on cash goes to 0 or 1, if it is between."""
        if self.kind == "position":
            return replace(self, value=0.0)
        if self.kind not in ("weight", "cash"):
            return replace(self, value=-math.inf if self.is_floor else math.inf)
        if self.is_floor:
            widest = DEFAULT_FLOOR if self.value >= DEFAULT_FLOOR else min(self.value, -WIDEST_WEIGHT)
        else:
            widest = DEFAULT_CAP if self.value <= DEFAULT_CAP else max(self.value, WIDEST_WEIGHT)
        return replace(self, value=widest)


def list_limits(
    mandate: Mandate, assets: Sequence[str], outside: Sequence[str], units: Mapping[str, float]
) -> list[Limit]:
    """Return the limits in an order that does not depend on the order of any table.

    ``units`` has, for the keys that need it, what one of theirs is in the terms of the scenarios.
    """
    tickers = [*assets, *outside]
    if unknown := sorted(mandate.tickers().difference(tickers)):
        raise InputError(
            f"The mandate names {some_of(unknown)}, but the assets are {some_of(assets)}."
            + did_you_mean(unknown[0], assets)
        )
    position = {ticker: index for index, ticker in enumerate(tickers) if ticker != mandate.benchmark_column}
    scalars: list[tuple[str, Kind, bool]] = [
        ("max_active_weight", "active", False),
        ("min_return", "return", True),
        ("min_annual_return", "return", True),
        ("max_gross", "gross", False),
        ("max_turnover", "turnover", False),
        ("min_position", "position", True),
        ("max_assets", "assets", False),
        ("max_cvar", "cvar", False),
        ("max_tracking_cvar", "tracking", False),
    ]
    return [
        *_weight_limits("min_weight", mandate.min_weight, DEFAULT_FLOOR, position),
        *_weight_limits("max_weight", mandate.max_weight, DEFAULT_CAP, position),
        *_budget_limits(mandate, assets),
        *_cash_limits(mandate),
        *_group_limits(mandate, position),
        *(
            Limit(key, kind, value, is_floor, unit=units.get(key, 1.0))
            for key, kind, is_floor in scalars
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
    for ticker in sorted(bound.keys() & position.keys()):
        yield Limit(f"{key}.{ticker}", "weight", bound[ticker], is_floor, (position[ticker],))
    if others := tuple(index for ticker, index in position.items() if ticker not in bound):
        yield Limit(f"the default {key}", "weight", default, is_floor, others)


def _budget_limits(mandate: Mandate, assets: Sequence[str]) -> Iterator[Limit]:
    """An asset with no share of the risk is not held."""
    if mandate.risk_budgets is None:
        return
    for index in sorted(np.flatnonzero(mandate.risk_shares(assets) == 0).tolist(), key=lambda i: assets[i]):
        if assets[index] != mandate.benchmark_column:
            yield Limit(f"risk_budgets.{assets[index]}", "weight", 0.0, False, (index,))


def _cash_limits(mandate: Mandate) -> Iterator[Limit]:
    if mandate.limits_cash:
        least, most = mandate.cash_range
        yield Limit("min_cash", "cash", least, is_floor=True)
        yield Limit("max_cash", "cash", most)


def _group_limits(mandate: Mandate, position: dict[str, int]) -> Iterator[Limit]:
    for name, group in sorted(mandate.groups.items()):
        members = tuple(position[ticker] for ticker in group.tickers if ticker in position)
        if group.min_weight is not None:
            yield Limit(f"groups.{name}.min_weight", "group", group.min_weight, True, members)
        if group.max_weight is not None:
            yield Limit(f"groups.{name}.max_weight", "group", group.max_weight, False, members)
