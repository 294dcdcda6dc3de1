"""The columns of the prices that a rebalance can trade, and the strategy without the others."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from riskcop.errors import InputError, some_of
from riskcop.market import Market, load_market
from riskcop.market.history import FEWEST_RETURNS
from riskcop.market.tickers import match_tickers, require_tickers
from riskcop.market.yahoo.symbols import instrument_by_spelling
from riskcop.rebalance.request import Request, listed_names
from riskcop.strategy import Strategy, data_needed

_WITHOUT_SHARES = {"FUTURE": "a future", "INDEX": "an index", "CURRENCY": "a currency", "OPTION": "an option"}


@dataclass(frozen=True)
class Assets:
    """The market and the strategy, both without the excluded tickers and the columns that are cash."""

    market: Market
    strategy: Strategy
    excluded: tuple[str, ...]


def load_assets(request: Request, last: date) -> Assets:
    """Load the prices up to a date. A close that cannot price an order, such as 0, becomes a gap."""
    market, excluded = _load_without_excluded(request, last)
    strategy = _without(request.strategy, excluded)
    strategy = strategy.model_copy(update={"data": data_needed(strategy)})
    if cash_columns := _cash_columns(market, strategy):
        warning = f"The price of {some_of(cash_columns)} never changes, so it is not traded, and cash is held as cash."
        market = market.select([ticker for ticker in market.table if ticker not in cash_columns])
        market, strategy = market.with_warnings([warning]), _without(strategy, cash_columns)
    is_usable = (market.closes > 0) & market.as_read.reindex_like(market.closes).notna()
    return Assets(replace(market, closes=market.closes.where(is_usable)), strategy, excluded)


def refuse_what_has_no_shares(market: Market, strategy: Strategy, held: Collection[str]) -> None:
    """Refuse a future, an index or a currency that the account holds or the mandate could buy."""
    refused = {}
    for ticker in market.table:
        kind = market.instruments.get(ticker) or instrument_by_spelling(ticker.upper())
        caps = strategy.portfolio.max_weight
        is_barred = isinstance(caps, dict) and caps.get(ticker) == 0 == strategy.portfolio.floor(ticker)
        if kind in _WITHOUT_SHARES and (ticker in held or not is_barred):
            refused[ticker] = f"{ticker} is {_WITHOUT_SHARES[kind]}"
    if refused:
        raise InputError(
            f"Orders are in shares, and {some_of(refused.values())}, whose quote is not the price of a share. Use a "
            f"fund that tracks it, make it portfolio.benchmark, or leave it out with --exclude {next(iter(refused))}."
        )


def _load_without_excluded(request: Request, last: date) -> tuple[Market, tuple[str, ...]]:
    strategy = request.strategy
    if strategy.data.tickers:
        # They are left out before downloading, as Yahoo forgets a delisted symbol.
        excluded = _excluded(request, strategy.data.tickers)
        return load_market(data_needed(_without(strategy, excluded)), last), excluded
    market = load_market(strategy.data, last)
    excluded = _excluded(request, list(market.table.columns))
    if excluded:
        market = market.select([ticker for ticker in market.table if ticker not in excluded])
    return market, excluded


def _excluded(request: Request, tickers: Collection[str]) -> tuple[str, ...]:
    named = require_tickers(listed_names(request.exclude), tickers, "--exclude", "the strategy").values()
    benchmark = request.strategy.portfolio.benchmark_column
    if benchmark in named:
        raise InputError(f"--exclude names {benchmark}, which is portfolio.benchmark and is never ordered.")
    if named and not set(tickers).difference(named, [benchmark]):
        raise InputError("--exclude leaves no asset.")
    return tuple(ticker for ticker in tickers if ticker in named)


def _cash_columns(market: Market, strategy: Strategy) -> list[str]:
    """Return the columns whose price is constant. They are cash, so the mandate must allow some."""
    prices, mandate = market.as_read, strategy.portfolio
    is_constant = (prices.max() == prices.min()) & (prices.count() > FEWEST_RETURNS)
    constant = [ticker for ticker in prices.columns[is_constant] if ticker != mandate.benchmark_column]
    if not constant or is_constant.all():
        return []
    if mandate.cash_range == (0, 0):
        raise InputError(
            f"The price of {some_of(constant)} never changes. If it stands for cash, set portfolio.max_cash to the "
            "most that may be held, such as 1: the column is then left out, and cash stays cash. Otherwise correct "
            f"its prices, or give --exclude {constant[0]}."
        )
    if limited := sorted(mandate.tickers().intersection(constant)):
        raise InputError(
            f"[portfolio] names {some_of(limited)}, whose price never changes, and which is therefore held as "
            "cash. State its limits as portfolio.min_cash and max_cash instead."
        )
    return constant


def _without(strategy: Strategy, tickers: Collection[str]) -> Strategy:
    """Return the strategy with no mention of these tickers."""
    if not tickers:
        return strategy

    def rest(setting: Any) -> Any:
        if not isinstance(setting, Mapping):
            return setting
        gone = match_tickers(setting, tickers)
        return {name: value for name, value in setting.items() if name not in gone}

    data, model, portfolio = strategy.data, strategy.model, strategy.portfolio
    portfolio = portfolio.restricted_to(portfolio.tickers().difference(tickers))
    data_keys = {
        "tickers": tuple(rest(dict.fromkeys(data.tickers))),
        "currencies": rest(data.currencies),
        "delisting_return": rest(data.delisting_return),
    }
    sections = {
        "data": data.model_copy(update=data_keys),
        "model": model.model_copy(update={"degrees": rest(model.degrees)}),
        "portfolio": portfolio.model_copy(update={"expected_returns": rest(portfolio.expected_returns)}),
        "stress": {name: one for name, one in strategy.stress.items() if one.tickers().isdisjoint(tickers)},
    }
    return strategy.model_copy(update=sections)
