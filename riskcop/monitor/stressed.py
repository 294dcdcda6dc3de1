"""The twelve months of the history in which today's weights would have had their highest CVaR."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from riskcop.forecast import Forecaster
from riskcop.market.history import History
from riskcop.portfolio import tail_risk
from riskcop.scenarios import compound_overlapping
from riskcop.study.proxies import NoProxyError, filled_returns, first_known_rows


@dataclass(frozen=True)
class StressedPeriod:
    """``cvar`` is over the model's horizon, from the returns dated ``start`` to ``end`` as they were."""

    start: pd.Timestamp
    end: pd.Timestamp
    confidence: float
    cvar: float
    proxied: tuple[str, ...]
    """The tickers that did not exist throughout, whose returns come from a regression on those that did."""


def stressed_period(
    history: History, forecaster: Forecaster, weights: pd.Series
) -> tuple[StressedPeriod | None, list[str]]:
    """Return the worst year at the first level, and warnings. Of years that share their tail, it is the first."""
    held = weights[weights != 0]
    columns, first_rows, last = history.columns(held.index), first_known_rows(history), len(history.dates) - 1
    start, warnings = int(first_rows.min()), []
    try:
        filled = filled_returns(history, columns, start, last)
    except NoProxyError as error:
        start = int(first_rows[columns].max())
        filled = filled_returns(history, columns, start, last)
        warnings.append(
            f"The worst twelve months are sought only since {history.dates[start]:%Y-%m-%d}. {error}"
        )
    year, horizon = round(history.frequency.periods_per_year), forecaster.strategy.model.horizon
    if len(filled.returns) < year or horizon >= year:
        return None, [
            *warnings,
            "There are no worst twelve months: the history, or a year, has too few periods.",
        ]
    interest = (1 - held.sum()) * forecaster.cash_return
    losses = -compound_overlapping(filled.returns, horizon, log=False) @ held.to_numpy() - interest
    level = forecaster.strategy.portfolio.confidence[0]
    cvars = np.array(
        [tail_risk(stretch, level)[1] for stretch in sliding_window_view(losses, year - horizon + 1)]
    )
    worst = int(np.argmax(cvars >= cvars.max() - 1e-12))
    dates = history.dates[start + 1 + worst :][:year]
    proxied = tuple(held.index[filled.is_proxied[worst : worst + year].any(axis=0)])
    return StressedPeriod(dates[0], dates[-1], level, float(cvars[worst]), proxied), warnings
