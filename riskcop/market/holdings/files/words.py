"""What the headings and labels of a holdings file mean. Words are compared without case or punctuation."""

import re
from enum import Enum

from riskcop.market.files.vocabulary import ROLES
from riskcop.tables import fold
from riskcop.tables.numbers import CURRENCIES


def _folded(listed: str) -> tuple[str, ...]:
    return tuple(fold(name) for name in listed.split(","))


def _as_in_price_files(*roles: str) -> tuple[str, ...]:
    return tuple(name for role in roles for name in ROLES if ROLES[name] == role)


# Within a role the earlier heading wins.
HEADINGS = {
    "ticker": (*_as_in_price_files("ticker"), "symbool", "slice", *_as_in_price_files("name")),
    "shares": _folded(
        """shares, quantity, qty, units, share count, number of shares, shares held, owned quantity, stück,
        stückzahl, anzahl, quantité, cantidad, quantità, quantidade, aantal, antal, количество, 数量, 株数, 수량,
        position"""
    ),
    "weight": _folded("weight, weights, allocation, current weight, gewicht, gewichtung, poids, peso"),
    "value": _folded(
        """current value, mkt val, market value, value, total value, ending value, position value, cur val,
        marktwert, kurswert, wert, waarde, valeur, valor, valore"""
    ),
    "price": _folded(
        "last price, close price, price, current price, share price, last, ltp, closing, slotkoers, kurs"
    ),
    "currency": _as_in_price_files("currency"),
    "account": _folded(
        "account number, account, account id, account no, acct, account name, portfolio, konto, depot"
    ),
    "name": _folded("description, investment name, security name, product, name, company, company name"),
    "category": _folded("asset category, asset class, asset type, security type, sec type, put call, type"),
    "detail": _folded("data discriminator, level of detail"),
    "status": _folded("status"),
}
SIDE_HEADINGS = _folded(
    """side, direction, long short, short long, long or short, l s, buy sell, buy or sell, b s, position side,
    dir, richtung, kauf verkauf, k v, sens, action,
    transaction, transaction type, trans code, trade type, activity, activity type"""
)
# Only a record of trades has these. Lots have trade dates and commissions too.
TRADE_HEADINGS = _folded(
    """settlement date, settle date, net amount, principal amount, proceeds, date sold, sold date, sale date,
    closed date, order id, order type, order status, execution time, transaction id, trade id"""
)
SNAPSHOT_HEADINGS = _folded(
    """as of, as of date, as at, report date, position date, holdings date, valuation date, statement date,
    snapshot, snapshot date, business date, stichtag"""
)
KNOWN_HEADINGS = frozenset(
    (*SIDE_HEADINGS, *TRADE_HEADINGS, *SNAPSHOT_HEADINGS, *_as_in_price_files("date"), "amount")
).union(*HEADINGS.values())

# Parts of folded headings.
PURCHASE_DATE = re.compile("purchas|acqui|bought|buy|trade|open|entry|lot|kauf|achat|compra|aankoop")
UNRELATED_DATE = re.compile("matur|expir|div|exdate|pay|earning|coupon|price|quote|settle|vest")
# A tax lot is held for the long or the short term, and analysts say buy and sell.
NOT_A_SIDE = re.compile("term|period|duration|matur|gain|tax|rating|recommend|analyst|consensus|signal")

DERIVATIVES = _folded(
    "option, options, opt, equity option, call, put, future, futures, fut, cfd, cfds, warrant"
)
CLOSED = _folded("closed, sold, cancelled, canceled")
SUMMARY_MARKS = _folded("summary, total, subtotal, position, aggregate, all, all accounts, various, multiple")
LOT_MARKS = _folded("lot, lots, tax lot, detail")
TOTALS = _folded(
    "total, totals, account total, positions total, portfolio total, total value, grand total, summe, gesamt, totaal"
)
PENDING = fold("pending activity")
TRADE_TITLE = re.compile(
    r"\b(trades|transactions?|orders|activity|reali[sz]ed|closed positions|watch ?list)\b", re.I
)


class Side(Enum):
    """Long and short describe a position; buy and sell describe a trade."""

    LONG = "long"
    SHORT = "short"
    BUY = "buy"
    SELL = "sell"

    @property
    def is_negative(self) -> bool:
        return self in (Side.SHORT, Side.SELL)

    @property
    def is_trade(self) -> bool:
        return self in (Side.BUY, Side.SELL)


# In "sell short" and "buy to cover", the side that comes first here decides.
_SIDES = {
    Side.BUY: _folded(
        """buy, bought, bot, b, bto, btc, purchase, cover, reinvest, reinvestment, kauf, achat, compra, acquisto,
        koop, aankoop, köp, køb, kjøp, kupno, покупка, 买入, 買入, 買, 買付, 매수"""
    ),
    Side.SELL: _folded(
        """sell, sold, sld, sale, sto, stc, redemption, verkauf, vente, venta, venda, vendita, verkoop, sälj,
        salg, sprzedaż, продажа, 卖出, 賣出, 売, 売却, 매도"""
    ),
    Side.SHORT: _folded("short, shorts, sh, sht, s, ss, corto, courte, шорт, 空头, 売建"),
    Side.LONG: _folded("long, longs, lng, l, largo, longue, лонг, 多头, 買建"),
}
_AROUND_A_SIDE = _folded(
    "you, market, limit, stop, to, open, close, order, position, positions, stock, stocks"
)
_TRADE_SENTENCE = re.compile(r"(you )?((?P<bought>bought|buy)|sold|sell) ", re.IGNORECASE)
_SIDE_WORDS = frozenset(_AROUND_A_SIDE).union(*_SIDES.values())
_CASH_WORDS = _folded(
    """cash, and, balance, investments, money, market, fund, funds, ftx, equivalents, sweep, core, account,
    available, total"""
)


def words_of(label: str) -> list[str]:
    return [fold(word) for word in re.findall(r"[^\W_]+", label)]


def without_brackets(label: str) -> str:
    return re.sub(r"[(（].*[)）]", "", label)


def side_of(cell: str) -> Side | None:
    """Return the side that a cell states. A name such as Best Buy states none."""
    words = set(words_of(cell))
    if sentence := _TRADE_SENTENCE.match(cell):
        return Side.BUY if sentence["bought"] else Side.SELL
    if not words <= _SIDE_WORDS:
        return None
    return next((side for side, spellings in _SIDES.items() if words.intersection(spellings)), None)


def currency_in(label: str) -> str | None:
    """Return the currency whose code is in a heading or label, as in "Value in EUR" or "Cash (USD)"."""
    codes = (word for word in re.findall(r"[^\W_]+", label) if len(word) == 3 and word in CURRENCIES)
    return next((CURRENCIES[code] for code in codes), None)


def says_cash(label: str) -> bool:
    """Return whether a label says cash and nothing else, as "Cash & Cash Investments" and "USD cash" do."""
    words = [word for word in words_of(without_brackets(label)) if word.upper() not in CURRENCIES]
    if "".join(words) in ("cashbalance", "coreaccount"):
        return True
    return "cash" in words and all(word in _CASH_WORDS for word in words)
