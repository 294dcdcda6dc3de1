"""The [holdings] section of a strategy."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from riskcop.settings import Count, Flag, Settings

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Column = Text | Annotated[Count, Field(ge=1)] | None


class HoldingsColumns(Settings):
    """Columns of a holdings file, each by its heading or by its number from 1."""

    ticker: Column = Field(None, description="The column of symbols.")
    shares: Column = Field(None, description="The column of numbers of shares.")
    weight: Column = Field(None, description="The column of weights, as fractions or in percent.")
    value: Column = Field(None, description="The column of market values.")
    currency: Column = Field(None, description="The column that gives each row's currency.")
    side: Column | Literal[False] = Field(
        None, description="The column that says long or short, or buy or sell. With false, no column does."
    )
    price: Column = Field(None, description="The column of current prices, which only serves as a check.")
    date: Column | Literal[False] = Field(
        None,
        description="The column that dates snapshots, of which the latest is read. With false, all dates are summed.",
    )
    account: Column = Field(None, description="The column that names each row's account.")

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        roles: dict[str | int, str] = {}
        for role, column in self.named().items():
            if column in roles:
                raise ValueError(f"{column!r} is given for both {roles[column]} and {role}. Give it for one.")
            roles[column] = role
        return self

    def named(self) -> dict[str, str | int]:
        """Return the columns that are set, by role."""
        return {role: column for role, column in self if column}


class HoldingsSettings(Settings):
    """How to read a holdings file, where the file cannot tell."""

    columns: HoldingsColumns = Field(
        default_factory=HoldingsColumns,
        description="Which column holds what, by heading or by number from 1. The others are found by their headings.",
    )
    cash: tuple[Text, ...] = Field(
        (),
        description="Symbols that are cash, such as a money-market fund. For a row with no symbol, give its name.",
    )
    aliases: dict[Text, Text] = Field(
        default_factory=dict,
        description="The ticker in the prices for a symbol in the file, such as an ISIN.",
    )
    suffix: Text | None = Field(None, description='Added to the file\'s symbols, such as ".NS" or ".L".')
    account: Text | None = Field(
        None, description="The one account to read from a file of several. Otherwise they are added together."
    )
    summary_rows: Flag | None = Field(
        None,
        description="Whether a row that equals the sum of a symbol's other rows is their summary, or a lot.",
    )

    @field_validator("cash", mode="before")
    @classmethod
    def _one_or_several(cls, symbols: Any) -> Any:
        return (symbols,) if isinstance(symbols, str) else symbols

    @field_validator("account", mode="before")
    @classmethod
    def _number_as_text(cls, account: Any) -> Any:
        return str(account) if type(account) is int else account
