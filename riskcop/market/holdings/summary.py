"""What was read from a holdings file, for every run to show."""

import datetime
from collections.abc import Mapping
from decimal import Decimal, localcontext

from pydantic import BaseModel, ConfigDict

from riskcop.display import printable
from riskcop.errors import some_of
from riskcop.market.holdings.positions import Holdings
from riskcop.market.holdings.statement import Statement, Unit
from riskcop.market.money import EXACT, grouped

_MOST_LISTED = 12


class HoldingsSummary(BaseModel):
    """The columns that were used, and the positions, cash and value that came of them."""

    model_config = ConfigDict(frozen=True)

    file: str
    columns: dict[str, str]
    """The heading that was used for each role."""
    unit: Unit
    date: datetime.date | None
    """The snapshot that was chosen, if the file has several."""
    positions: dict[str, Decimal]
    outside: dict[str, Decimal]
    """Holdings that have no prices, and count in neither value nor risk."""
    cash: Decimal
    value: Decimal | None
    """Positions and cash together; None for a file of weights."""
    stated_total: Decimal | None
    """The file's own total, if it has one."""
    currency: str | None

    def rows(self) -> list[tuple[str, str]]:
        """Return a label and a text for each thing that was read."""
        rows = {
            "File": self.file if self.date is None else f"{self.file}, as of {self.date}",
            "Columns": ", ".join(
                role if heading.casefold() == role else f"{heading} as {role}"
                for role, heading in self.columns.items()
            ),
            f"Positions ({self.unit})": self._listed(self.positions) or "none",
            "Not counted": self._listed(self.outside),
            "Cash": grouped(self.cash) if self.unit == "weights" else self._money(self.cash),
            "Total value": self._money(self.value),
            "The file's total": self._money(self.stated_total),
        }
        return [(label, text) for label, text in rows.items() if text]

    def __str__(self) -> str:
        rows = self.rows()
        width = max(len(label) for label, _ in rows)
        return printable("\n".join(["Holdings read", *(f"{label:{width}}  {text}" for label, text in rows)]))

    def _money(self, amount: Decimal | None) -> str:
        return "" if amount is None else f"{amount:z,.2f} {self.currency or ''}".rstrip()

    def _listed(self, amounts: Mapping[str, Decimal]) -> str:
        write = "{:,.2f}".format if self.unit == "values" else grouped
        return some_of((f"{name} {write(amount)}" for name, amount in amounts.items()), _MOST_LISTED)


def summarise(statement: Statement, holdings: Holdings, closes: Mapping[str, Decimal]) -> HoldingsSummary:
    """``closes`` value the shares, in the account's currency."""
    with localcontext(EXACT):
        value = sum(position_values(statement.unit, holdings, closes).values(), holdings.cash)
    return HoldingsSummary(
        file=statement.name,
        columns=statement.columns,
        unit=statement.unit,
        date=statement.date,
        positions=holdings.amounts,
        outside=holdings.outside,
        cash=holdings.cash,
        value=None if statement.unit == "weights" else value,
        stated_total=statement.stated_total,
        currency=holdings.currency,
    )


def position_values(unit: Unit, holdings: Holdings, closes: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Return each position's size in what the cash is measured in: money, or weight as written."""
    if unit != "shares":
        return holdings.amounts
    return {ticker: shares * closes[ticker] for ticker, shares in holdings.amounts.items()}
