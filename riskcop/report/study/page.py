"""A study's page and the figures that it shows."""

from dataclasses import replace

import pandas as pd

from riskcop.report.shared.page import page_files
from riskcop.report.shared.tables import level_name
from riskcop.report.shared.wording import risk_decimals
from riskcop.report.study import figures
from riskcop.report.study.heat_map import heat_map
from riskcop.report.study.positions import (
    SMALLEST_WEIGHT,
    Shortlist,
    active_positions,
    budgeted_positions,
    portfolios,
    positions,
)
from riskcop.study import Study
from riskcop.study.result import Level

_MOST_IN_FIGURES = 25


def study_page(study: Study) -> dict[str, bytes]:
    """Return report.html and its figures, by path."""
    table, recommended = positions(study), study.recommended
    is_held = table.filter(["weight", "current"]).abs().max(axis=1) >= SMALLEST_WEIGHT
    summary = Shortlist.of(table, int(is_held.sum()))
    drawn = list(table.index[table.index.isin(study.assets)][:_MOST_IN_FIGURES])
    in_play = table.filter(regex="weight|current$").abs().max(axis=1) >= SMALLEST_WEIGHT
    measured = {name.title(): held for name, held in portfolios(study).items()}
    return page_files(
        "study/page.html",
        _figures(study, drawn),
        study=study,
        strategy=study.strategy,
        level_name=level_name,
        portfolios=measured,
        summary=summary,
        unmodelled={ticker for held in measured.values() for ticker in held.unmodelled.index},
        active=Shortlist.of(active_positions(study)) if recommended.tracking else None,
        budgeted=Shortlist.of(budgeted_positions(study)) if study.strategy.portfolio.risk_budgets else None,
        held=int((table["weight"].abs() >= SMALLEST_WEIGHT).sum()),
        in_play=table[in_play],
        unheld=sorted(table.index[~in_play]),
        drawn=len(drawn),
        smallest_weight=SMALLEST_WEIGHT,
        part_decimals=risk_decimals(recommended.risk[0].cvar) + (not summary.others.empty),
    )


def _figures(study: Study, tickers: list[str]) -> dict[str, bytes]:
    drawn = {"losses": figures.loss_distribution(study)}
    for level in study.levels:
        name, rows = level_name(level.confidence), _largest(level, tickers)
        if len(study.assets) > 1 or study.strategy.portfolio.limits_cash:
            drawn[f"weights-{name}"] = figures.weight_boxes(level, rows)
        drawn[f"risk-{name}"] = figures.risk_histograms(_comparable(study, level), len(rows), _basis(study))
    if not study.frontier.empty:
        drawn["frontier"] = figures.frontier(study)
    if study.dependence:
        rho = study.dependence.pairwise_rho
        names = [study.strategy.portfolio.benchmark_column, *tickers]
        modelled = [name for name in dict.fromkeys(names) if name in rho.index]
        drawn["dependence"] = heat_map(rho.loc[modelled, modelled])
        if study.degree_pmf is not None:
            drawn["degrees"] = figures.degree_posterior(study.degree_pmf, study.degrees)
    return drawn


def _comparable(study: Study, level: Level) -> Level:
    """Leave history's optimum off the histograms of the choosing model, whose scale is its own."""
    return replace(level, historical=None) if study.strategy.model.weights_for == "holding_period" else level


def _basis(study: Study) -> str:
    """Return the words that set the replicates' own risk apart from the reported one, where they differ."""
    model = study.strategy.model
    if model.weights_for == "holding_period":
        return ", in the choosing model (not today’s risk)"
    if model.volatility == "blended":
        return ", by the assets’ volatilities alone"
    return ", log approximation" if model.returns == "log" else ""


def _largest(level: Level, usual: list[str]) -> list[str]:
    """Keep one order for all levels where every asset fits; otherwise take each level's own largest."""
    if len(usual) == len(level.weights):
        return usual
    sizes = pd.DataFrame(
        {"own": level.weights, "past": level.historical.weights if level.historical else 0.0}
    )
    return list(sizes.abs().round(6).nlargest(len(usual), ["own", "past"]).index)
