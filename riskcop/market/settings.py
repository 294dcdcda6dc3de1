"""The [data] section of a strategy."""

import re
from collections import Counter
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from riskcop.errors import some_of
from riskcop.market.currency import MINOR_UNITS, major_currency, standard_code
from riskcop.settings import Count, Flag, Number, Settings

Holds = Literal["prices", "returns", "percent_returns", "log_returns"]
Price = Literal["adjusted", "close"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
Period = Literal["daily", "weekly", "monthly"]
ColumnRole = Literal["date", "ticker", "price"]
Column = Annotated[Count, Field(ge=1)] | Annotated[str, Field(strict=True, min_length=1)]
SimpleReturn = Annotated[Number, Field(ge=-1)]


class DataSettings(Settings):
    """Where prices come from, and how to read them where a file cannot tell."""

    tickers: tuple[str, ...] = Field(
        (), description="The assets: downloaded from Yahoo, or with `files` the series to keep."
    )
    files: tuple[Path, ...] = Field(
        (),
        description="Files or folders of prices. With neither these nor tickers, the bundled sample is used.",
    )
    start: date | None = Field(
        None, description="The first date to use. A download starts in 2000 by default."
    )
    end: date | None = Field(None, description="The last date to use.")
    price: Price = Field(
        "adjusted",
        description="Which price to read where there are both: adjusted for dividends, or the close.",
    )
    holds: Holds = Field(
        "prices",
        description="What the numbers are: prices, or returns as fractions, in percent or as logarithms.",
    )
    date_order: DateOrder | None = Field(
        None, description="The order of day, month and year, where a file's dates could be read either way."
    )
    decimal_mark: DecimalMark | None = Field(
        None, description="The decimal mark, where a file's numbers could be read either way."
    )
    encoding: str | None = Field(None, description="The files' text encoding, where it is not detected.")
    sheet: str | None = Field(
        None,
        description='The sheet of a workbook to read. "*" reads every sheet; one that does not name its series '
        "gives it the sheet's name.",
    )
    frequency: Period | None = Field(
        None, description="Use each asset's last price in each day, week or month. Returns are compounded."
    )
    currency: str | None = Field(
        None, description="Convert every price to this currency, so that exchange rates are part of the risk."
    )
    currencies: dict[str, str] = Field(
        default_factory=dict,
        description='The currency of each ticker\'s prices, where the source does not say. "GBp" is pence.',
    )
    rates: tuple[Path, ...] = Field(
        (),
        description="Files of exchange rates, with columns such as EURUSD, EUR/USD or EURUSD=X: dollars for a "
        "euro. Without them, rates are downloaded from Yahoo.",
    )
    rates_base: str | None = Field(
        None,
        description="For columns of `rates` that are single codes: they hold units of each for one of this.",
    )
    delisting_return: SimpleReturn | dict[str, SimpleReturn] | None = Field(
        None,
        description="The return earned on the date after an asset's last price, where -1 is a total loss: by "
        "ticker, or one number for all that end.",
    )
    columns: dict[ColumnRole, Column] = Field(
        default_factory=dict,
        description="The columns that hold the date, the ticker and the price, by name or by number from 1, "
        "where they are not recognised.",
    )
    header_row: Annotated[Count, Field(ge=0)] | None = Field(
        None, description="The row that names the columns, counted from 1; 0 if there is none."
    )
    transpose: Flag | None = Field(
        None, description="Whether dates run across the file, with a row for each asset."
    )

    @field_validator("files", "rates", mode="before")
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

    @field_validator("currency", "rates_base")
    @classmethod
    def _major_currency(cls, written: str | None) -> str | None:
        if written is None:
            return None
        code = _currency_code(written)
        if code in MINOR_UNITS:
            raise ValueError(f'{code} is a minor unit. Write "{major_currency(code)}".')
        return code

    @field_validator("currencies")
    @classmethod
    def _currency_codes(cls, currencies: dict[str, str]) -> dict[str, str]:
        return {ticker: _currency_code(written) for ticker, written in currencies.items()}

    @field_validator("currencies", "delisting_return", mode="before")
    @classmethod
    def _quoted_tickers(cls, by_ticker: Any) -> Any:
        # TOML reads SAP.DE = "EUR" as a table named SAP.
        for stem, value in by_ticker.items() if isinstance(by_ticker, dict) else ():
            if isinstance(value, dict) and value:
                raise ValueError(f'A ticker with a dot needs quotes: write "{stem}.{next(iter(value))}".')
        return by_ticker

    @model_validator(mode="after")
    def _start_before_end(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start is {self.start}, which is after end, {self.end}. Swap them.")
        return self


def _currency_code(written: str) -> str:
    code = standard_code(written)
    if not re.fullmatch("[A-Za-z]{3}", code):
        raise ValueError(f'{written!r} is not a currency code. Write three letters, such as "USD" or "EUR".')
    return code
