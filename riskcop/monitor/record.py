"""How often today's weights would have breached their 99% VaR in the last 250 periods."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcop.arrays import Floats
from riskcop.backtest import walk_forward
from riskcop.backtest.record import realised_returns
from riskcop.backtest.statistics import traffic_light
from riskcop.decision.universe import returns_needed
from riskcop.display import counted
from riskcop.errors import some_of
from riskcop.market.history import FEWEST_RETURNS, History
from riskcop.monitor.coverage import with_proxies
from riskcop.parallel import Runner
from riskcop.strategy import Strategy, periods_between_decisions
from riskcop.study import Snapshot
from riskcop.study.calibration import HOLDINGS
from riskcop.study.proxies import first_known_rows

LEVEL = 0.99
PERIODS = 250
# Above this, the UCITS guidelines have senior management told, and Basel's yellow zone begins.
MOST_BREACHES = 4
# Fewer returns hold no 1% tail.
_SHORTEST_PAST = 100
# Enough to tell a breach. The count that bounds an optimiser's error may be a hundred times as many.
_SCENARIOS = 20_000
_COLUMNS = {"value_at_risk": "var", "realised_return": "realised_return"}


@dataclass(frozen=True, eq=False)
class BreachRecord:
    """Hypothetical: the weights are today's, reset at every close. Each forecast is from its own past."""

    forecasts: pd.DataFrame
    """By the date on which each period ends: ``var``, ``realised_return`` and ``breached``."""
    is_calibrated: bool
    proxied: tuple[str, ...] = ()
    """The tickers that were too young for the model when the record begins."""
    partial_periods: int = 0
    """The number of periods whose model left out a holding, such as a halted one."""

    @property
    def periods(self) -> int:
        """250, unless the history is too short."""
        return len(self.forecasts)

    @property
    def breaches(self) -> int:
        """The number of losses beyond the VaR."""
        return int(self.forecasts["breached"].sum())

    @property
    def traffic_light(self) -> str | None:
        """Basel's zone: green, yellow or red. None without any period."""
        return traffic_light(self.breaches, self.periods, LEVEL) if self.periods else None

    def warnings(self) -> Iterator[str]:
        """Yield the notice of too many breaches, and what weakens the record."""
        if self.breaches > MOST_BREACHES:
            yield (
                f"Today's weights would have breached their 99% VaR {self.breaches} times in the last {self.periods} "
                f"periods, which is more than {MOST_BREACHES}. The model may understate this book's risk."
            )
        if self.periods < PERIODS:
            yield f"The history allows a record of {counted(self.periods, 'period')}, in place of {PERIODS}."
        if self.proxied:
            yield f"The record uses proxies for the early returns of {some_of(self.proxied, 100)}."
        if self.partial_periods:
            yield f"{counted(self.partial_periods, 'period')} of the record leave out a holding that was not trading."

    def __str__(self) -> str:
        if not self.periods:
            return "There is too little history for a record of breaches."
        return (
            f"Hypothetical record: {counted(self.breaches, 'breach', 'breaches')} of the 99% VaR in "
            f"{counted(self.periods, 'period')} ({self.traffic_light})."
        )


def breach_record(snapshot: Snapshot, weights: pd.Series, runner: Runner) -> BreachRecord:
    """Return the end of the calibration's walk where that serves; otherwise walk the last 250 periods."""
    history, strategy, held = snapshot.inputs.history, snapshot.strategy, snapshot.aligned(weights)
    calibration = snapshot.holdings_calibration
    if calibration is not None and strategy.model.horizon == 1:
        forecasts = _scored(calibration.forecasts[calibration.forecasts["confidence"] == LEVEL])
        if len(forecasts) == PERIODS and not _partial_periods(forecasts, history, strategy, held):
            return BreachRecord(forecasts, is_calibrated=True)
    last = len(history.dates) - 1
    returns = last - history.row_after(0)
    past = max(returns - PERIODS, min(_SHORTEST_PAST, strategy.model.window or _SHORTEST_PAST))
    if past >= returns:
        return BreachRecord(_scored(pd.DataFrame(columns=["date", *_COLUMNS])), is_calibrated=False)
    first_close, first_rows = history.row_after(past), first_known_rows(history)
    needed = min(returns_needed(history, last, strategy), past)
    late = np.flatnonzero((held != 0) & (first_rows > max(first_close - needed, first_rows.min())))
    history = with_proxies(history, late, strategy.simulation.seed)
    # Holidays leave an asset a few returns short.
    needed = int(history.return_counts(first_close)[held != 0].min(initial=needed))
    between_fits = periods_between_decisions(strategy, history.frequency.periods_per_year)
    one_period = strategy.replace(
        {
            "model.horizon": 1,
            "model.calibrate": False,
            "model.min_history": max(needed, FEWEST_RETURNS),
            "portfolio.confidence": LEVEL,
            "simulation.scenarios": _SCENARIOS,
            "backtest": {"warmup": past, "every": max(round(between_fits), 1), "delay": 0},
        }
    )
    walk = walk_forward(history, one_period, runner, [], constant={HOLDINGS: held})
    forecasts = _scored(walk.records[HOLDINGS].table())
    return BreachRecord(
        forecasts,
        is_calibrated=False,
        proxied=tuple(history.tickers[column] for column in late),
        partial_periods=_partial_periods(forecasts, history, one_period, held),
    )


def _partial_periods(forecasts: pd.DataFrame, history: History, strategy: Strategy, held: Floats) -> int:
    """Count the periods that were scored on less than the whole book, as their model left out a holding."""
    closes = history.dates.get_indexer(forecasts.index) - 1
    whole = realised_returns(history, strategy, closes, np.tile(held, (len(closes), 1)))
    return int(np.count_nonzero(np.abs(forecasts["realised_return"].to_numpy() - whole) > 1e-12))


def _scored(forecasts: pd.DataFrame) -> pd.DataFrame:
    table = forecasts.set_index("date")[list(_COLUMNS)].rename(columns=_COLUMNS).tail(PERIODS)
    return table.assign(breached=-table["realised_return"] > table["var"])
