"""The outcomes as Markdown: a row for each case, and a summary for each group of cases."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from benchmarks.forecasts.cases import MARKETS, TUNING
from benchmarks.forecasts.runs import PRODUCTION, RIVAL, WITH_COSTS, Outcome
from benchmarks.harness import markdown_table
from riskcop.portfolio import tail_risk

Outcomes = Mapping[str, Mapping[str, Outcome]]
"""By run, then by case."""

_LEVEL = 0.975
_RESAMPLES = 2_000
_SIGNIFICANCE = 0.05
_LABELS = {PRODUCTION: "Production", WITH_COSTS: "Production at 10 bp", RIVAL: "Least variance"}


def case_table(outcomes: Outcomes) -> str:
    """Return each case's figures. A ratio is realised CVaR over the historical optimum's."""
    figures = _figures(outcomes[PRODUCTION])
    columns = {
        "Half": (figures.index.to_series().map(lambda name: "tuning" if name in TUNING else "held out"), ""),
        "Assets": (figures["assets"], ".0f"),
        "Days": (figures["days"], ",.0f"),
        "Failed decisions": (figures["failed"], ".0f"),
        "Realised CVaR": (figures["realised_cvar"], ".2%"),
        "Ratio": (figures["ratio"], ".3f"),
        **{
            f"Ratio, {_LABELS[run].lower()}": (_figures(outcomes[run])["ratio"], ".3f")
            for run in outcomes
            if run != PRODUCTION
        },
        "Turnover": (figures["annual_turnover"], ".0%"),
        "Return": (figures["annual_return"], ".1%"),
        "Historical optimum's return": (figures["historical_annual_return"], ".1%"),
        "Drawdown": (figures["max_drawdown"], ".1%"),
        "Historical optimum's drawdown": (figures["historical_max_drawdown"], ".1%"),
        "99% VaR breached": (figures["breach_rate"], ".2%"),
        "Kupiec p": (figures["kupiec_p"], ".2f"),
        "Christoffersen p": (figures["christoffersen_p"], ".2f"),
        "Z2": (figures["z2"], ".2f"),
        "FZ0 gain on the filter": (figures["filter_fz0"] - figures["fz0"], ".3f"),
    }
    rows = [
        [name, *(format(values[name], style) for values, style in columns.values())] for name in figures.index
    ]
    return markdown_table(["Case", *columns], rows)


def summary_table(outcomes: Outcomes) -> str:
    """Return a column for each group of cases that has been run."""
    names = list(outcomes[PRODUCTION])
    groups = {
        "All": names,
        "Tuning": [name for name in names if name in TUNING],
        "Held out": [name for name in names if name not in TUNING],
        "US baskets": [name for name in names if name not in MARKETS],
        "Other markets": [name for name in names if name in MARKETS],
    }
    columns = {}
    for group, members in groups.items():
        if members:
            chosen = {run: {name: by_case[name] for name in members} for run, by_case in outcomes.items()}
            columns[f"{group} ({len(members)})"] = _summary(chosen)
    table = pd.DataFrame(columns)
    return markdown_table(["Measure", *table.columns], table.itertuples())


def ratio_interval(returns: list[pd.DataFrame], seed: int = 0) -> tuple[float, float]:
    """Return the 90% interval of the geometric mean ratio, from a bootstrap of calendar quarters.

    Every case gets the same quarters, because they share their crises.
    """
    quarters = [table.index.to_period("Q").asi8 for table in returns]
    known = np.unique(np.concatenate(quarters))
    counts = np.random.default_rng(seed).multinomial(
        len(known), np.full(len(known), 1 / len(known)), _RESAMPLES
    )
    logs = np.full((_RESAMPLES, len(returns)), np.nan)
    for case, (table, own_quarters) in enumerate(zip(returns, quarters, strict=True)):
        losses = -table[["strategy", "historical"]].to_numpy().T
        for resample, repeats in enumerate(counts[:, np.searchsorted(known, own_quarters)]):
            if repeats.any():
                own, historical = (tail_risk(each.repeat(repeats), _LEVEL)[1] for each in losses)
                logs[resample, case] = np.log(own / historical)
    low, high = np.exp(np.quantile(np.nanmean(logs, axis=1), [0.05, 0.95]))
    return float(low), float(high)


def _figures(by_case: Mapping[str, Outcome]) -> pd.DataFrame:
    figures = pd.DataFrame({name: outcome.figures for name, outcome in by_case.items()}).T
    return figures.assign(ratio=figures["realised_cvar"] / figures["historical_realised_cvar"])


def _summary(outcomes: Outcomes) -> dict[str, str]:
    rows = {}
    for run, by_case in outcomes.items():
        figures, label = _figures(by_case), _LABELS[run]
        low, high = ratio_interval([outcome.returns for outcome in by_case.values()])
        rows[f"{label}: CVaR over the historical optimum's"] = (
            f"{np.exp(np.log(figures['ratio']).mean()):.3f}"
        )
        rows[f"{label}: its 90% interval"] = f"{low:.3f} to {high:.3f}"
        rows[f"{label}: worst case"] = f"{figures['ratio'].max():.3f}"
        for key, name, style in (
            ("annual_turnover", "turnover a year", ".0%"),
            ("annual_return", "return a year", ".1%"),
            ("max_drawdown", "drawdown", ".1%"),
        ):
            own, historical = figures[key].mean(), figures[f"historical_{key}"].mean()
            rows[f"{label}: {name} (historical optimum's)"] = f"{own:{style}} ({historical:{style}})"
    return rows | _forecast_summary(_figures(outcomes[PRODUCTION]))


def _forecast_summary(figures: pd.DataFrame) -> dict[str, str]:
    holds = (figures["kupiec_p"] >= _SIGNIFICANCE) & (figures["z2"].abs() <= 0.2)
    gain = figures["filter_fz0"] - figures["fz0"]
    return {
        "99% VaR breached": f"{figures['breach_rate'].mean():.2%}",
        "Kupiec passes and Z2 is within 0.2": str(holds.sum()),
        "Christoffersen passes": str((figures["christoffersen_p"] >= _SIGNIFICANCE).sum()),
        "FZ0 better than the portfolio filter's": str((gain > 0).sum()),
        "Mean FZ0 gain on the filter": f"{gain.mean():.3f}",
        "Mean FZ0 gain on historical simulation": f"{(figures['baseline_fz0'] - figures['fz0']).mean():.3f}",
    }
