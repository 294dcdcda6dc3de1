"""The walk forward through history.

Whatever does not depend on the path so far runs in parallel across dates: first the fits and optima, and last
the forecasts. Between them the accounts are walked in order.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats
from riskcop.backtest.account import Account
from riskcop.backtest.forecasting import ForecastBook
from riskcop.backtest.policies import (
    EQUAL_WEIGHT,
    STRATEGY,
    Optimum,
    Rule,
    decide_on_path,
    depends_on_path,
    follow_rule,
    trade_to,
)
from riskcop.backtest.record import Record
from riskcop.backtest.schedule import decision_rows
from riskcop.backtest.tasks import Fitted, Job, fit_date
from riskcop.decision import Decision, select_universe
from riskcop.errors import InputError, RiskcopError
from riskcop.forecast import Forecaster, announce, model_returns, plan_workload
from riskcop.market.history import History
from riskcop.notes import Note
from riskcop.parallel import Runner
from riskcop.strategy import Strategy


@dataclass(frozen=True)
class Step:
    """One portfolio's decision on one row. ``weights`` is the target, or what was kept when there was none."""

    row: int
    portfolio: str
    weights: Floats
    traded: bool
    assets: int
    error: RiskcopError | None


@dataclass(frozen=True)
class Walk:
    """What happened. ``records`` has the traded portfolios and the constant ones."""

    history: History
    strategy: Strategy
    accounts: Mapping[str, Account]
    steps: Sequence[Step]
    records: Mapping[str, Record]
    start: pd.Timestamp
    """The date of the first price that any model used."""
    modelled: Booleans
    """For each scored period and ticker, whether the model covered it."""
    first_close: int | None
    """The row at which the first scored period begins, if there is one."""
    notes: Sequence[tuple[int, Note]]
    """Each note with the row of its decision."""


def walk_forward(
    history: History,
    strategy: Strategy,
    runner: Runner,
    portfolios: Sequence[str] = (STRATEGY,),
    *,
    rule: Rule | None = None,
    constant: Mapping[str, Floats] | None = None,
) -> Walk:
    """Decide, trade and forecast for these portfolios on the strategy's schedule.

    ``constant`` has named weights, over every ticker, that are forecast as if they had been held at every close.
    """
    rows = decision_rows(history, strategy)
    ahead = [name for name in portfolios if not depends_on_path(name, strategy)]
    job = Job(history, strategy, tuple(name for name in ahead if not (name == STRATEGY and rule)))
    task_bytes = _announce(history, strategy, rows, solves=STRATEGY in portfolios and not rule)
    fits = runner.map(fit_date, job, rows, runner.stage("Decisions", len(rows)), task_bytes) if rows else []
    trader = _Trader(job, runner, portfolios, rule, ForecastBook(job, constant or {}))
    ends = [*rows[1:], len(history.dates)]
    for done, (row, fitted, end) in enumerate(zip(rows, fits, ends, strict=False), 1):
        trader.decide(row, fitted)
        trader.hold_until(end)
        if len(job.chosen_ahead) < len(portfolios):
            runner.progress("Solves", done, len(rows))
    return Walk(
        history=history,
        strategy=strategy,
        accounts=trader.accounts,
        steps=trader.steps,
        records=trader.forecasts.records(trader.accounts, runner, task_bytes),
        start=min((fit.start for fit in fits if isinstance(fit, Fitted)), default=history.dates[-1]),
        modelled=trader.forecasts.modelled(),
        first_close=trader.forecasts.first_close,
        notes=trader.notes,
    )


def _announce(history: History, strategy: Strategy, rows: Sequence[int], solves: bool) -> int:
    """Size the work by the last decision that has a window; return the memory of one task."""
    for row in reversed(rows):
        try:
            window, _ = select_universe(history, row, strategy)
        except InputError:
            continue
        returns = model_returns(window.returns, strategy) * strategy.model.horizon**0.5
        workload = plan_workload(returns, window.assets, strategy)
        if solves:
            announce(workload, len(rows) * strategy.simulation.replicates, strategy)
        return workload.task_bytes
    return 1


class _Trader:
    """The part of a walk that must run in order: each decision needs the holdings that the last one left."""

    def __init__(
        self, job: Job, runner: Runner, portfolios: Sequence[str], rule: Rule | None, forecasts: ForecastBook
    ) -> None:
        self.accounts = {name: Account(job.history, job.strategy.portfolio) for name in portfolios}
        self.forecasts = forecasts
        self.steps: list[Step] = []
        self.notes: list[tuple[int, Note]] = []
        self._job, self._runner, self._rule = job, runner, rule
        self._fitted: Fitted | None = None
        self._forecaster: Forecaster | None = None
        """The latest fit, if a decision has needed it here."""
        strategy = job.strategy
        has_calibrated_cap = strategy.model.calibrate and strategy.portfolio.max_cvar is not None
        self._needs_factors = has_calibrated_cap and STRATEGY in portfolios and rule is None

    def decide(self, row: int, fitted: Fitted | RiskcopError) -> None:
        """Make each portfolio's decision. A failed one keeps its holdings, and a failed fit leaves the last in use."""
        for account in self.accounts.values():
            account.advance_to(row)
        if isinstance(fitted, RiskcopError):
            for name, account in self.accounts.items():
                self.steps.append(Step(row, name, account.weights.copy(), False, 0, fitted))
            return
        self._fitted, self._forecaster = fitted, None
        self.notes += [(row, note) for note in fitted.notes]
        assets = int(np.count_nonzero(fitted.universe.investable))
        for name, account in self.accounts.items():
            decision = self._decision(name, fitted, account.weights.copy())
            if isinstance(decision, RiskcopError):
                self.steps.append(Step(row, name, account.weights.copy(), False, assets, decision))
                continue
            self.notes += [(row, note) for note in decision.notes]
            self.steps.append(Step(row, name, decision.target, decision.trades, assets, None))
            if decision.trades:
                account.order(decision.target, fitted.universe.halted, self._job.strategy.backtest.delay)

    def hold_until(self, end: int) -> None:
        """Move to the close before ``end``, and book the forecasts of the periods that begin on the way."""
        for account in self.accounts.values():
            account.advance_to(end - 1)
        if self._fitted is not None:
            at_once = self._refitted(self._fitted) if self._needs_factors else None
            self.forecasts.book(self._fitted, end, self.accounts, at_once)

    def _decision(self, portfolio: str, fitted: Fitted, held: Floats) -> Decision | RiskcopError:
        history, strategy, universe = self._job.history, self._job.strategy, fitted.universe
        optimum = fitted.optima.get(portfolio)
        if portfolio == STRATEGY and self._rule:
            window, _ = select_universe(history, fitted.row, strategy)
            optimum = follow_rule(self._rule, window, universe, strategy)
        elif optimum is None or (portfolio != EQUAL_WEIGHT and held[universe.halted].any()):
            factor = 1.0
            if portfolio == STRATEGY and self._needs_factors:
                factor = self.forecasts.factor_at(fitted.row, self.accounts[STRATEGY])
            return decide_on_path(portfolio, self._refitted(fitted), universe, held, factor, self._runner)
        return trade_to(optimum, held, strategy, universe) if isinstance(optimum, Optimum) else optimum

    def _refitted(self, fitted: Fitted) -> Forecaster:
        if self._forecaster is None:
            self._forecaster = self._job.refit(fitted.row, fitted.estimates)
        return self._forecaster
