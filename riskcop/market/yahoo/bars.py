"""One symbol's daily history, as one download gave it."""

from dataclasses import dataclass
from datetime import date, datetime, time

import pandas as pd


@dataclass(frozen=True)
class Bars:
    """Finished bars from ``start`` to ``through``, dated at the exchange."""

    symbol: str
    prices: pd.DataFrame
    """The columns "adjusted" and "close", both restated for every split up to ``fetched``."""
    splits: dict[date, float]
    """New shares for each old one, by the first day at the new price."""
    currency: str | None
    zone: str
    closing_time: time
    start: date
    through: date
    fetched: datetime

    def traded_closes(self) -> pd.Series:
        """Return the closes with later splits undone."""
        closes = self.prices["close"].copy()
        for day, ratio in self.splits.items():
            closes[closes.index < pd.Timestamp(day)] *= ratio
        return closes
