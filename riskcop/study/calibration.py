"""Today's calibration factors, from a walk forward through the strategy's own past."""

import numpy as np
import pandas as pd

from riskcop.backtest.calibration import informative
from riskcop.backtest.policies import STRATEGY
from riskcop.backtest.run import forecast_table
from riskcop.backtest.walk import Walk
from riskcop.display import percent
from riskcop.market.history import History
from riskcop.parallel import Runner
from riskcop.strategy import Strategy, warmup
from riskcop.study.result import Calibration

_ENOUGH_TAIL_LOSSES = 10


def calibrate(history: History, strategy: Strategy, runner: Runner) -> tuple[Calibration, list[str]]:
    """Return the calibration, and warnings where its record is too short to trust."""
    levels = strategy.portfolio.confidence
    walk = Walk(history, strategy, runner)
    losses, risks, forecasts = (
        -walk.realised(STRATEGY),
        walk.risks(STRATEGY)[:, : len(levels)],
        forecast_table(walk),
    )
    scored = informative(risks[..., 1], risks[..., 4]) > 0
    factors = forecasts["calibration_factor"].to_numpy().reshape(scored.shape)
    periods = scored.sum(axis=0)
    record = pd.DataFrame(
        {
            "factor": walk.factors(STRATEGY, [len(history.dates) - 1])[0],
            "periods": periods,
            "expected_breaches": periods * (1 - np.array(levels)),
            "raw_breaches": (scored & (losses[:, None] > risks[..., 0])).sum(axis=0),
            "calibrated_breaches": (scored & (losses[:, None] > factors * risks[..., 0])).sum(axis=0),
        },
        pd.Index(levels, name="confidence"),
    )
    doubts = _short_record(record, strategy)
    if riskless := int((~scored[:, 0]).sum()):
        doubts.append(
            f"{riskless:,} of the {len(scored):,} past forecasts were for a nearly riskless portfolio, and cannot be "
            "used to calibrate."
        )
    if failed := sum(decision.error is not None for decision in walk.decisions):
        doubts.append(
            f"{failed} of the {len(walk.decisions)} past decisions behind the calibration were infeasible or "
            "failed, and kept their holdings. `riskcop backtest` gives the reasons."
        )
    return Calibration(record, forecasts), doubts


def _short_record(record: pd.DataFrame, strategy: Strategy) -> list[str]:
    periods = record["periods"].max()
    if periods == 0:
        return [
            f"There is too little history to calibrate: no forecast can be scored after the first "
            f"{warmup(strategy):,} returns. The risk figures are not calibrated."
        ]
    if thin := [percent(level) for level in record.index[record["expected_breaches"] < _ENOUGH_TAIL_LOSSES]]:
        return [
            f"There is too little history to calibrate well at {', '.join(thin)}: {periods:,} past forecasts hold "
            f"fewer than {_ENOUGH_TAIL_LOSSES} losses in the tail, so the factor is uncertain."
        ]
    return []
