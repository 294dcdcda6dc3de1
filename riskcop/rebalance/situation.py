"""All that a decision depends on: settings, prices up to its date, closes and holdings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from riskcop.errors import DataUnavailableError, InputError, did_you_mean
from riskcop.market import Market, find_suspects, load_market
from riskcop.market.currency import HUNDREDTHS, common_currency
from riskcop.market.holdings.matching import Holdings, match_holdings
from riskcop.market.holdings.statement import read_statement
from riskcop.market.quotes import traded_price
from riskcop.rebalance.dates import decision_span, through_decision_date
from riskcop.strategy import Strategy


@dataclass(frozen=True)
class Request:
    """The options of ``riskcop rebalance`` that bear on the decision."""

    strategy: Strategy
    holdings: Path
    cash: Decimal | None = None
    as_of: date | None = None
    calendar: str | None = None
    exclude: Sequence[str] = ()
    accept_prices: Sequence[str] = ()
    supersede: bool = False
    dry_run: bool = False


@dataclass(frozen=True)
class Situation:
    strategy: Strategy
    """Without the excluded tickers."""
    market: Market
    excluded: tuple[str, ...]
    currency: str | None
    closes: dict[str, Decimal]
    close_basis: str
    holdings: Holdings

    @property
    def date(self) -> date:
        return self.market.table.index[-1].date()


def observe(request: Request) -> Situation:
    """Read the holdings and the prices, and refuse any that orders cannot rest on."""
    data = request.strategy.data
    _check_tradable(request.strategy)
    statement = read_statement(request.holdings, data.decimal_mark)
    if statement.holds_weights:
        raise InputError(
            f"{statement.name} holds weights, and orders need shares. Give a ticker,shares file."
        )
    session, last = decision_span(request.as_of, request.calendar)
    market, excluded = _load(request, last)
    market = through_decision_date(market, session, data)
    tickers, currency = list(market.table.columns), common_currency(market.currencies)
    closes = {
        ticker: traded_price(close, market.currencies.get(ticker), downloaded=not data.files)
        for ticker, close in market.closes.iloc[-1].items()
    }
    basis = market.close_basis
    if minor := HUNDREDTHS.keys() & market.currencies.values():
        basis += f" Quotes in {minor.pop()} are divided by 100: prices and cash are in {currency}."
    holdings = match_holdings(statement, tickers, market.currencies, request.cash)
    strategy = _without(request.strategy, excluded)
    return Situation(strategy, market, excluded, currency, closes, basis, holdings)


def accepted_prices(situation: Situation, accept: Sequence[str]) -> tuple[str, ...]:
    """Return the tickers whose last price is suspect, if the user has accepted them all."""
    market = situation.market
    # A real split shows in the closes, and is no fault there.
    flips = [suspect for suspect in find_suspects(market.closes.tail(60)) if suspect.kind == "flip"]
    doubts = {
        one.ticker: one.message for one in flips + find_suspects(market.table) if one.date == situation.date
    }
    accepted = _named(accept, list(market.table.columns), "--accept-price")
    if refused := [ticker for ticker in doubts if ticker not in accepted]:
        flags = " ".join(f"--accept-price {ticker}" for ticker in refused)
        messages = "\n".join(f"  {doubts[ticker]}" for ticker in refused)
        raise DataUnavailableError(
            f"The last price is suspect.\n{messages}\nIf it is right, run again with {flags}."
        )
    return tuple(doubts)


def _named(given: Sequence[str], tickers: Sequence[str], flag: str) -> tuple[str, ...]:
    """Return the tickers that a flag names, in any letter case and perhaps with commas between."""
    names = [name.strip() for each in given for name in each.split(",")]
    known = {ticker.casefold(): ticker for ticker in tickers} | {ticker: ticker for ticker in tickers}
    found = {name: known.get(name) or known.get(name.casefold()) for name in names}
    for name in (name for name, ticker in found.items() if ticker is None):
        raise InputError(f"{flag} names {name}, which is not in the strategy.{did_you_mean(name, tickers)}")
    return tuple(ticker for ticker in tickers if ticker in found.values())


def _check_tradable(strategy: Strategy) -> None:
    if not strategy.data.files and not strategy.data.tickers:
        raise InputError(
            "The strategy names no prices, and the bundled sample is not for trading. Set data.tickers or "
            "data.files, or give --tickers or --prices."
        )
    if strategy.data.holds != "prices":
        raise InputError(f'data.holds is "{strategy.data.holds}", and orders need prices.')
    if (cost := strategy.portfolio.cost_bps or 0) >= 10_000:
        raise InputError(f"portfolio.cost_bps is {cost:g}, which leaves nothing of a sale. 10 means 0.1%.")


def _load(request: Request, last: date) -> tuple[Market, tuple[str, ...]]:
    """Leave out the excluded tickers before downloading, as Yahoo forgets a delisted symbol."""
    data = request.strategy.data
    if not data.tickers:
        market = load_market(data, last)
        excluded = _named(request.exclude, list(market.table.columns), "--exclude")
        table = market.table.drop(columns=list(excluded)).dropna(how="all")
        currencies = {ticker: unit for ticker, unit in market.currencies.items() if ticker in table}
        closes = market.closes.loc[table.index, table.columns]
        market = replace(market, table=table, closes=closes, currencies=currencies)
    else:
        excluded = _named(request.exclude, data.tickers, "--exclude")
        kept = tuple(ticker for ticker in data.tickers if ticker not in excluded)
        market = load_market(data.model_copy(update={"tickers": kept or data.tickers}), last)
    if excluded and len(set(market.table.columns).difference(excluded)) < 2:
        raise InputError("--exclude leaves fewer than two assets.")
    return market, excluded


def _without(strategy: Strategy, excluded: Sequence[str]) -> Strategy:
    def rest(by_ticker: dict) -> dict:
        return {ticker: value for ticker, value in by_ticker.items() if ticker not in excluded}

    data, model, portfolio = strategy.data, strategy.model, strategy.portfolio
    portfolio = portfolio.restricted_to(portfolio.tickers().difference(excluded))
    degrees = rest(model.degrees) if isinstance(model.degrees, dict) else model.degrees
    sections = {
        "data": data.model_copy(update={"tickers": tuple(rest(dict.fromkeys(data.tickers)))}),
        "model": model.model_copy(update={"degrees": degrees}),
        "portfolio": portfolio.model_copy(update={"expected_returns": rest(portfolio.expected_returns)}),
        "stress": {name: one for name, one in strategy.stress.items() if one.tickers().isdisjoint(excluded)},
    }
    return strategy.model_copy(update=sections)
