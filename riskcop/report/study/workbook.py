"""report.xlsx: a study's numbers, a table to a sheet."""

import pandas as pd

from riskcop.report.shared.tables import labelled, level_name
from riskcop.report.shared.wording import horizon_words, setting_rows, title
from riskcop.report.shared.workbook import Sheet, workbook
from riskcop.report.study.document import forecast_fields, replay_fields, stress_table, tracking_figures
from riskcop.report.study.positions import active_positions, portfolios, whole_weights
from riskcop.report.study.tables import replicate_tables, weights_table
from riskcop.study import Study
from riskcop.version import __version__

# Other fractions are shown as percentages.
_PLAIN_COLUMNS = ("factor", "expected_breaches", "value", "beta")
_LOG_APPROXIMATION = (
    "The VaR and CVaR of the replicates, the bootstrap and the historical optimum are in the paper's log "
    "approximation. The others are shares of value."
)
_ACTIVE_COLUMNS = {
    "active": "active_weight",
    "part": "contribution",
    "current_active": "current_active_weight",
    "current_part": "current_contribution",
}


def study_workbook(study: Study) -> bytes:
    """Return the bytes of report.xlsx."""
    sheets = [
        Sheet(name, table, tuple(table.columns) if name == "Pairwise rho" else _PLAIN_COLUMNS)
        for name, table in _sheets(study).items()
    ]
    return workbook(sheets, study.end)


def _sheets(study: Study) -> dict[str, pd.DataFrame]:
    sheets = {
        "Weights": _weights(study),
        "Risk": _risk(study),
        "Levels": _levels(study),
        "About": _about(study),
        **{kind.title(): table for kind, table in replicate_tables(study).items()},
        "Calibration": _calibration(study),
        "Stress": stress_table(study),
        "Frontier": study.frontier,
    }
    if study.dependence:
        sheets["Joint crashes"] = study.dependence.joint_crashes.reset_index()
        sheets["Pairwise rho"] = labelled(study.dependence.pairwise_rho, "ticker")
    return sheets | {
        "Settings": pd.DataFrame(setting_rows(study.strategy), columns=["key", "value"]),
        "Replays": _replays(study),
        "Tracking": _tracking(study),
        "Active weights": labelled(active_positions(study), "ticker").rename(columns=_ACTIVE_COLUMNS),
        "Currencies": _currencies(study),
        "Holdings read": pd.DataFrame(
            study.holdings.rows() if study.holdings else [], columns=["key", "value"]
        ),
    }


def _weights(study: Study) -> pd.DataFrame:
    columns = {
        f"historical_weight_{level_name(level.confidence)}": level.historical.weights
        for level in study.levels
        if level.historical
    }
    columns["contribution"] = study.recommended.contributions
    table = weights_table(study)
    if study.current:
        current = whole_weights(study.current)
        columns |= {"current_weight": current, "current_contribution": study.current.contributions}
        # A holding that the strategy would never buy has a row too.
        tickers = pd.Index([*dict.fromkeys([*study.assets, *current.index])], name="ticker")
        table = table.set_index("ticker").reindex(tickers, fill_value=0.0).reset_index()
    columns["degree"] = study.degrees.astype(object)
    return table.join(pd.DataFrame(columns), on="ticker")


def _risk(study: Study) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "portfolio": name,
            **forecast_fields(forecast),
            "annual_return": held.annual_return,
            "cash": held.cash,
        }
        for name, held in portfolios(study).items()
        for forecast in held.risk
    )
    # The columns of earlier releases keep their places.
    table["historical_cvar"] = table.pop("historical_cvar")
    return table


def _calibration(study: Study) -> pd.DataFrame:
    calibrations = {"recommended": study.calibration, "current": study.current_calibration}
    tables = [one.record.reset_index().assign(portfolio=name) for name, one in calibrations.items() if one]
    return pd.concat(tables) if tables else pd.DataFrame()


def _replays(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        {"portfolio": name, **replay_fields(replay), "proxied": ", ".join(replay.proxied)}
        for name, replays in (("recommended", study.replays), ("current", study.current_replays))
        for replay in replays
    )


def _tracking(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        {"portfolio": name, "confidence": held.tracking.risk.confidence, **tracking_figures(held.tracking)}
        for name, held in portfolios(study).items()
        if held.tracking
    )


def _currencies(study: Study) -> pd.DataFrame:
    weights = {name: held.currency_weights for name, held in portfolios(study).items()}
    known = {name: by_currency for name, by_currency in weights.items() if by_currency is not None}
    return labelled(pd.DataFrame(known), "currency")


def _levels(study: Study) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "confidence": level.confidence,
            "var": level.var,
            "cvar": level.cvar,
            "standard_error": level.standard_error,
            "historical_var": level.historical and level.historical.var,
            "historical_cvar": level.historical and level.historical.cvar,
            "cvar_interval_low": level.bootstrap and level.bootstrap.cvar_interval[0],
            "cvar_interval_high": level.bootstrap and level.bootstrap.cvar_interval[1],
        }
        for level in study.levels
    )


def _about(study: Study) -> pd.DataFrame:
    facts = {
        "name": title(study.strategy, "Portfolio"),
        "horizon": horizon_words(study.strategy.model.horizon, study.frequency.unit),
        "start": f"{study.start:%Y-%m-%d}",
        "end": f"{study.end:%Y-%m-%d}",
        "observations": study.observations,
        "scenarios": study.scenarios,
        "accuracy": study.accuracy,
        "largest_eigenvalue": study.largest_eigenvalue,
        "spearman_rho": study.dependence and study.dependence.spearman_rho,
        "kendall_tau": study.dependence and study.dependence.kendall_tau,
        "data_source": study.data.source,
        "data_sha256": study.data.sha256,
        "version": __version__,
        "currency": study.currency,
    }
    if study.strategy.model.returns == "log":
        facts["note"] = _LOG_APPROXIMATION
    warnings = [("warning", text) for text in study.warnings]
    return pd.DataFrame([*facts.items(), *warnings], columns=["key", "value"], dtype=object)
