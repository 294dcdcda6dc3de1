"""The [data] section of a strategy."""

import re
from collections import Counter
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from riskcop.errors import some_of
from riskcop.settings import Settings

Holds = Literal["prices", "returns", "percent_returns"]
Price = Literal["adjusted", "close"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


class DataSettings(Settings):
    """Where prices come from, and how to read them where a file cannot tell."""

    tickers: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    start: date | None = None
    end: date | None = None
    price: Price = "adjusted"
    holds: Holds = "prices"
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    encoding: str | None = None
    sheet: str | None = None

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_several_files(cls, files: Any) -> Any:
        return (files,) if isinstance(files, str | Path) else files

    @field_validator("tickers", mode="before")
    @classmethod
    def _distinct_tickers(cls, tickers: Any) -> Any:
        listed = tickers.split(",") if isinstance(tickers, str) else tickers
        if isinstance(listed, dict) or not hasattr(listed, "__iter__"):
            return listed
        listed = list(listed)
        for ticker in listed:
            if not isinstance(ticker, str) or not ticker.strip():
                raise ValueError(
                    f'{ticker!r} is not a ticker. Write each in quotes, such as "AAPL" or "0700.HK".'
                )
        listed = [ticker.strip() for ticker in listed]
        if repeated := [ticker for ticker, count in Counter(listed).items() if count > 1]:
            raise ValueError(f"{some_of(repeated)} is listed more than once.")
        return listed

    @field_validator("start", "end", mode="before")
    @classmethod
    def _calendar_date(cls, day: Any) -> Any:
        if day is None or isinstance(day, date):
            return day.date() if isinstance(day, datetime) else day
        # pydantic would take a bare year for seconds since 1970.
        if not re.match(r"\d{4}-\d\d-\d\d", str(day)):
            raise ValueError(f"{day!r} is not a date. Write it as 2018-01-31.")
        return str(day)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(
                f'{encoding!r} is not an encoding. Examples are "cp1252" and "shift_jis".'
            ) from None
        return encoding

    @model_validator(mode="after")
    def _start_before_end(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start is {self.start}, which is after end, {self.end}. Swap them.")
        return self
