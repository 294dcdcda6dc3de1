"""What vendors call their columns."""

import re
from functools import lru_cache
from typing import Literal

from riskcop.tables import fold
from riskcop.tables.numbers import CURRENCIES

Role = Literal[
    "date", "period", "permno", "ticker", "name", "currency", "adjusted", "close", "return", "value",
    "split_factor", "dividend_factor", "high", "low", "volume", "other",
]  # fmt: skip

# Within a role the earlier name wins. Names are compared without case, accents or punctuation.
_NAMES: dict[Role, str] = {
    "date": """date, dates, datetime, timestamp, trade date, trading date, trading day, price date,
        as of date, as of, observation date, exchange date, date time, datadate, caldt, DlyCalDt,
        MthCalDt, effective date, valuation date, nav date, Trddt, Trdmnt,
        names date, dtyyyymmdd, yyyymmdd, datum, fecha, data, tarih, tanggal, tarikh, ngày,
        päivämäärä, pvm, dato, handelstag, дата, ημερομηνία, 日付, 日付け, 年月日, 日期, 交易日期, 날짜,
        일자, تاريخ, التاريخ, תאריך, วันเดือนปี, วันที่, तारीख, दिनांक""",
    "period": """time, index, period, day, dt, week, month, quarter, year, yyyymm, zeit, tag, monat, mois,
        mes""",
    "permno": "permno, lpermno",
    "ticker": """ticker, symbol, tickers, symbols, ticker symbol, security, simbolo, symbole, тикер, 代码,
        股票代码, Stkcd""",
    "name": """tic, ric, sym, code, ts code, stock, asset, instrument, securities, isin, sedol, cusip,
        wkn, id, identifier, name, company, fund, comnam, security name, company name""",
    "currency": "currency, ccy, crncy, curcdd, währung, devise, moneda, divisa, valuta, moeda, waluta",
    "adjusted": """adj close, adjusted close, adjusted, close adj, close adjusted, adj close price,
        adjusted close price, adjusted closing price, adj price, adjusted price, price adjusted, adj prc,
        TOT_RETURN_INDEX_GROSS_DVDS, TOT_RETURN_INDEX_NET_DVDS, total return index,
        total return index gross dividends, adj schluss, bereinigter schlusskurs, cierre ajustado,
        cierre ajus, clôture ajustée, cours de clôture ajusté, chiusura aggiustata, chiusura rettificata,
        fechamento ajustado, 調整後終値, 调整后收盘价, Adjprcwd""",
    "close": """close, close/last, close price, closing price, closing, PX_LAST, PX_CLOSE,
        PX_OFFICIAL_CLOSE, DlyPrc, MthPrc, prc, DlyClose, prccd, prccm, price close, unadjusted close,
        Clsprc, Mclsprc,
        last price, last, price, prices, settle, nav, schluss, schlusskurs, zuletzt, kurs, letzter, preis,
        cierre, último, precio, clôture, dernier, cours, chiusura, prezzo, fechamento, preço, slot,
        slotkoers, laatste, koers, prijs, zamknięcie, ostatnio, şimdi, son, kapanış, fiyat, senaste,
        stängning, sista, viimeisin, viimeksi, terakhir, harga, lần cuối, цена, закрытие, послед,
        τελευταία, τιμή, 終値, 收盘, 收盘价, 收市, 收盤, 收盤價, 종가, 현재가, اخر سعر, السعر, שער,
        שער אחרון, מחיר, ล่าสุด, ราคาล่าสุด, कीमत, अंतिम""",
    "return": """ret, DlyRet, MthRet, total return, gross total return, net total return,
        return, returns, daily return, simple return,
        DAY_TO_DAY_TOT_RETURN_GROSS_DVDS, retx, DlyRetx, MthRetx, trt1m, Dretwd, Mretwd,
        CHG_PCT_1D, rendite, rendement, rendimiento, rendimento, retorno, log return, log returns, log ret""",
    "value": "value, px, wert, valeur, valor, valore, index level, index value, level, price index, price return",
    "split_factor": "cfacpr, DlyCumFacPr, MthCumFacPr, ajexdi, ajexm",
    "dividend_factor": "trfd, trfm",
    "high": """high, high price, PX_HIGH, askhi, DlyHigh, Hiprc,
        hoch, máximo, máxima, plus haut, haut, massimo,
        hoog, max, najwyższy, yüksek, högst, högsta, ylin, tertinggi, cao, макс, υψηλό, 高値, 高, 最高,
        最高价, 고가, عالي, أعلى, גבוה, สูงสุด, ราคาสูงสุด, उच्च""",
    "low": """low, low price, PX_LOW, bidlo, DlyLow, Loprc,
        tief, mínimo, mínima, plus bas, bas, laag, min,
        najniższy, düşük, lägst, lägsta, alin, terendah, thấp, мин, χαμηλό, 安値, 低, 最低, 最低价, 저가,
        منخفض, أدنى, נמוך, ต่ำสุด, ราคาต่ำสุด, निम्न""",
    "volume": "volume, PX_VOLUME, volumen, wolumen, hacim, объём, 出来高, 交易量, 成交量, 成交股數, 거래량",
    "other": """open, open price, PX_OPEN, openprc, DlyOpen, Opnprc,
        eröffn, eröffnung, apertura, ouv, ouverture,
        abertura, otwarcie, açılış, öppning, pembukaan, mở, откр, 始値, 开盘, 開市, 시가, 오픈, vol,
        DlyVol, hac, kl, adj open, adj high, adj low, adj volume, prev close, previous close, dividend,
        dividends, dividend amount, div cash, ex dividend, stock splits, split coefficient, split factor,
        split ratio, capital gains, repaired, change, change %, % change, chg, var, variation, fark, изм,
        変化率, 前日比, 涨跌幅, 변동, per, openint, open interest, bid, ask, PX_BID, PX_ASK, PX_MID, vwap,
        market cap, turnover, shrout, shrcd, exchcd, siccd, permco, cfacshr, dlret, exchange""",
}

_ENTRIES = [(fold(name), role) for role, names in _NAMES.items() for name in names.split(",")]
ROLES: dict[str, Role] = dict(_ENTRIES)
_RANKS = {name: rank for rank, (name, _) in enumerate(_ENTRIES)}
QUOTES: tuple[Role, ...] = ("adjusted", "close", "return", "value")
"""The roles of columns that can become the table."""

# Alpha Vantage numbers its columns, pandas numbers repeated ones, many add a unit, and Yahoo's page a tip.
_DECORATION = re.compile(
    r"^\d[a-z]?\. |\.\d+$|\s*[(\[][^()]*[)\]]$| in \S+$| (Adjusted c|C)lose price adjusted .*"
)
_SEPARATOR = re.compile(r"[._ :|/-]+|(?=\()")


@lru_cache(maxsize=2**15)
def _key(label: str) -> str:
    key = fold(label)
    return key if key in ROLES else fold(_DECORATION.sub("", label))


def role_of(label: str) -> Role | None:
    """Return what a column with this label holds, if the label is known."""
    return ROLES.get(_key(label))


def rank_of(label: str) -> int:
    """Return a label's place among the known ones. Of two with one role, the lower is read."""
    return _RANKS.get(_key(label), len(_RANKS))


def currency_in(label: str) -> str | None:
    """Return the currency of a label such as "Close (EUR)"."""
    unit = re.search(r"(?:[(\[]| in )([^\s()\[\]]+)[)\]]?$", label)
    return CURRENCIES.get(unit[1]) if unit else None


def split_label(label: str) -> tuple[str, str] | None:
    """Return the ticker and field of "AAPL.Close", "Adj Close_AAPL" or "('Close', 'AAPL')"."""
    if fold(label) in ROLES:
        return None
    if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", label):
        options = [(pair[1], pair[2]), (pair[2], pair[1])]
    else:
        cuts = [(label[: cut.start()], label[cut.end() :]) for cut in _SEPARATOR.finditer(label)]
        options = [*cuts, *((right, left) for left, right in cuts)]
    fields = ("adjusted", "close", "return", "high", "low", "volume", "other")
    known = [(ticker, field) for ticker, field in options if ticker and ROLES.get(fold(field)) in fields]
    # In "LOW.Close" both halves are fields, and the one in capitals is the ticker.
    best = max(
        known,
        key=lambda option: (option[0].isupper() and not option[1].isupper(), len(fold(option[1]))),
        default=None,
    )
    return None if best is None else (best[0].strip("() "), best[1])
