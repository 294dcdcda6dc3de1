"""How true a record of forecasts was, in figures and in plain words."""

from typing import Any

import pandas as pd

from riskcop.arrays import Floats
from riskcop.backtest import statistics

_SIGNIFICANCE = 0.05
SCORE_COLUMNS = [
    "periods",
    "breaches",
    "expected_breaches",
    "breach_rate",
    "kupiec_p",
    "christoffersen_p",
    "traffic_light",
    "z2",
    "z2_p",
    "fz0",
    "baseline_fz0",
    "fz0_p",
    "filter_fz0",
    "filter_fz0_p",
]


def score_forecasts(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each portfolio and level. Periods with nothing at risk, such as all cash, are not scored."""
    at_risk = forecasts[forecasts["cvar"] > 0]
    rows = [
        {"portfolio": portfolio, "confidence": confidence, **_score(record, confidence)}
        for (portfolio, confidence), record in at_risk.groupby(["portfolio", "confidence"], sort=False)
    ]
    keys = ["portfolio", "confidence"]
    return pd.DataFrame(rows, columns=[*keys, *SCORE_COLUMNS]).set_index(keys)


def _score(record: pd.DataFrame, confidence: float) -> dict[str, Any]:
    returns, var, cvar = record[["realised_return", "value_at_risk", "cvar"]].to_numpy().T
    losses, periods = -returns, len(record)
    breached = losses > var
    breaches = int(breached.sum())
    z2, z2_p = statistics.acerbi_szekely(losses, var, cvar, confidence)
    scores = {
        "periods": periods,
        "breaches": breaches,
        "expected_breaches": periods * (1 - confidence),
        "breach_rate": breaches / periods,
        "kupiec_p": statistics.kupiec(breaches, periods, confidence),
        "christoffersen_p": statistics.christoffersen(breached),
        "traffic_light": statistics.traffic_light(breaches, periods, confidence),
        "z2": z2,
        "z2_p": z2_p,
    }
    # The score needs a positive CVaR, and is compared on the same periods.
    compared = record[(record["baseline_cvar"] > 0) & (record["filter_cvar"] > 0)]
    if len(compared):
        own, baseline, filtered = (
            _fz0_scores(compared, model, confidence) for model in ("", "baseline_", "filter_")
        )
        scores |= {
            "fz0": own.mean(),
            "baseline_fz0": baseline.mean(),
            "fz0_p": statistics.diebold_mariano(own - baseline),
            "filter_fz0": filtered.mean(),
            "filter_fz0_p": statistics.diebold_mariano(own - filtered),
        }
    return scores


def _fz0_scores(record: pd.DataFrame, prefix: str, confidence: float) -> Floats:
    returns, var, cvar = record[["realised_return", f"{prefix}value_at_risk", f"{prefix}cvar"]].to_numpy().T
    return statistics.fz0(-returns, var, cvar, confidence)


def verdicts(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each test's ``passed`` and one-line ``verdict``, for every row of the scores."""
    tests = {
        "kupiec": _kupiec,
        "christoffersen": _christoffersen,
        "traffic_light": _traffic_light,
        "z2": _z2,
        "fz0": _fz0,
    }
    rows = [(*row.Index, name, *test(row)) for row in scores.itertuples() for name, test in tests.items()]
    return pd.DataFrame(rows, columns=["portfolio", "confidence", "test", "passed", "verdict"])


def _kupiec(row: Any) -> tuple[bool, str]:
    count = (
        f"{row.breaches:,} breaches in {row.periods:,} periods, against {row.expected_breaches:,.1f} expected"
    )
    if row.kupiec_p < _SIGNIFICANCE:
        fault = "too low" if row.breaches > row.expected_breaches else "too cautious"
        return False, f"The VaR was {fault}: {count}."
    if row.expected_breaches < 5:
        return True, f"The record is too short to judge the VaR well: {count}."
    return True, f"The VaR held, within chance: {count}."


def _christoffersen(row: Any) -> tuple[bool, str]:
    if row.breaches < 2:
        return True, "There are too few breaches to tell whether they cluster."
    if row.christoffersen_p < _SIGNIFICANCE:
        return False, "Breaches were not independent: one period's breach changed the odds of the next."
    return True, "There is no evidence that one breach led to the next."


def _traffic_light(row: Any) -> tuple[bool, str]:
    meaning = {
        "green": "Green: a supervisor would accept this many breaches.",
        "yellow": "Yellow: this many breaches put the model in doubt.",
        "red": "Red: a true model would almost never have this many breaches.",
    }
    return row.traffic_light == "green", meaning[row.traffic_light]


def _z2(row: Any) -> tuple[bool, str]:
    size = f"losses past the VaR added up to {1 - row.z2:.2f} times what it promised"
    if row.z2_p < _SIGNIFICANCE:
        return False, f"The CVaR was too low: {size}."
    if row.z2_p > 1 - _SIGNIFICANCE:
        return True, f"The CVaR erred on the safe side: {size}."
    return True, f"The CVaR held, within chance: {size}."


def _fz0(row: Any) -> tuple[bool, str]:
    if pd.isna(row.fz0):
        return True, "Historical simulation saw no risk in these weights, so there is no comparison."
    passed = row.fz0 < row.baseline_fz0 or row.fz0_p >= _SIGNIFICANCE
    plain = _comparison(row.fz0 - row.baseline_fz0, row.fz0_p, "historical simulation")
    filtered = _comparison(
        row.fz0 - row.filter_fz0, row.filter_fz0_p, "a volatility filter of the portfolio's returns"
    )
    return passed, f"The forecasts were {plain}. They were {filtered}."


def _comparison(difference: float, p_value: float, rival: str) -> str:
    margin = "by more than chance" if p_value < _SIGNIFICANCE else "but within chance"
    return f"{'better' if difference < 0 else 'worse'} than {rival}, {margin}"
