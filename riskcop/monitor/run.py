"""A whole risk check. It optimises nothing, and every VaR and CVaR in it is the forecaster's."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import pandas as pd

from riskcop.errors import InputError, some_of
from riskcop.market import DataSettings
from riskcop.market.boundary import as_market
from riskcop.market.inputs import Inputs, prepare_inputs
from riskcop.market.tickers import match_tickers, require_tickers
from riskcop.monitor import record
from riskcop.monitor.coverage import too_young, with_foreign_cash, with_proxies
from riskcop.monitor.exposures import factor_exposures
from riskcop.monitor.limits import check_relative_limits, mandate_limits, risk_limits
from riskcop.monitor.result import RiskCheck
from riskcop.monitor.stressed import stressed_period
from riskcop.parallel import Progress, Runner
from riskcop.strategy import Strategy, data_needed
from riskcop.study import Assessment, Snapshot, take_snapshot
from riskcop.study.holdings import checked_weights
from riskcop.study.replay import replay_crises
from riskcop.study.snapshot import Weights


def run_risk(
    prices: Any,
    strategy: Strategy | None = None,
    current_weights: Weights | None = None,
    *,
    value: float | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: Progress | bool | None = None,
) -> RiskCheck:
    """Check a book against its limits, as of the last date of ``prices``, a table with a column for each ticker.

    ``current_weights`` are by ticker, and what they leave of 1 is cash. With ``value``, the book's worth, losses
    are also given in money. A breach raises nothing: see ``RiskCheck.breaches``. ``executor``, ``workers`` and
    ``progress`` are as in ``run_study``.
    """
    if current_weights is None:
        raise InputError('run_risk needs the book, such as current_weights={"AAPL": 0.6, "MSFT": 0.3}.')
    if value is not None and not (isinstance(value, Real) and 0 < value < math.inf):
        raise InputError(f"value is {value!r}; it should be the book's worth, a number above 0.")
    with Runner.open(executor, workers, progress) as runner:
        return check_book(prices, strategy or Strategy(), current_weights, value, {}, runner)


def check_book(
    prices: Any,
    strategy: Strategy,
    current_weights: Weights,
    value: float | None,
    foreign_cash: Mapping[str, float],
    runner: Runner,
) -> RiskCheck:
    """Do the work of ``run_risk``. ``foreign_cash`` has the weight of the cash in each other currency."""
    check_relative_limits(strategy)
    market = as_market(prices, strategy.data.holds)
    factors = list(
        require_tickers(strategy.monitor.factors, market.table.columns, "monitor.factors").values()
    )
    factor_history = prepare_inputs(market, data_with_factors(strategy)).history if factors else None
    given = checked_weights(current_weights, list(market.table.columns))
    given = given[given != 0]
    if tickers := data_needed(strategy).tickers:
        listed = require_tickers(tickers, market.table.columns, "data.tickers").values()
        market = market.select(list(dict.fromkeys([*listed, *given.index])))
    market, weights = with_foreign_cash(market, strategy.data, given, foreign_cash)
    inputs = prepare_inputs(market, strategy.data.model_copy(update={"tickers": ()}))
    snapshot, proxied = _snapshot(inputs, strategy, weights, runner)
    current = snapshot.assess(weights, snapshot.holdings_calibration)
    current = replace(current, risk=current.risk[: len(strategy.portfolio.confidence)])
    positions = _positions(snapshot, current)
    not_assets = {*weights.index.difference(given.index), *pd.Index(factors).difference(positions.index)}
    limits = (*risk_limits(snapshot, weights), *mandate_limits(snapshot, weights, not_assets))
    replays, replay_warnings = replay_crises(inputs.history, strategy, weights)
    stressed, stressed_warnings = stressed_period(inputs.history, snapshot.forecaster, weights)
    breach_record = record.breach_record(snapshot, weights, runner)
    window, exposures, exposure_warnings = snapshot.forecaster.window, None, list[str]()
    if factor_history is not None:
        held = snapshot.aligned(weights)[snapshot.universe.modelled]
        exposures, exposure_warnings = factor_exposures(window, held, factor_history, factors)
    warnings = (
        *_proxy_warnings(proxied, inputs, weights),
        *snapshot.warnings,
        *snapshot.risk_warnings(current, "the holdings"),
        *breach_record.warnings(),
        *replay_warnings,
        *stressed_warnings,
        *exposure_warnings,
    )
    return RiskCheck(
        strategy=strategy,
        data=inputs.provenance,
        frequency=snapshot.forecaster.frequency,
        date=window.date,
        start=window.start,
        observations=len(window.returns),
        value=None if value is None else float(value),
        currency=inputs.currency,
        current=current,
        calibration=snapshot.holdings_calibration,
        positions=positions,
        groups=_summed(
            positions, {name: group.tickers for name, group in strategy.portfolio.groups.items()}, "group"
        ),
        currencies=_summed(positions, _by_currency(positions.index, inputs), "currency"),
        proxied=proxied,
        limits=limits,
        replays=replays,
        stressed=stressed,
        record=breach_record,
        exposures=exposures,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def data_with_factors(strategy: Strategy) -> DataSettings:
    """Return the settings that load all that a check needs, whether or not ``data.tickers`` lists the factors."""
    data, factors = data_needed(strategy), strategy.monitor.factors
    listed = match_tickers(factors, data.tickers)
    others = [factor for factor in factors if factor not in listed]
    return data.model_copy(update={"tickers": (*data.tickers, *others)}) if data.tickers else data


def _snapshot(
    inputs: Inputs, strategy: Strategy, weights: pd.Series, runner: Runner
) -> tuple[Snapshot, tuple[str, ...]]:
    """Return today's model with every holding in it, and the tickers that needed a proxy."""
    history = inputs.history
    young = too_young(history, strategy, history.columns(weights.index))
    covered = replace(inputs, history=with_proxies(history, young, strategy.simulation.seed))
    levels = list(strategy.portfolio.confidence)
    if strategy.model.calibrate:
        # One walk then gives the factors of the limits, and the record.
        levels += [*(limit.confidence for limit in strategy.limits.values()), record.LEVEL]
    at_every_level = strategy.replace({"portfolio.confidence": list(dict.fromkeys(levels))})
    snapshot = take_snapshot(covered, at_every_level, runner, weights, optimises=False)
    return snapshot, tuple(history.tickers[column] for column in young)


def _proxy_warnings(proxied: tuple[str, ...], inputs: Inputs, weights: pd.Series) -> list[str]:
    history = inputs.history
    counts = history.return_counts(len(history.dates) - 1)[history.columns(proxied)]
    listed = (
        f"{ticker} ({weights[ticker]:.1%} of value, {count:,} returns)"
        for ticker, count in zip(proxied, counts, strict=True)
    )
    warning = (
        f"Too young for the model, and so proxied: {some_of(listed, 100)}. The earlier returns come from a "
        "regression on the other assets, with its residuals drawn at random."
    )
    return [warning] if proxied else []


def _positions(snapshot: Snapshot, current: Assessment) -> pd.DataFrame:
    forecaster, first = snapshot.forecaster, current.risk[0]
    held = snapshot.aligned(current.weights)[snapshot.universe.modelled]
    without_each = forecaster.cvars_without_each(held, first.confidence) * first.factor
    changes = pd.Series(without_each - first.cvar, forecaster.assets)
    table = pd.DataFrame({"weight": current.weights, "contribution": current.contributions})
    table = table[table["weight"] != 0].assign(change_if_sold=changes)
    return table.sort_values("contribution", ascending=False, kind="stable").rename_axis("ticker")


def _by_currency(tickers: pd.Index, inputs: Inputs) -> dict[str, list[str]]:
    members: dict[str, list[str]] = {}
    for ticker in tickers if inputs.currencies else ():
        members.setdefault(inputs.currencies.get(ticker, "unknown"), []).append(ticker)
    return members


def _summed(positions: pd.DataFrame, members: Mapping[str, Collection[str]], kind: str) -> pd.DataFrame:
    """Return the weight and the contribution of each named set of tickers."""
    columns = ["weight", "contribution"]
    sums = [positions.loc[positions.index.isin(tickers), columns].sum() for tickers in members.values()]
    return pd.DataFrame(sums, pd.Index(list(members), name=kind), columns, dtype=float)
