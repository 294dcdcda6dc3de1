"""The currency of an account, and sums of money turned into it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from riskcop.errors import InputError
from riskcop.market.currency import (
    common_currency,
    is_same_currency,
    is_shared_sign,
    major_currency,
    minor_places,
)
from riskcop.market.holdings.statement import Lot
from riskcop.market.market import Market
from riskcop.market.rates import latest_rates
from riskcop.market.settings import DataSettings

_ONE = Decimal(1)


@dataclass(frozen=True)
class Exchange:
    currency: str | None
    """The account's, where anything states it."""
    rates: Mapping[str, Decimal]
    """What one of each foreign currency is worth in the account's."""

    def converted(self, amount: Decimal, unit: str | None) -> Decimal:
        """Return a sum in the account's currency. ``unit`` may be a minor one, and None is the account's."""
        return amount.scaleb(-minor_places(unit)) * self.rates.get(major_currency(unit or ""), _ONE)


def exchange_for(
    positions: list[tuple[str, Lot]], balances: list[Lot], market: Market, data: DataSettings
) -> Exchange:
    """Return the rates that an account needs. Without ``data.currency``, refuse a mixture."""
    quoted = market.currencies
    # The currency of an asset that is not held counts only where all assets share it.
    if market.currency or len(set(quoted.values())) > 1:
        quoted = {ticker: quoted[ticker] for ticker, _ in positions if ticker in quoted}
    stated = {f"{lot.label} ({lot.where})": lot.currency for _, lot in positions if lot.currency}
    cash = {f"the cash ({lot.where})": lot.currency for lot in balances if lot.currency and lot.amount}
    if market.currency is None:
        common_currency(quoted | stated)
        remedy = "Give the cash that can be spent with --cash, or set data.currency."
        return Exchange(common_currency(quoted | stated | cash, remedy), {})
    _check_listings(positions, market)
    units = (quoted | stated | cash).values()
    codes = {major_currency(unit): _code(unit, market) for unit in units}
    foreign = {unit: code for unit, code in codes.items() if code != market.currency}
    rates = latest_rates(market, data, sorted(set(foreign.values())))
    return Exchange(market.currency, {unit: rates[code].value for unit, code in foreign.items()})


def _code(unit: str, market: Market) -> str:
    """Return the currency that a unit means. A sign such as $ must fit one of the market's."""
    if not is_shared_sign(unit):
        return major_currency(unit)
    known = {major_currency(code) for code in (*market.currencies.values(), market.currency or "")}
    meant = sorted(code for code in known if is_same_currency(unit, code) and not is_shared_sign(code))
    if market.currency in meant:
        return market.currency or ""
    if len(meant) != 1:
        raise InputError(
            f"The holdings have amounts in {unit}, which could be several currencies. Give each row's code in a "
            "column, and name it in holdings.columns.currency."
        )
    return meant[0]


def _check_listings(positions: Iterable[tuple[str, Lot]], market: Market) -> None:
    """One symbol may be two listings, as a share and its depositary receipt are."""
    first: dict[str, Lot] = {}
    for ticker, lot in positions:
        if lot.currency is None:
            continue
        earlier = first.setdefault(ticker, lot)
        if not is_same_currency(lot.currency, earlier.currency or ""):
            raise InputError(
                f"{lot.where}: {lot.label} is held in {lot.currency}, and above in {earlier.currency}. Two listings "
                "cannot be one ticker. Give them different symbols."
            )
        unit = market.currencies.get(ticker, market.currency or "")
        if not any(is_same_currency(lot.currency, one) for one in (unit, market.currency or "")):
            raise InputError(
                f"{lot.where}: {lot.label} is held in {lot.currency}, but the prices of {ticker} are in {unit}. "
                "Name the right listing in holdings.aliases, or correct data.currencies."
            )
