"""The closes and exchange rates at which an account is valued and its orders are priced."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from riskcop.errors import DataUnavailableError, some_of
from riskcop.market import DataSettings, Market, clock, find_suspects, market_suspects
from riskcop.market.currency import common_currency, major_currency, minor_places
from riskcop.market.quotes import traded_price
from riskcop.market.rates import Rate, latest_rates
from riskcop.market.sessions import RATES, last_open_day
from riskcop.market.tickers import require_tickers
from riskcop.rebalance.inputs.dates import Closures
from riskcop.rebalance.request import listed_names

# Enough closes for a change of unit to stand out.
_RECENT_CLOSES = 60


@dataclass(frozen=True)
class Quotes:
    """The last close of each asset that can be ordered. No price is in a minor unit, such as pence."""

    closes: dict[str, Decimal]
    """Each in the asset's own currency."""
    basis: str
    """Sentences that say what the closes are."""
    currency: str | None
    """The account's, where it is known."""
    currencies: dict[str, str]
    """Each asset's; empty without ``data.currency``."""
    rates: dict[str, Rate]
    """The worth in the account's currency of one of each other; empty without ``data.currency``."""

    def rate(self, ticker: str) -> Decimal:
        """Return what turns the asset's price into the account's currency."""
        rate = self.rates.get(self.currencies.get(ticker, ""))
        return Decimal(1) if rate is None else rate.value

    def in_account_currency(self) -> dict[str, Decimal]:
        """Return the value of one share of each asset."""
        return {ticker: close * self.rate(ticker) for ticker, close in self.closes.items()}


def last_quotes(market: Market, data: DataSettings, cash_currencies: Collection[str]) -> Quotes:
    """Return the market's last closes and rates. Without ``data.currency``, refuse a mixture of currencies."""
    closes = {
        ticker: traded_price(close, market.currencies.get(ticker), downloaded=not data.files)
        for ticker, close in market.closes.ffill().iloc[-1].items()
    }
    basis = " ".join([market.close_basis, *_minor_unit_sentences(market)])
    if market.currency is None:
        return Quotes(closes, basis, common_currency(market.currencies), {}, {})
    currencies = {ticker: major_currency(unit) for ticker, unit in market.currencies.items()}
    foreign = sorted({*currencies.values(), *cash_currencies} - {market.currency})
    return Quotes(closes, basis, market.currency, currencies, latest_rates(market, data, foreign))


def check_rates(quotes: Quotes, day: date) -> list[str]:
    """Refuse a stale rate like a stale price. Return a warning if the rates' own holiday excuses an old one."""
    old = {currency: rate.date for currency, rate in quotes.rates.items() if rate.date < day}
    if not old:
        return []
    due = last_open_day(RATES, day) or day
    if stale := [f"{currency} (last on {last})" for currency, last in old.items() if last < due]:
        too_early = " Yahoo's rates are final only after midnight UTC." if clock.now().date() <= day else ""
        raise DataUnavailableError(
            f"Stale exchange rates: there is none on {due} for {some_of(stale, 20)}. Try again once they are "
            f"updated.{too_early}"
        )
    listed = some_of((f"{currency} ({last})" for currency, last in old.items()), 20)
    return [f"No exchange rates are fixed on {day}, so the last ones are used: {listed}."]


def accepted_prices(market: Market, closures: Closures, accept: Sequence[str]) -> tuple[str, ...]:
    """Return those of ``--accept-price`` whose last price is in doubt. Refuse any other suspect one.

    An exchange rate is named as in EUR/USD.
    """
    known = [*market.table.columns, *_rate_names(market)]
    accepted = require_tickers(listed_names(accept), known, "--accept-price", "the strategy").values()
    last_dates = {ticker: closes.last_valid_index() for ticker, closes in market.closes.items()}
    last_dates |= {name: market.rates[code].last_valid_index() for name, code in _rate_names(market).items()}
    # A real split shows in the closes, and is no fault there.
    flips = [one for one in find_suspects(market.closes.tail(_RECENT_CLOSES)) if one.kind == "flip"]
    suspects = {
        one.ticker: one.message
        for one in flips + market_suspects(market)
        if one.date == last_dates[one.ticker].date()
    }
    if refused := [ticker for ticker in suspects if ticker not in accepted]:
        flags = " ".join(f"--accept-price {ticker}" for ticker in refused)
        messages = "\n".join(f"  {suspects[ticker]}" for ticker in refused)
        raise DataUnavailableError(
            f"The last price is suspect.\n{messages}\nIf it is right, run again with {flags}."
        )
    return tuple(ticker for ticker in dict.fromkeys([*suspects, *closures.presumed]) if ticker in accepted)


def _rate_names(market: Market) -> Mapping[str, str]:
    return {f"{code}/{market.currency}": code for code in market.rates}


def _minor_unit_sentences(market: Market) -> Iterator[str]:
    for unit in dict.fromkeys(market.currencies.values()):
        if places := minor_places(unit):
            what = "those prices" if market.currency else "prices and cash"
            yield f"Quotes in {unit} are divided by {10**places:,}: {what} are in {major_currency(unit)}."
