"""A study's page: which assets each table and figure has room for."""

import pandas as pd

from riskcop.report.shared.page import page_files
from riskcop.report.shared.tables import level_name
from riskcop.report.shared.wording import risk_decimals
from riskcop.report.study import figures
from riskcop.report.study.heat_map import heat_map
from riskcop.study import Study
from riskcop.study.result import Level

_MOST_IN_SUMMARY = 15
_MOST_IN_FIGURES = 25
# Anything smaller is shown as 0.00%.
_SMALLEST_WEIGHT = 5e-5


def study_page(study: Study) -> dict[str, bytes]:
    holdings = _holdings(study)
    drawn = list(holdings.index[:_MOST_IN_FIGURES])
    shown = len(holdings) if len(holdings) <= _MOST_IN_SUMMARY + 1 else _MOST_IN_SUMMARY
    in_play = holdings.filter(regex="weight|current$").abs().max(axis=1) >= _SMALLEST_WEIGHT
    return page_files(
        "study/page.html",
        _figures(study, drawn),
        study=study,
        strategy=study.strategy,
        level_name=level_name,
        leading=holdings.iloc[:shown],
        others=holdings.iloc[shown:],
        held=int((holdings["weight"].abs() >= _SMALLEST_WEIGHT).sum()),
        in_play=holdings[in_play],
        unheld=sorted(holdings.index[~in_play]),
        drawn=len(drawn),
        part_decimals=risk_decimals(study.recommended.risk[0].cvar) + (shown < len(holdings)),
    )


def _holdings(study: Study) -> pd.DataFrame:
    """Return a row for each asset, the largest recommended or current position first."""
    table = pd.DataFrame({"weight": study.recommended.weights, "part": study.recommended.contributions})
    if study.current:
        table = table.assign(current=study.current.weights, current_part=study.current.contributions)
    size = table.filter(["weight", "current"]).abs().max(axis=1)
    for index, level in enumerate(study.levels):
        table[f"weight_{index}"] = level.weights
        if level.historical:
            table[f"historical_weight_{index}"] = level.historical.weights
    largest = size.nlargest(_MOST_IN_SUMMARY).index
    order = pd.DataFrame({"leads": size.index.isin(largest), "own": table["weight"].abs(), "size": size})
    return table.loc[order.sort_values(list(order), ascending=False, kind="stable").index]


def _figures(study: Study, tickers: list[str]) -> dict[str, bytes]:
    drawn = {"losses": figures.loss_distribution(study)}
    for level in study.levels:
        name, rows = level_name(level.confidence), _largest(level, tickers)
        drawn[f"weights-{name}"] = figures.weight_boxes(level, rows)
        drawn[f"risk-{name}"] = figures.risk_histograms(level, len(rows))
    if not study.frontier.empty:
        drawn["frontier"] = figures.frontier(study)
    drawn["dependence"] = heat_map(study.dependence.pairwise_rho.loc[tickers, tickers])
    if study.degree_pmf is not None:
        drawn["degrees"] = figures.degree_posterior(study.degree_pmf, study.degrees)
    return drawn


def _largest(level: Level, usual: list[str]) -> list[str]:
    """Keep one order for all levels where every asset fits; otherwise take each level's own largest."""
    if len(usual) == len(level.weights):
        return usual
    sizes = pd.DataFrame(
        {"own": level.weights, "past": level.historical.weights if level.historical else 0.0}
    )
    return list(sizes.abs().round(6).nlargest(len(usual), ["own", "past"]).index)
