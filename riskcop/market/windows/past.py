"""The rows of a history up to a decision. A window is made from these alone, so it cannot see later ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcop.arrays import Booleans, Floats, Integers
from riskcop.notes import Note


@dataclass(frozen=True)
class Past:
    """The arrays are rows by assets, and their last row is the date of the decision."""

    tickers: tuple[str, ...]
    dates: pd.DatetimeIndex
    holds_prices: bool
    values: Floats
    priced: Booleans
    still: Booleans
    """Whether a quote repeats the one before, in its own currency."""
    delisted: Booleans
    """By asset, on the last row."""
    return_counts: Integers

    def day(self, row: int) -> str:
        """Return the date of a row for a message."""
        return f"{self.dates[row]:%Y-%m-%d}"

    def last_priced_row(self, column: int) -> int:
        """Return the row of an asset's latest price."""
        return int(np.flatnonzero(self.priced[:, column])[-1])

    def notes(self, sentence: str, details: dict[int, str]) -> list[Note]:
        """Return a note whose subjects are the tickers of some columns, or none if there are none."""
        subjects = {
            self.tickers[column]: f"{self.tickers[column]} ({text})" for column, text in details.items()
        }
        return [Note(sentence, subjects)] if subjects else []


def earned_returns(values: Floats, holds_prices: bool) -> Floats:
    """Return what a holder earned in each row: nothing in a gap, and the whole move when it ends."""
    if not holds_prices:
        return np.nan_to_num(values)
    last_price = pd.DataFrame(values).ffill().to_numpy() if np.isnan(values).any() else values
    earned = np.zeros(values.shape)
    with np.errstate(invalid="ignore"):
        earned[1:] = last_price[1:] / last_price[:-1] - 1
    earned[np.isnan(earned)] = 0.0
    return earned
