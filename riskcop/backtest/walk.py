"""The walk forward through history."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskcop.allocation import Fit, announce, fit_model, model_returns, size_up
from riskcop.arrays import Floats, Integers
from riskcop.backtest.account import Account
from riskcop.backtest.calibration import calibration_factors, forecast_levels, informative
from riskcop.backtest.forecasts import Stretch, forecast
from riskcop.backtest.policies import EQUAL_WEIGHT, STRATEGY, Rule, Target, choose, follow
from riskcop.backtest.schedule import decision_rows, min_history
from riskcop.errors import InputError
from riskcop.market import detect_frequency
from riskcop.market.history import History, Window
from riskcop.notes import Note
from riskcop.parallel import Runner
from riskcop.strategy import Strategy

# Fits are kept only for a block of decisions, of about this many returns in all.
_VALUES_PER_BLOCK = 20_000_000
_MIXED_CALENDARS = Note(
    "The table has more frequent dates than the assets share, so forecasts are scored on periods shorter than "
    "they were made for. Keep only the common dates to score them fairly."
)


@dataclass(frozen=True)
class Decision:
    """``weights`` covers every ticker: the target, or what was kept when there was none."""

    row: int
    portfolio: str
    weights: Floats
    traded: bool
    assets: int
    error: Exception | None


@dataclass(frozen=True)
class _Prepared:
    fit: Fit
    targets: dict[str, Target]


class Walk:
    """Runs on construction. Whatever does not depend on the path so far runs in parallel across dates."""

    def __init__(
        self,
        history: History,
        strategy: Strategy,
        runner: Runner,
        portfolios: Sequence[str] = (STRATEGY,),
        rule: Rule | None = None,
    ) -> None:
        self.history, self.strategy = history, strategy
        self.frequency = detect_frequency(history.dates)
        self.accounts = {name: Account(history, strategy.portfolio.cost_bps or 0.0) for name in portfolios}
        self.decisions: list[Decision] = []
        self.notes: list[tuple[int, Note]] = []
        self._runner, self._rule = runner, rule
        self._latest: tuple[int, Fit] | None = None
        self._closes: list[int] = []
        self._risks = [np.empty((0, len(portfolios), len(forecast_levels(strategy)), 5))]
        self._unforecast: list[Stretch] = []
        self._next_close: int | None = None
        self._task_bytes = 1
        self._factor_binds = strategy.model.calibrate and strategy.portfolio.max_cvar is not None
        self._run(decision_rows(history, strategy))

    @property
    def closes(self) -> Integers:
        """The row at which each scored period begins."""
        return np.array(self._closes, dtype=np.int64)

    def risks(self, portfolio: str) -> Floats:
        """Return periods x forecast levels x (VaR, CVaR, baseline VaR, baseline CVaR, mean), before calibration."""
        return np.concatenate(self._risks)[:, list(self.accounts).index(portfolio)]

    def factors(self, portfolio: str, rows: Iterable[int]) -> Floats:
        """Return rows x levels of calibration factors, each from the periods that had ended by its row."""
        levels = self.strategy.portfolio.confidence
        ended = np.searchsorted(self.closes + self.strategy.model.horizon, list(rows), side="right")
        factors = np.ones((len(ended), len(levels)))
        if self.strategy.model.calibrate:
            losses, risks = -self.realised(portfolio), self.risks(portfolio)
            cvars = informative(risks[..., 1], risks[..., 4])
            for position, count in enumerate(ended):
                factors[position] = calibration_factors(losses[:count], cvars[:count], levels)
        return factors

    def realised(self, portfolio: str) -> Floats:
        """Return what the weights at the start of each period earned over it, untraded and before costs."""
        closes, returns = self.closes, self.history.period_returns
        earned = returns[closes + 1]
        for step in range(2, self.strategy.model.horizon + 1):
            earned = earned + returns[closes + step] * (1 + earned)
        return (self.accounts[portfolio].held[closes] * earned).sum(axis=1)

    def _run(self, rows: list[int]) -> None:
        if not rows:
            return
        values = self._announce(rows)
        size = int(np.clip(_VALUES_PER_BLOCK // values, 16, 512))
        ends = dict(zip(rows, [*rows[1:], len(self.history.dates)], strict=True))
        for first in range(0, len(rows), size):
            block = rows[first : first + size]
            fitted = self._prepare(block, first, len(rows))
            for done, (row, prepared) in enumerate(zip(block, fitted, strict=True), first + 1):
                self._decide(row, prepared)
                self._hold(ends[row])
                if self._path_dependent(STRATEGY):
                    self._runner.progress("Solves", done, len(rows))
            self._forecast(self._runner.stage("Forecasts", len(rows), before=first))
            self._runner.progress("Forecasts", first + len(block), len(rows))

    def _announce(self, rows: list[int]) -> int:
        """Size the work by the last decision that has a window; return the number of returns in it."""
        for row in reversed(rows):
            window = self._window(row)
            if isinstance(window, Window):
                returns = model_returns(window.returns, self.strategy) * self.strategy.model.horizon**0.5
                workload = size_up(returns, window.assets, self.strategy)
                self._task_bytes = workload.task_bytes
                announce(workload, len(rows) * self.strategy.simulation.replicates, self.strategy)
                return returns.size
        return 1

    def _window(self, row: int) -> Window | InputError:
        try:
            return self.history.window(row, self.strategy.model.window, min_history(self.strategy))
        except InputError as error:
            return InputError(*error.args)

    def _path_dependent(self, portfolio: str) -> bool:
        if portfolio == STRATEGY and (self._rule or self._factor_binds):
            return True
        return portfolio != EQUAL_WEIGHT and self.strategy.portfolio.uses_holdings

    def _prepare(self, rows: list[int], before: int, total: int) -> list[_Prepared | InputError]:
        ahead = [name for name in self.accounts if not self._path_dependent(name)]
        windows = [self._window(row) for row in rows]
        on_progress = self._runner.stage("Decisions", total, before)
        return self._runner.map(
            _fit_and_choose, (self.strategy, ahead), windows, on_progress, self._task_bytes
        )

    def _decide(self, row: int, prepared: _Prepared | InputError) -> None:
        for account in self.accounts.values():
            account.advance_to(row)
        if isinstance(prepared, InputError):
            for name, account in self.accounts.items():
                self.decisions.append(Decision(row, name, account.weights.copy(), False, 0, prepared))
            return
        fit = prepared.fit
        self._latest = row, fit
        if self._next_close is None:
            self._next_close = row + self.strategy.backtest.delay
        self.notes += [(row, note) for note in fit.notes()]
        if fit.frequency.unit != self.frequency.unit:
            self.notes.append((row, _MIXED_CALENDARS))
        columns = self.history.columns(fit.window.assets)
        for name, account in self.accounts.items():
            # A copy, or the scenarios that a fit caches would live as long as the block.
            target = prepared.targets.get(name) or self._choose_now(name, replace(fit), columns)
            self.notes += [(row, note) for note in target.notes]
            weights = account.weights.copy()
            traded = False
            if target.weights is not None:
                weights[:] = 0.0
                weights[columns] = target.weights
                traded = self._outside_band(account.weights, weights)
            if traded:
                account.order(weights, self.strategy.backtest.delay)
            self.decisions.append(Decision(row, name, weights, traded, len(columns), target.error))

    def _outside_band(self, held: Floats, target: Floats) -> bool:
        band = self.strategy.rebalance.drift
        return band == 0 or not held.any() or bool(np.abs(target - held).max() > band)

    def _choose_now(self, portfolio: str, fit: Fit, columns: Integers) -> Target:
        if portfolio == STRATEGY and self._rule:
            return follow(self._rule, fit)
        held, factor = self.accounts[portfolio].weights, 1.0
        if portfolio == STRATEGY and self._factor_binds:
            self._forecast()
            factor = self.factors(STRATEGY, [self.history.dates.get_loc(fit.window.date)])[0, 0]
        return choose(portfolio, fit, held[columns] if held.any() else None, factor, self._runner)

    def _hold(self, end: int) -> None:
        """Move to the close before ``end``, and queue the forecasts of the periods that begin on the way."""
        for account in self.accounts.values():
            account.advance_to(end - 1)
        if self._latest is None or self._next_close is None:
            return
        horizon = self.strategy.model.horizon
        closes = np.arange(self._next_close, min(end, len(self.history.dates) - horizon), horizon)
        if not len(closes):
            return
        self._next_close = int(closes[-1]) + horizon
        self._closes += closes.tolist()
        fitted_at, fit = self._latest
        columns = self.history.columns(fit.window.assets)
        since = self.history.period_returns[fitted_at + 1 : closes[-1] + 1, columns]
        held = np.stack([account.held[np.ix_(closes, columns)] for account in self.accounts.values()], axis=1)
        self._unforecast.append(Stretch(fit, since, closes - fitted_at, held))

    def _forecast(self, on_progress: Callable[[int], object] | None = None) -> None:
        self._risks += self._runner.map(forecast, None, self._unforecast, on_progress, self._task_bytes)
        self._unforecast = []


def _fit_and_choose(job: tuple[Strategy, list[str]], window: Window | InputError) -> _Prepared | InputError:
    strategy, portfolios = job
    if isinstance(window, InputError):
        return window
    try:
        fit = fit_model(window, strategy)
    except InputError as error:
        return InputError(*error.args)
    alone = Runner(workers=1)
    return _Prepared(fit, {name: choose(name, replace(fit), None, 1.0, alone) for name in portfolios})
