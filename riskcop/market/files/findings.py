"""What sheets have given, gathered until they can be joined."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from riskcop.errors import InputError
from riskcop.market.files.layout.fields import Choice


@dataclass
class Findings:
    """The selected series of one or more sheets. Each table comes with the name of its sheet."""

    tables: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    closes: list[tuple[str, pd.DataFrame]] = field(default_factory=list)
    choices: dict[str, Choice] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)
    tickers: list[str] = field(default_factory=list)
    """All that the sheets hold, selected or not."""
    ends: list[np.datetime64] = field(default_factory=list)
    """Each sheet's first and last date, selected or not."""
    readings: list[str] = field(default_factory=list)
    """For each sheet, a sentence on the columns that were used and left."""
    warnings: list[str] = field(default_factory=list)

    def add(self, other: "Findings", name: str) -> None:
        """Take in the findings of the file or sheet ``name``."""
        self.tables += other.tables
        self.closes += other.closes
        self.choices |= other.choices
        self.tickers += other.tickers
        self.ends += other.ends
        self.readings += other.readings
        self.warnings += other.warnings
        for ticker, currency in other.currencies.items():
            self.note_currency(ticker, currency, name)

    def note_currency(self, ticker: str, currency: str | None, name: str) -> None:
        """Record a ticker's currency, and refuse a second one."""
        if currency and self.currencies.setdefault(ticker, currency) != currency:
            raise InputError(
                f"{name}: {ticker} has prices in both {self.currencies[ticker]} and {currency}. "
                "Put the series in one currency."
            )
