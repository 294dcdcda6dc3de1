"""A stand-in for Yahoo's servers, below all of yfinance.

    yahoo = FakeYahoo(monkeypatch, tmp_path, now="2020-01-06 22:00")  # UTC; set yahoo.now to move on
    yahoo.add("AAPL", closes, splits={"2019-06-03": 4}, dividends={"2019-08-09": 0.77})
    yahoo.fail("rate_limit", times=2)

Closes and dividends are given as they traded. Like Yahoo, the fake restates them for the splits and
dividends up to ``now``, and sends today's bar before it has finished.
"""

import json
import time
from dataclasses import dataclass
from http.cookiejar import Cookie
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import curl_cffi
import numpy as np
import pandas as pd
import yfinance
from curl_cffi import requests

from riskcop.market import clock
from riskcop.market.yahoo import client as yahoo


def _error(code, description):
    return json.dumps({"chart": {"result": None, "error": {"code": code, "description": description}}})


FAILURES = {
    "unknown": (404, _error("Not Found", "No data found, symbol may be delisted")),
    "server_json": (500, _error("Internal Server Error", "Internal error")),
    "server_html": (502, "<html><body>Bad gateway</body></html>"),
    "maintenance": (200, "<html><body>Will be right back...</body></html>"),
    "rate_limit": (429, "Too Many Requests"),
}
"""The replies that ``fail`` can script, besides "network" for no reply at all."""


@dataclass
class Listing:
    closes: pd.Series
    splits: dict
    dividends: dict
    currency: str
    zone: str
    hours: tuple[str, str]
    instrument: str
    unapplied: set


class FakeYahoo:
    def __init__(self, monkeypatch, folder, now="2024-03-08 23:00"):
        self.now = now
        self.listings = {}
        self.replies = {}
        """Whole chart replies by symbol, sent as they are."""
        self.edit = None
        """A function that changes each chart result in place before it is sent."""
        self.requests = []
        """The (url, params) of every request."""
        self.sleeps = []
        self._failures = []
        monkeypatch.setattr(requests.Session, "request", lambda *args, **named: self._request(*args, **named))
        monkeypatch.setattr(curl_cffi.Curl, "perform", _no_network)
        monkeypatch.setattr(clock, "now", lambda: self.now.to_pydatetime())
        monkeypatch.setattr(yahoo, "time", SimpleNamespace(sleep=self.sleeps.append))
        monkeypatch.setattr(yfinance.data.SingletonMeta, "_instances", {})
        monkeypatch.setattr(yfinance.base, "_tz_info_fetch_ctr", 0)
        monkeypatch.setattr(yfinance.cache._TzCacheManager, "_tz_cache", None)
        monkeypatch.setattr(yfinance.cache._CookieCacheManager, "_Cookie_cache", None)
        yfinance.set_tz_cache_location(str(folder / "yfinance"))
        yfinance.data.YfData.cache_get.cache_clear()

    @property
    def now(self):
        return self._now

    @now.setter
    def now(self, moment):
        moment = pd.Timestamp(moment)
        self._now = moment.tz_convert("UTC") if moment.tz else moment.tz_localize("UTC")

    def add(self, symbol, closes, *, splits=(), dividends=(), currency="USD", zone="America/New_York",
            hours=("09:30", "16:00"), instrument="EQUITY", unapplied=()):  # fmt: skip
        """List a symbol. ``closes`` is a Series by date, in which NaN is a null bar.

        The events on the dates of ``unapplied`` are listed, but the prices are not restated for them.
        """
        splits, dividends = (
            {pd.Timestamp(day): v for day, v in dict(by).items()} for by in (splits, dividends)
        )
        closes = closes.set_axis(pd.DatetimeIndex(closes.index)).astype(float)
        self.listings[symbol] = Listing(
            closes, splits, dividends, currency, zone, hours, instrument, set(map(pd.Timestamp, unapplied))
        )

    def add_table(self, table):
        for symbol, closes in table.items():
            self.add(symbol, closes.dropna())

    def fail(self, kind, *, symbol=None, times=float("inf")):
        """Fail the next chart requests, or all until ``recover``. yfinance asks twice on an HTTP error."""
        self._failures.append(SimpleNamespace(kind=kind, symbol=symbol, times=times))

    def recover(self):
        self._failures.clear()

    def downloads(self):
        """Return the symbol of each request for a range of bars."""
        return [unquote(url.rpartition("/")[2]) for url, params in self.requests if "period1" in params]

    def _request(self, session, method, url, params=None, **_):
        params = dict(params or {})
        self.requests.append((url, params))
        address = urlsplit(url)
        if address.hostname == "fc.yahoo.com":
            session.cookies.jar.set_cookie(_cookie())
            return _response(url, 404, "")
        if address.path.endswith("/getcrumb"):
            return _response(url, 200, "crumb")
        if "/finance/chart/" in address.path:
            return _response(url, *self._chart(unquote(address.path.rpartition("/")[2]), params))
        if address.path.endswith("/finance/quote"):
            return _response(url, 200, json.dumps({"quoteResponse": {"result": [], "error": None}}))
        return _response(url, 200, "<html></html>")

    def _chart(self, symbol, params):
        for failure in self._failures:
            if failure.times > 0 and failure.symbol in (None, symbol):
                failure.times -= 1
                if failure.kind == "network":
                    raise requests.exceptions.ConnectionError("Could not resolve host")
                return FAILURES[failure.kind]
        if symbol in self.replies:
            reply = self.replies[symbol]
            return 404 if reply["chart"]["error"] else 200, json.dumps(reply)
        if symbol not in self.listings:
            return FAILURES["unknown"]
        result = _chart_result(symbol, self.listings[symbol], params, self.now)
        if self.edit and "timestamp" in result:
            self.edit(result)
        return 200, json.dumps({"chart": {"result": [result], "error": None}})


def _chart_result(symbol, listing, params, now):
    def seconds(days, hour=listing.hours[0]):
        local = (pd.DatetimeIndex(days) + pd.Timedelta(f"{hour}:00")).tz_localize(listing.zone)
        return local.as_unit("s").asi8

    today = now.tz_convert(listing.zone).tz_localize(None).normalize()
    opens, closes = (int(seconds([today], hour)[0]) for hour in listing.hours)
    period = {"timezone": "local", "start": opens, "end": closes, "gmtoffset": 0}
    meta = {
        "symbol": symbol, "currency": listing.currency, "instrumentType": listing.instrument, "priceHint": 2,
        "exchangeTimezoneName": listing.zone, "validRanges": ["1d", "5d", "max"],
        "currentTradingPeriod": {name: dict(period) for name in ("pre", "regular", "post")},
    }  # fmt: skip
    if "period1" not in params:
        return {"meta": meta, "indicators": {"quote": [{}]}}
    begun = today if now.timestamp() >= opens else today - pd.Timedelta(days=1)
    close, adjusted, splits, dividends = _restated(listing, begun)
    stamps = seconds(close.index)
    inside = (stamps >= params["period1"]) & (stamps < params["period2"])
    if not inside.any():
        return {"meta": meta, "indicators": {"quote": [{}], "adjclose": [{}]}}

    def events(by_day, describe):
        stamped = zip(seconds(list(by_day)).tolist(), by_day.values(), strict=True)
        return {
            str(at): {"date": at, **describe(v)}
            for at, v in stamped
            if params["period1"] <= at < params["period2"]
        }

    def cells(series):
        return [None if np.isnan(value) else value for value in series[inside].tolist()]

    quote = {name: cells(close) for name in ("open", "high", "low", "close")}
    happened = {
        "splits": events(
            splits, lambda ratio: {"numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
        ),
        "dividends": events(dividends, lambda amount: {"amount": amount}),
    }
    return {
        "meta": meta,
        "timestamp": stamps[inside].tolist(),
        "events": {kind: each for kind, each in happened.items() if each},
        "indicators": {
            "quote": [quote | {"volume": cells(close * 0 + 1000)}],
            "adjclose": [{"adjclose": cells(adjusted)}],
        },
    }


def _restated(listing, today):
    """Return Close, Adj Close and the events, as Yahoo shows them on this day."""
    traded = listing.closes.loc[:today]
    splits = {day: ratio for day, ratio in listing.splits.items() if day <= today}
    dividends = {day: amount for day, amount in listing.dividends.items() if day <= today}
    close = traded.copy()
    for day, ratio in splits.items():
        if day not in listing.unapplied:
            close[close.index < day] /= ratio
    adjusted = close.copy()
    for day, amount in dividends.items():
        before = traded.index < day
        if day not in listing.unapplied:
            adjusted[before] *= 1 - amount / traded[before].dropna().iloc[-1]
    return close, adjusted, splits, dividends


def _cookie():
    return Cookie(
        0, "A3", "fake", None, False, ".yahoo.com", True, True, "/", True, True, int(time.time()) + 10**7,
        False, None, None, {},
    )  # fmt: skip


def _response(url, status, text):
    response = requests.Response()
    response.url, response.status_code, response.ok, response.content = (
        url,
        status,
        status < 400,
        text.encode(),
    )
    return response


def _no_network(*_, **__):
    raise AssertionError("A test tried to reach the network.")
