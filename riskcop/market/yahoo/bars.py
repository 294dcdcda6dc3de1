"""One symbol's daily history, as one download gave it."""

from dataclasses import dataclass, field
from datetime import date, datetime, time

import pandas as pd


@dataclass(frozen=True)
class Bars:
    """Finished bars from ``start`` to ``through``, dated at the exchange."""

    symbol: str
    prices: pd.DataFrame
    """The columns "adjusted" and "close". Yahoo means both to be restated for every split up to ``fetched``."""
    splits: dict[date, float]
    """New shares for each old one, by the first day at the new price."""
    currency: str | None
    zone: str
    closing_time: time
    start: date
    through: date
    fetched: datetime
    dividends: dict[date, float] = field(default_factory=dict)
    """The amount for a share, by ex-dividend date."""
    instrument: str | None = None
    """Yahoo's type, such as "EQUITY" or "FUTURE"."""
    unfinished_close: float | None = None
    """The latest price of the day after ``through``, which alone can show whether that day's split is applied."""
