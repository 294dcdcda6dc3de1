"""Downloaded bars on disk: a file for each symbol, replaced whole.

Yahoo rewrites all earlier adjusted prices after a dividend, so an entry is never extended. As each write
is one rename, processes need no lock: a reader sees one whole download or another.
"""

import gzip
import hashlib
import json
import os
import re
import zlib
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import platformdirs

from riskcop.market import clock
from riskcop.market.yahoo.bars import Bars
from riskcop.output import write_atomically

FORMAT = 1
NEW_YORK = "America/New_York"
# Yahoo can amend a bar for a while after the close, or publish it late.
_SETTLING = timedelta(hours=1)
_NEVER_COMING = timedelta(days=4)


def cache_folder() -> Path:
    return Path(os.environ.get("RISKCOP_CACHE_DIR") or platformdirs.user_cache_dir("riskcop")).expanduser()


def _path(symbol: str) -> Path:
    digest = hashlib.sha256(symbol.encode()).hexdigest()[:12]
    return cache_folder() / f"prices-v{FORMAT}" / f"{re.sub(r'[^A-Z0-9]', '_', symbol)[:20]}-{digest}.json.gz"


def store(bars: Bars) -> None:
    entry = {
        "format": FORMAT,
        "symbol": bars.symbol,
        "currency": bars.currency,
        "zone": bars.zone,
        **{key: getattr(bars, key).isoformat() for key in ("closing_time", "start", "through", "fetched")},
        "splits": {day.isoformat(): ratio for day, ratio in bars.splits.items()},
        "dividends": {day.isoformat(): amount for day, amount in bars.dividends.items()},
        "instrument": bars.instrument,
        "unfinished_close": bars.unfinished_close,
        "dates": bars.prices.index.strftime("%Y-%m-%d").tolist(),
        "prices": bars.prices.to_dict("list"),
    }
    path = _path(bars.symbol)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, gzip.compress(json.dumps(entry).encode(), compresslevel=1))


def load(symbol: str) -> Bars | None:
    """Return the stored bars, or None if there are none or gzip's checksum or the format is wrong."""
    try:
        entry = json.loads(gzip.decompress(_path(symbol).read_bytes()))
        if (entry["format"], entry["symbol"]) != (FORMAT, symbol):
            return None
        dates = pd.DatetimeIndex(np.array(entry["dates"], dtype="datetime64[us]"))
        return Bars(
            symbol=symbol,
            prices=pd.DataFrame(entry["prices"], index=dates, dtype=float)[["adjusted", "close"]],
            splits={date.fromisoformat(day): float(ratio) for day, ratio in entry["splits"].items()},
            currency=entry["currency"],
            zone=entry["zone"],
            closing_time=time.fromisoformat(entry["closing_time"]),
            start=date.fromisoformat(entry["start"]),
            through=date.fromisoformat(entry["through"]),
            fetched=datetime.fromisoformat(entry["fetched"]),
            # Entries of release 1.0.0 have none of these.
            dividends={
                date.fromisoformat(day): float(paid) for day, paid in entry.get("dividends", {}).items()
            },
            instrument=entry.get("instrument"),
            unfinished_close=entry.get("unfinished_close"),
        )
    except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError, AttributeError):
        return None


def is_current(bars: Bars, start: date, end: date | None) -> bool:
    """Return whether a new download would add nothing between these dates."""
    moment = clock.now()
    if bars.start > start or bars.prices.empty or bars.fetched > moment:
        return False
    recent = moment - bars.fetched < _SETTLING
    due = _last_bar_due(bars, end, moment)
    closed = datetime.combine(due, bars.closing_time, ZoneInfo(bars.zone))
    if bars.prices.index[-1].date() >= due:
        return recent or bars.fetched - closed >= _SETTLING
    # The bar is absent: a holiday, a delisting, or Yahoo was late.
    return bars.through >= due and (recent or bars.fetched - closed >= _NEVER_COMING)


def _last_bar_due(bars: Bars, end: date | None, moment: datetime) -> date:
    local = moment.astimezone(ZoneInfo(bars.zone))
    due = min(end or date.max, local.date() - timedelta(days=local.time() < bars.closing_time))
    if bars.prices.index[-1].date() >= due:
        return due
    if bars.zone == NEW_YORK:
        return clock.last_completed_session(due)
    trading_days = set(bars.prices.index[-30:].day_of_week)
    while due.weekday() > 4 and due.weekday() not in trading_days:
        due -= timedelta(days=1)
    return due
