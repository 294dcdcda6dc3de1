"""Today's calibration factors, from a portfolio's record, and warnings where that record is weak."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskcop.backtest import Record, Walk
from riskcop.backtest.policies import STRATEGY
from riskcop.decision import Universe
from riskcop.display import percent
from riskcop.errors import some_of
from riskcop.forecast import factor_error
from riskcop.strategy import warmup
from riskcop.study.result import Calibration

HOLDINGS = "holdings"

_ENOUGH_TAIL_LOSSES = 10
_WHOSE = {STRATEGY: "the strategy's portfolio", HOLDINGS: "the holdings"}


def summarise_record(record: Record) -> Calibration:
    """Return the latest factors, with the breaches that the record shows before and after calibration."""
    levels = record.strategy.portfolio.confidence
    losses, var, scored = (
        -record.realised[:, None],
        record.forecasts.var[:, : len(levels)],
        record.informative,
    )
    periods = scored.sum(axis=0)
    columns = {
        "factor": record.latest_factors,
        "periods": periods,
        "expected_breaches": periods * (1 - np.array(levels)),
        "raw_breaches": (scored & (losses > var)).sum(axis=0),
        "calibrated_breaches": (scored & (losses > record.factors * var)).sum(axis=0),
    }
    return Calibration(pd.DataFrame(columns, pd.Index(levels, name="confidence")), record.table())


def factor_errors(record: Record) -> dict[float, float]:
    """Return each level's standard error of the latest factor, as a share of it."""
    errors = {}
    for column, level in enumerate(record.strategy.portfolio.confidence):
        scored = record.informative[:, column]
        errors[level] = factor_error(-record.realised[scored] / record.forecasts.cvar[scored, column], level)
    return errors


def calibration_warnings(walk: Walk, today: Universe) -> list[str]:
    """Say where a record is too short to trust, or was made with other assets than today's."""
    warnings = [warning for record in walk.records.values() for warning in _weaknesses(record)]
    warnings += _newcomers(walk, today)
    if failed := sum(step.error is not None for step in walk.steps):
        warnings.append(
            f"{failed} of the {len(walk.steps)} past decisions behind the calibration were infeasible or "
            "failed, and kept their holdings. `riskcop backtest` gives the reasons."
        )
    return list(dict.fromkeys(warnings))


def _weaknesses(record: Record) -> Iterator[str]:
    levels, scored = record.strategy.portfolio.confidence, record.informative
    periods = scored.sum(axis=0)
    if not len(scored):
        yield (
            f"There is too little history to calibrate: no forecast can be scored after the first "
            f"{warmup(record.strategy):,} returns. The risk figures are not calibrated."
        )
        return
    if riskless := len(scored) - int(periods[0]):
        yield (
            f"In {riskless:,} of the {len(scored):,} past forecasts for {_WHOSE[record.portfolio]} the weights were "
            "nearly riskless, so those cannot be used to calibrate."
        )
    tail_losses = periods * (1 - np.array(levels))
    thin = [
        percent(level)
        for level, count in zip(levels, tail_losses, strict=True)
        if count < _ENOUGH_TAIL_LOSSES
    ]
    if thin and periods.any():
        yield (
            f"There is too little history to calibrate well at {', '.join(thin)}: {periods.max():,} past forecasts "
            f"hold fewer than {_ENOUGH_TAIL_LOSSES} losses in the tail, so the factor is uncertain."
        )


def _newcomers(walk: Walk, today: Universe) -> Iterator[str]:
    periods = len(walk.modelled)
    counts = walk.modelled.sum(axis=0)
    newcomers = np.flatnonzero(today.investable & (counts < periods / 2))
    if len(newcomers):
        listed = some_of((f"{today.tickers[column]} ({counts[column]:,})" for column in newcomers), most=100)
        yield (
            f"The calibration is mostly that of other assets than today's. These took part in fewer than half of "
            f"its {periods:,} past forecasts: {listed}."
        )
