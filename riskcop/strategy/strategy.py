"""A whole strategy: reading it, changing it, and checking it against the data."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from riskcop.errors import InputError, did_you_mean
from riskcop.market import DataSettings, load_and_warn
from riskcop.market.holdings.settings import HoldingsSettings
from riskcop.market.tickers import find_ticker
from riskcop.settings import Settings, setting_keys
from riskcop.strategy.monitoring import MonitorSettings, ReplayDates, RiskLimit
from riskcop.strategy.sections import (
    BacktestSettings,
    Condition,
    ModelSettings,
    PortfolioSettings,
    RebalanceSettings,
    SimulationSettings,
)
from riskcop.strategy.toml_file import read_toml, split_key

_FORMAT = 1
_DEFAULT_WARMUP = 500
_DECISIONS_A_YEAR = {"week": 52, "month": 12, "quarter": 4}


class Strategy(Settings):
    """Every setting of a run, in the sections of the strategy file. ``Strategy()`` is the defaults."""

    format: Literal[1] = Field(default=1, description="The version of this file format.")
    name: str | None = Field(default=None, description="The title of the reports.")
    data: DataSettings = Field(
        default_factory=DataSettings, description="Where prices come from, and how they are read."
    )
    model: ModelSettings = Field(
        default_factory=ModelSettings, description="What is fitted, and to which returns."
    )
    simulation: SimulationSettings = Field(
        default_factory=SimulationSettings, description="How much is simulated."
    )
    portfolio: PortfolioSettings = Field(
        default_factory=PortfolioSettings, description="The objective, the limits and the levels."
    )
    backtest: BacktestSettings = Field(
        default_factory=BacktestSettings, description="When decisions are made."
    )
    rebalance: RebalanceSettings = Field(
        default_factory=RebalanceSettings, description="How a target becomes trades."
    )
    stress: dict[str, Condition] = Field(
        default_factory=dict, description="Conditions under which a report shows the loss, by name."
    )
    holdings: HoldingsSettings = Field(
        default_factory=HoldingsSettings, description="How a holdings file is read."
    )
    limits: dict[str, RiskLimit] = Field(
        default_factory=dict, description="The limits of a risk check, by name."
    )
    replay: dict[str, ReplayDates] = Field(
        default_factory=dict, description="Past crises to apply to today's weights, by name."
    )
    monitor: MonitorSettings = Field(
        default_factory=MonitorSettings, description="What else a risk check shows."
    )

    @classmethod
    def from_file(cls, path: str | Path) -> "Strategy":
        """Read a TOML strategy file. Paths in it are relative to the file."""
        path = Path(path).expanduser()
        values = read_toml(path)
        if isinstance(found := values.get("format"), int) and found > _FORMAT:
            raise InputError(f"{path} has format {found}, from a newer riskcop. Upgrade riskcop to use it.")
        try:
            strategy = cls(**values)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        folder = path.absolute().parent
        named = {"data.files": strategy.data.files, "data.rates": strategy.data.rates}
        return strategy.replace(
            {key: [folder / file.expanduser() for file in files] for key, files in named.items() if files}
        )

    def replace(self, changes: Mapping[str, Any]) -> "Strategy":
        """Return a validated copy with the dotted keys changed. ``None`` restores a key's default."""
        values = self.model_dump(exclude_unset=True)
        for key, value in changes.items():
            *sections, name = split_key(key)
            table = values
            for section in sections:
                current = table.get(section, {})
                if not isinstance(current, dict):
                    raise InputError(
                        f"Cannot set {key}: {section} is {current!r}, not a table. Set it whole."
                    )
                # Copied, so that a table which the caller passed in is never changed.
                table[section] = dict(current)
                table = table[section]
            if value is None and (name in table or key in _known_keys()):
                table.pop(name, None)
            else:
                table[name] = value
        return Strategy(**values)


def _known_keys() -> set[str]:
    return {*setting_keys(Strategy), *Strategy.model_fields, "portfolio.groups", "holdings.columns"}


def warmup(strategy: Strategy) -> int:
    """Return the number of returns before a backtest's first decision."""
    return strategy.backtest.warmup or strategy.model.window or _DEFAULT_WARMUP


def periods_between_decisions(strategy: Strategy, periods_per_year: float) -> float:
    """Return the periods of the data for which a decision's weights are held; at least one."""
    every = strategy.backtest.every
    return float(every) if isinstance(every, int) else max(periods_per_year / _DECISIONS_A_YEAR[every], 1.0)


def check_tickers(strategy: Strategy, known: Collection[str]) -> None:
    """Refuse a ticker that the strategy names and the data does not have."""
    degrees = strategy.model.degrees
    named = {
        "portfolio": strategy.portfolio.tickers(),
        "portfolio.expected_returns": set(strategy.portfolio.expected_returns),
        "model.degrees": set(degrees) if isinstance(degrees, dict) else set(),
        **{f"stress.{name}": condition.tickers() for name, condition in strategy.stress.items()},
    }
    for key, tickers in named.items():
        for ticker in sorted(tickers.difference(known)):
            raise InputError(f"{key} names {ticker}, which is not in the data.{did_you_mean(ticker, known)}")
    if isinstance(degrees, dict) and (missing := [ticker for ticker in known if ticker not in degrees]):
        raise InputError(f"model.degrees has no degree for {', '.join(missing)}. Give one for every asset.")


def data_needed(strategy: Strategy) -> DataSettings:
    """Return ``[data]``, with a benchmark's column among the tickers where those are listed."""
    data, benchmark = strategy.data, strategy.portfolio.benchmark_column
    if benchmark is None or not data.tickers or find_ticker(benchmark, data.tickers):
        return data
    return data.model_copy(update={"tickers": (*data.tickers, benchmark)})


def load_prices(strategy: Strategy) -> pd.DataFrame:
    """Return the table that ``[data]`` describes: its files, its tickers downloaded, or else the sample."""
    return load_and_warn(data_needed(strategy))
