"""A risk check's report.xlsx."""

import pandas as pd

from riskcop.monitor import RiskCheck
from riskcop.report.shared.tables import labelled
from riskcop.report.shared.wording import setting_rows
from riskcop.report.shared.workbook import Sheet, workbook

_MONEY = ("var_money", "cvar_money", "value", "contribution_money", "loss_money")


def monitor_workbook(check: RiskCheck) -> bytes:
    """Return a sheet for each part of the page."""
    risk = pd.DataFrame([vars(forecast) for forecast in check.current.risk])[
        ["confidence", "var", "cvar", "factor"]
    ]
    positions = _in_money(
        labelled(check.positions, "ticker"), check, weight="value", contribution="contribution_money"
    )
    betas = check.exposures.betas if check.exposures else pd.Series(dtype=float)
    forecasts = check.record.forecasts.astype({"breached": int})
    sheets = [
        Sheet("Summary", _summary(check), plain=["value"]),
        Sheet("Limits", _limits(check)),
        Sheet("Risk", _in_money(risk, check, var="var_money", cvar="cvar_money"), plain=["factor", *_MONEY]),
        Sheet("Positions", positions, plain=_MONEY),
        Sheet("Groups", labelled(check.groups, "group")),
        Sheet("Currencies", labelled(check.currencies, "currency")),
        Sheet("Replays", _in_money(_replays(check), check, loss="loss_money"), plain=_MONEY),
        Sheet("Record", labelled(forecasts, "date")),
        Sheet("Exposures", labelled(betas.to_frame("beta"), "factor"), plain=["beta"]),
        Sheet("Warnings", pd.DataFrame({"warning": check.warnings})),
        Sheet("Settings", pd.DataFrame(setting_rows(check.strategy), columns=["key", "value"])),
    ]
    return workbook(sheets, check.date)


def _in_money(table: pd.DataFrame, check: RiskCheck, **names: str) -> pd.DataFrame:
    """Add, under each of ``names``, a column's shares of the book's value as money."""
    if check.value is None:
        return table
    return table.assign(
        **{name: (table[column].astype(float) * check.value).round(2) for column, name in names.items()}
    )


def _summary(check: RiskCheck) -> pd.DataFrame:
    worst, record = check.stressed, check.record
    items = {
        "date": f"{check.date:%Y-%m-%d}",
        "verdict": check.verdict(),
        "value": check.value,
        "currency": check.currency,
        "horizon": check.strategy.model.horizon,
        "period": check.frequency.unit,
        "worst twelve months": worst and f"{worst.start:%Y-%m-%d} to {worst.end:%Y-%m-%d}",
        "CVaR in those months": worst and worst.cvar,
        "hypothetical breaches of the 99% VaR": record.breaches,
        "periods in the record": record.periods,
        "traffic light": record.traffic_light,
        "variance explained by the factors": check.exposures and check.exposures.explained,
        "note": "This check is an aid, and not a statement of compliance.",
    }
    return pd.DataFrame([item for item in items.items() if item[1] is not None], columns=["item", "value"])


def _limits(check: RiskCheck) -> pd.DataFrame:
    rows = [
        {
            "limit": limit.name,
            "measure": limit.measure,
            # Whole numbers are not shown as percentages.
            "value": round(limit.value) if limit.is_count else limit.value,
            "bound": round(limit.max) if limit.is_count else limit.max,
            "kind": "at least" if limit.is_floor else "at most",
            "used": limit.used,
            "status": "breached" if limit.breached else "within",
        }
        for limit in check.limits
    ]
    return pd.DataFrame(rows, dtype=object)


def _replays(check: RiskCheck) -> pd.DataFrame:
    rows = [(one.name, one.start, one.end, one.loss, ", ".join(one.proxied)) for one in check.replays]
    return pd.DataFrame(rows, columns=["name", "start", "end", "loss", "proxied"])
