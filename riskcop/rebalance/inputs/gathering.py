"""Reading all that a decision depends on, and refusing whatever orders cannot rest on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from riskcop.errors import InputError
from riskcop.market import Market
from riskcop.market.holdings import Holdings, HoldingsSummary, match_holdings, read_statement, summarise
from riskcop.market.sessions import ALWAYS_OPEN, decision_span
from riskcop.rebalance.inputs.assets import Assets, load_assets, refuse_what_has_no_shares
from riskcop.rebalance.inputs.dates import Closures, through_decision_date
from riskcop.rebalance.inputs.prices import Quotes, check_rates, last_quotes
from riskcop.rebalance.request import Request
from riskcop.strategy import Strategy

_WHOLE_SALE_IN_BPS = 10_000


@dataclass(frozen=True)
class RebalanceInputs:
    """One account and its market, at the close of the decision date."""

    date: date
    strategy: Strategy
    """Without the excluded tickers."""
    market: Market
    """With a benchmark's column, which is in none of the quotes and holdings."""
    excluded: tuple[str, ...]
    closures: Closures
    quotes: Quotes
    holdings: Holdings
    summary: HoldingsSummary
    warnings: tuple[str, ...]


def gather_inputs(request: Request) -> RebalanceInputs:
    """Read the holdings and the prices. Call this in the ``EXACT`` decimal context."""
    _check_tradable(request.strategy)
    statement = read_statement(
        request.holdings, request.strategy.holdings, request.strategy.data, request.as_of
    )
    if statement.unit != "shares":
        raise InputError(
            f"{statement.name} holds {statement.unit}, and orders need shares. Give a ticker,shares file, or name "
            "the column of shares in holdings.columns."
        )
    assets, session = _load_through_session(request)
    strategy = assets.strategy
    market, closures = through_decision_date(assets.market, session, strategy.data)
    day = market.closes.index[-1].date()
    orderable = _without_benchmark(market, strategy)
    holdings = match_holdings(statement, orderable, strategy.data, request.cash)
    refuse_what_has_no_shares(orderable, strategy, holdings.amounts)
    quotes = last_quotes(orderable, strategy.data, holdings.foreign_cash)
    warnings = [*check_rates(quotes, day), *_exclusion_warnings(assets)]
    return RebalanceInputs(
        date=day,
        strategy=strategy,
        market=market,
        excluded=assets.excluded,
        closures=closures,
        quotes=quotes,
        holdings=holdings,
        summary=summarise(statement, holdings, quotes.in_account_currency()),
        warnings=tuple(warnings),
    )


def _check_tradable(strategy: Strategy) -> None:
    if not strategy.data.files and not strategy.data.tickers:
        raise InputError(
            "The strategy names no prices, and the bundled sample is not for trading. Set data.tickers or "
            "data.files, or give --tickers or --prices."
        )
    if strategy.data.holds != "prices":
        raise InputError(f'data.holds is "{strategy.data.holds}", and orders need prices.')
    costs = strategy.portfolio.cost_bps or 0
    highest = max(costs.values()) if isinstance(costs, dict) else costs
    if highest >= _WHOLE_SALE_IN_BPS:
        raise InputError(f"portfolio.cost_bps is {highest:g}, which leaves nothing of a sale. 10 means 0.1%.")


def _load_through_session(request: Request) -> tuple[Assets, date]:
    """Return the assets, and the session that their prices must reach. Coins alone keep their own calendar."""
    span = decision_span(request.as_of, request.calendar)
    assets = load_assets(request, span.last)
    kinds = {assets.market.instruments.get(ticker) for ticker in assets.market.table}
    if kinds == {"CRYPTOCURRENCY"} and not request.calendar:
        span = decision_span(request.as_of, ALWAYS_OPEN)
        assets = load_assets(request, span.last)
    return assets, span.session


def _without_benchmark(market: Market, strategy: Strategy) -> Market:
    """The dates stay, as the last of them chooses the exchange rates."""
    benchmark = strategy.portfolio.benchmark_column
    if benchmark not in market.table:
        return market
    rest = market.select([ticker for ticker in market.table if ticker != benchmark])
    return replace(rest, table=rest.table.reindex(market.table.index))


def _exclusion_warnings(assets: Assets) -> Iterator[str]:
    if assets.excluded:
        yield f"Left out of the strategy by --exclude: {', '.join(assets.excluded)}."
