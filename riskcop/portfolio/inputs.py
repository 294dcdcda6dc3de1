"""Checks what a user passes from Python, and matches it to the scenarios by ticker."""

import math
from collections import Counter
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from riskcop.arrays import Floats, Integers, labelled_matrix
from riskcop.errors import InputError, did_you_mean, some_of
from riskcop.portfolio.price_like import refuse_prices
from riskcop.portfolio.programme import UserConstraints


@dataclass(frozen=True)
class ScenarioTable:
    """A user's scenarios. The columns of a plain array are named "0", "1" and so on.

    ``order`` gives the user's column for each of ``assets``.
    """

    returns: Floats
    probabilities: Floats | None
    assets: tuple[str, ...]
    columns: Any
    order: Integers

    @classmethod
    def read(cls, scenarios: Any, probabilities: Any) -> "ScenarioTable":
        """Check a table of returns and its probabilities."""
        returns, labels = labelled_matrix(scenarios, "scenarios")
        assets = tuple(map(str, labels or range(returns.shape[1])))
        _refuse_repeats(assets, "scenarios")
        refuse_prices(returns, assets)
        if probabilities is not None:
            probabilities = _probabilities(probabilities, scenarios, len(returns))
        if labels is None:
            return cls(returns, probabilities, assets, None, np.arange(len(assets)))
        order = np.arange(len(assets))
        if list(assets) != sorted(assets) and _may_have_several_optima(returns):
            # Rounding picks between equal optima, so it must not see the order of the columns.
            order = np.argsort(assets)
            returns = np.ascontiguousarray(returns.T[order]).T
        return cls(returns, probabilities, tuple(assets[j] for j in order), scenarios.columns, order)

    def mean(self) -> Floats:
        """Return each asset's expected return."""
        if self.probabilities is not None:
            return self.probabilities @ self.returns
        return np.ones(len(self.returns)) @ self.returns / len(self.returns)

    def by_asset(self, values: Any, name: str, missing: Floats | float) -> Floats:
        """Return a table by ticker, or a sequence in the order of the columns, as an array."""
        if not hasattr(values, "items"):
            return _numbers(values, name, len(self.assets), "asset")[self.order]
        tickers = [str(ticker) for ticker, _ in values.items()]
        _refuse_repeats(tickers, name)
        aligned = np.full(len(self.assets), missing)
        figures = _numbers([figure for _, figure in values.items()], name, len(tickers), "ticker", tickers)
        aligned[self.positions(tickers, name)] = figures
        return aligned

    def positions(self, tickers: list[str], name: str) -> list[int]:
        """Return each ticker's place among the assets. ``name`` is for the error if one has none."""
        position = {ticker: index for index, ticker in enumerate(self.assets)}
        if unknown := [ticker for ticker in tickers if ticker not in position]:
            hint = did_you_mean(unknown[0], self.assets)
            if self.columns is None:
                hint = " Pass the scenarios as a DataFrame to name them."
            raise InputError(
                f"{name} names {some_of(unknown)}, but the assets are {some_of(self.assets)}.{hint}"
            )
        return [position[ticker] for ticker in tickers]

    def labelled(self, values: Floats, name: str) -> Any:
        """Return figures by asset in the user's order, as a Series if the scenarios had labels."""
        if self.columns is None:
            return values
        import pandas as pd

        return pd.Series(values[self.order.argsort()], index=self.columns, name=name, copy=False)

    def checked_constraints(self, constraints: Any) -> UserConstraints:
        """Return the user's function, given weights that tickers can index, and held to convex results."""
        import cvxpy as cp

        if not callable(constraints):
            raise InputError(
                "constraints should be a function from the weights to a list of CVXPY constraints, "
                'such as lambda w: [w["AAPL"] <= w["MSFT"]].'
            )

        def columns(tickers: list[str]) -> Integers:
            return self.order[self.positions(tickers, "constraints")]

        class Weights(cp.Variable):
            def __getitem__(self, key: Any) -> Any:
                if isinstance(key, str):
                    key = int(columns([key])[0])
                elif np.ndim(key) == 1 and all(isinstance(part, str) for part in key):
                    key = columns(list(key))
                return super().__getitem__(key)

        def state(weights: Any) -> list[Any]:
            named = Weights(len(self.assets), name="weights")
            stated = constraints(named)
            stated = list(stated) if isinstance(stated, list | tuple) else [stated]
            for constraint in stated:
                if not isinstance(constraint, cp.Constraint):
                    raise InputError(f"constraints returned {constraint!r}, which is not a CVXPY constraint.")
                if not constraint.is_dcp():
                    raise InputError(
                        f"constraints returned {constraint}, which is not convex by CVXPY's rules."
                    )
            return [named[self.order] == weights, *stated]

        return state


def check_positive(value: Any, name: str) -> float:
    """Return an argument that must be a positive number."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}; it should be a positive number.")
    return float(value)


def _may_have_several_optima(returns: Floats) -> bool:
    """Return false only for a table too large to copy lightly, in which no asset looks like another."""
    return returns.size <= 250_000 or len(np.unique(returns[:100].sum(axis=0))) < returns.shape[1]


def _refuse_repeats(tickers: Any, name: str) -> None:
    if len(set(tickers)) < len(tickers):
        repeated = [ticker for ticker, count in Counter(tickers).items() if count > 1]
        raise InputError(f"{name} names {some_of(repeated)} more than once.")


def _numbers(values: Any, name: str, length: int, each: str, labels: list[str] | None = None) -> Floats:
    try:
        numbers = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold only numbers: {error}.") from None
    if numbers.shape != (length,):
        raise InputError(
            f"{name} needs one number for each {each}, {length:,} in all; its shape is {numbers.shape}."
        )
    if not np.isfinite(numbers).all():
        first = int(np.argmin(np.isfinite(numbers)))
        where = labels[first] if labels else f"position {first}"
        raise InputError(f"{name}, {where}: the value is {numbers[first]}. Every value must be finite.")
    return numbers


def _probabilities(values: Any, scenarios: Any, rows: int) -> Floats:
    if (
        hasattr(values, "reindex")
        and hasattr(scenarios, "reindex")
        and not values.index.equals(scenarios.index)
    ):
        if not (
            values.index.is_unique and scenarios.index.is_unique and scenarios.index.isin(values.index).all()
        ):
            raise InputError(
                "probabilities and scenarios label their rows differently. "
                "Give them the same index, or pass probabilities as an array."
            )
        values = values.reindex(scenarios.index)
    probabilities = _numbers(values, "probabilities", rows, "scenario")
    if probabilities.min() < 0:
        raise InputError(
            f"probabilities, position {probabilities.argmin()}: the value is {probabilities.min():g}. "
            "None may be negative."
        )
    if abs(probabilities.sum() - 1) > 1e-6:
        raise InputError(
            f"probabilities sum to {probabilities.sum():.8g}. Divide them by their sum to make it 1."
        )
    return probabilities / probabilities.sum()
